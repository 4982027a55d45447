"""A map as the score reads it: lanes cut into four-sided cells, and ground beside them. Points are complex, x + iy."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, cast

import numpy as np

from duecare.core.jit.kernel import allocating_kernel, kernel
from duecare.core.jit.records import Array, Record
from duecare.core.units import MetresPerSecond
from duecare.road.lane_map import LaneMap
from duecare.road.network import Road
from duecare.road.route import Route

NO_LANE = -1  # of a cell that may be driven on, and has no direction
_BEYOND_THE_EDGE = 20.0  # metres for which a lane is taken to go on where the map ends
_APPROACH = 2000.0  # metres before a built-in route begins, where a queue may start
_SHORT_LANELET = 12.0  # metres; a vehicle may reach over all of one
_NEAR = 1.0  # metres from a cell, beyond which the distance to it is not needed
_ON_THE_LINE = 1e-6
_CHUNK = 32  # points that share a search for cells


class Cell(Record):
    """A piece of one lane, between two points on each of its bounds."""

    left_from: complex
    left_to: complex
    right_from: complex
    right_to: complex
    speed_limit: MetresPerSecond  # infinite where the map gives none
    lane: int


class Streets:
    """`joined` holds, for a lane, those that carry it on at either end. `areas` are polygons of shape (n, 2)."""

    def __init__(
        self, cells: np.ndarray, areas: Sequence[np.ndarray] = (), joined: Mapping[int, set[int]] | None = None
    ) -> None:
        self._cells = cast("Array[Cell]", cells)
        self._areas = areas
        self._joined = joined or {}
        corners = np.stack([cells[name] for name in ("left_from", "left_to", "right_from", "right_to")])
        bounds = (corners.real.min(0), corners.imag.min(0), corners.real.max(0), corners.imag.max(0))
        self._boxes = np.column_stack(bounds)

    def outside(self, points: np.ndarray) -> np.ndarray:
        """Metres from each point to the drivable area. Over a metre, it may be given as infinite."""
        away = _survey(self._cells, self._boxes, points, np.zeros(len(points), complex))[0]
        if len(self._areas) and (off := away > 0).any():
            import shapely

            spots = shapely.points(points[off].real, points[off].imag)
            (found, _), metres = self._ground.query_nearest(spots, _NEAR, return_distance=True)
            np.minimum.at(away, np.flatnonzero(off)[found], metres)
        return away

    def along(self, points: np.ndarray, ways: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each point, how much of its vector in `ways` runs along the lane there, and that lane's speed limit.

        Where lanes overlap, the one that fits best counts, and the highest limit. Off all lanes: 0, and no limit.
        """
        _, along, limits = _survey(self._cells, self._boxes, points, ways)
        return along, limits

    def in_one_lane(self, corners: np.ndarray) -> bool:
        """Whether one lane, with those that carry it on, holds all the points."""
        lanes = [set(_lanes_at(self._cells, self._boxes, corner).tolist()) for corner in corners]
        return any(all(held & {lane, *self._joined.get(lane, ())} for held in lanes) for lane in set.union(*lanes))

    @cached_property
    def _ground(self) -> Any:
        import shapely

        return shapely.STRtree([shapely.Polygon(area) for area in self._areas if len(area) > 2])


def streets_of_map(lane_map: LaneMap) -> Streets:
    """All lanelets but footpaths may be driven on. Only those for cars have a direction."""
    numbers = {name: number for number, name in enumerate(lane_map.lanelets)}
    cells: list[np.ndarray] = [Cell.zeros(0)]
    joined = {}
    for name, lanelet in lane_map.lanelets.items():
        if lanelet.use == "footpath":
            continue
        left, right = (bound @ (1, 1j) for bound in (lanelet.left, lanelet.right))
        back, onward = (0.0 if ways else _BEYOND_THE_EDGE for ways in (lane_map.predecessors[name], lanelet.successors))
        bounds = _carried_on(left, right, back, onward)
        cells.append(
            _cells(*bounds, lanelet.speed_limit or np.inf, numbers[name] if lanelet.use == "road" else NO_LANE)
        )
        joined[numbers[name]] = {numbers[other] for other in _next_to(lane_map, name)}
    return Streets(np.concatenate(cells, dtype=Cell.dtype), lane_map.areas, joined)


def streets_of_road(road: Road, areas: Sequence[np.ndarray] = ()) -> Streets:
    """Of a built-in road. Its shoulders may be driven on, and a route has an oncoming lane only to pass in."""
    cells: list[np.ndarray] = []
    for route in road.routes:
        if not route.footpath:
            cells += _route_cells(route, len(cells), _APPROACH if not len(areas) else _BEYOND_THE_EDGE)
    return Streets(np.concatenate(cells, dtype=Cell.dtype), areas)


