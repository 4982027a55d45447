"""Lanes inferred from where vehicles with each lane number drove, on a road that runs along x."""

import numpy as np
import pandas as pd

from duecare.datasets.maps.lanelets import LONGEST_ROAD
from duecare.road.lane_map import Lanelet

_CELL, _LONGEST_GAP = 20.0, 3  # metres in a lanelet, and lanelets that a lane may skip, as through a junction
_ALONG = 0.95  # the least cosine of a heading that follows a lane
_STRAIGHT = 0.6  # metres that a straight lane's traffic may stray, on average
_USUAL_WIDTH = 3.66
_WIDTHS = (2.4, 4.8)

Key = tuple[int, int, int]  # the way (1 or -1), the lane, the cell


def driven_lanes(rows: pd.DataFrame, prefix: str = "") -> list[Lanelet]:
    """`rows` has x, y, heading, id and lane."""
    rows = rows[np.abs(np.cos(rows["heading"])) > _ALONG]
    if rows.empty or np.ptp(rows["x"].to_numpy()) > LONGEST_ROAD:
        return []
    rows = rows.assign(way=np.sign(np.cos(rows["heading"])).astype(int), cell=(rows["x"] // _CELL).astype(int))
    # Each vehicle has one vote in a cell, however long it stood there.
    votes = rows.groupby(["way", "lane", "cell", "id"])["y"].median()
    sides: dict[Key, np.ndarray] = {}
    for (way, lane), own in votes.groupby(["way", "lane"]):
        middles = own.groupby("cell").median()
        for _, run in middles.groupby(np.cumsum(np.diff(middles.index, prepend=0) > _LONGEST_GAP + 1)):
            cells = np.arange(run.index[0], run.index[-1] + 2)
            y = np.interp(cells, run.index + 0.5, run)
            if np.abs(y - np.median(y)).max() < _STRAIGHT:
                y[:] = np.median(y)
            sides |= {(way, int(lane), int(cell)): y[at : at + 2][::way] for at, cell in enumerate(cells[:-1])}
    return _linked(sides, prefix)


def _linked(sides: dict[Key, np.ndarray], prefix: str) -> list[Lanelet]:
    """`sides` holds the y at which traffic enters and leaves each cell."""
    lanes: dict[tuple[int, int], list[Key]] = {}
    for key in sides:
        lanes.setdefault((key[0], key[2]), []).append(key)

    def name(key: Key) -> str:
        return f"{prefix}{'+' if key[0] > 0 else '-'}{key[1]}:{key[2]}"

    def beside(key: Key, side: int) -> tuple[float, Key] | None:
        apart = [(side * key[0] * (sides[other] - sides[key]), other) for other in lanes[key[0], key[2]]]
        fitting = [(float(by.mean()), other) for by, other in apart if _WIDTHS[0] < by.min() and by.max() < _WIDTHS[1]]
        return min(fitting, default=None)

    neighbours = {key: (beside(key, 1), beside(key, -1)) for key in sides}
    spacings = [left[0] for left, _ in neighbours.values() if left]
    half = (np.median(spacings) if spacings else _USUAL_WIDTH) / 2
    lanelets = []
    for key, y in sides.items():
        way, lane, cell = key
        centre = np.column_stack([(np.array([cell, cell + 1]) * _CELL)[::way], y])
        ahead = [other for other in lanes.get((way, cell + way), []) if abs(sides[other][0] - y[1]) < half]
        ahead = [other for other in ahead if other[1] == lane or (way, other[1], cell) not in sides] or ahead
        across = np.array([0, way * half])
        left, right = (name(found[1]) if found else None for found in neighbours[key])
        lanelets.append(Lanelet(name(key), centre + across, centre - across, tuple(map(name, ahead)), left, right))
    return lanelets