def _route_cells(route: Route, first_lane: int, approach: float) -> Iterable[np.ndarray]:
    samples = route.lane.samples
    rules = route.rules
    leftward = 1j * np.exp(1j * samples["heading"])
    centre = samples["x"] + 1j * samples["y"]
    lowest, highest = rules["lane_min"], rules["lane_max"]

    def bound(lanes: Any, metres: float = 0.0) -> np.ndarray:
        return centre + leftward * (lanes * samples["width"] + metres)

    limits = np.pad(rules["speed_limit"], 1, "edge")
    for number, lane in enumerate(range(lowest.min(), highest.max() + 1), first_lane):
        there = np.pad((lowest <= lane) & (lane <= highest), 1, "edge")
        bounds = _carried_on(bound(lane + 0.5), bound(lane - 0.5), approach, _BEYOND_THE_EDGE)
        yield _cells(*bounds, np.maximum(limits[:-1], limits[1:]), number)[there[:-1] | there[1:]]
    if 0 < route.shoulder < np.inf:
        yield _cells(bound(highest + 0.5, route.shoulder), bound(lowest - 0.5, -route.shoulder), np.inf, NO_LANE)


def _cells(left: np.ndarray, right: np.ndarray, speed_limit: Any, lane: int) -> np.ndarray:
    cells = Cell.zeros(len(left) - 1)
    cells["left_from"], cells["left_to"] = left[:-1], left[1:]
    cells["right_from"], cells["right_to"] = right[:-1], right[1:]
    cells["speed_limit"] = speed_limit
    cells["lane"] = lane
    return cells


def _carried_on(left: np.ndarray, right: np.ndarray, back: float, onward: float) -> tuple[np.ndarray, np.ndarray]:
    """Longer by those metres. A map's edge is not the road's: a recorded car first shows with its rear beyond it."""
    steps = np.diff(left + right)
    if not (back or onward) or not len(steps := steps[steps != 0]):
        return left, right
    first, last = (back, onward) * steps[[0, -1]] / np.abs(steps[[0, -1]])
    kept = slice(None if back else 1, None if onward else -1)
    left, right = (np.concatenate([[one[0] - first], one, [one[-1] + last]])[kept] for one in (left, right))
    return left, right


def _next_to(lane_map: LaneMap, name: str) -> set[str]:
    after = list(lane_map[name].successors)
    before = list(lane_map.predecessors[name])
    after += [far for one in after if lane_map[one].length < _SHORT_LANELET for far in lane_map[one].successors]
    before += [far for one in before if lane_map[one].length < _SHORT_LANELET for far in lane_map.predecessors[one]]
    return {*after, *before}


@allocating_kernel
def _survey(
    cells: Array[Cell], boxes: np.ndarray, points: np.ndarray, ways: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points that follow one another are close, so each chunk of them is set against only the cells around it."""
    away = np.full(len(points), np.inf)
    along = np.full(len(points), -np.inf)
    limits = np.zeros(len(points))
    for first in range(0, len(points), _CHUNK):
        last = min(first + _CHUNK, len(points))
        low = high = points[first]
        for point in points[first:last]:
            low = complex(min(low.real, point.real), min(low.imag, point.imag))
            high = complex(max(high.real, point.real), max(high.imag, point.imag))
        for index in range(len(cells)):
            if not _reaches(boxes, index, low, high):
                continue
            cell = cells[index]
            for row in range(first, last):
                if (away[row] == 0 and ways[row] == 0) or not _reaches(boxes, index, points[row], points[row]):
                    continue
                metres = _distance(cell, points[row])
                away[row] = min(away[row], metres)
                forward = cell.left_to + cell.right_to - cell.left_from - cell.right_from
                if metres == 0 and cell.lane != NO_LANE and forward != 0:
                    along[row] = max(along[row], (ways[row] * forward.conjugate()).real / abs(forward))
                    limits[row] = max(limits[row], cell.speed_limit)
    for row in range(len(points)):
        if along[row] == -np.inf:
            along[row] = 0.0
            limits[row] = np.inf
    return away, along, limits


@allocating_kernel
def _lanes_at(cells: Array[Cell], boxes: np.ndarray, point: complex) -> np.ndarray:
    lanes = np.empty(len(cells), np.int64)
    count = 0
    for index in range(len(cells)):
        if _reaches(boxes, index, point, point) and cells[index].lane != NO_LANE and not _distance(cells[index], point):
            lanes[count] = cells[index].lane
            count += 1
    return lanes[:count]


@kernel
def _reaches(boxes: np.ndarray, index: int, low: complex, high: complex) -> bool:
    return bool(
        boxes[index, 0] - _NEAR <= high.real
        and low.real <= boxes[index, 2] + _NEAR
        and boxes[index, 1] - _NEAR <= high.imag
        and low.imag <= boxes[index, 3] + _NEAR
    )


@kernel
def _distance(cell: Cell, point: complex) -> float:
    """0 inside it, where a ray from the point crosses an odd number of its sides."""
    corners = (cell.right_from, cell.right_to, cell.left_to, cell.left_from)
    inside = False
    least = math.inf
    start = cell.left_from - point
    for corner in corners:
        end = corner - point
        side = end - start
        if (start.imag > 0) != (end.imag > 0) and start.real - start.imag * side.real / side.imag > 0:
            inside = not inside
        share = -(start * side.conjugate()).real / max(side.real**2 + side.imag**2, _ON_THE_LINE**2)
        nearest = start + min(max(share, 0.0), 1.0) * side
        least = min(least, nearest.real**2 + nearest.imag**2)
        start = end
    return 0.0 if inside or least < _ON_THE_LINE**2 else math.sqrt(least)
