"""One drive of a recording, with its map, ready to be sampled at the simulator's ticks."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from duecare.datasets.kinds import ROLES, role_of
from duecare.road.lane_map import Lanelet, LaneMap
from duecare.road.map_matching import Matcher
from duecare.road.rectangles import Rectangle

_LONGEST_GAP = 1.05  # seconds across which a track is interpolated
_ROUNDING = 1e-3
_LANE_WIDTH = 3.66
_ROAD_BEYOND = 100.0
_MOST_LANES = 12
TOWN_LIMIT = 13.9  # m/s


class Sampled(NamedTuple):
    """A track at some of the ticks."""

    ticks: np.ndarray
    rectangles: np.ndarray
    vx: np.ndarray
    vy: np.ndarray


class Track:
    def __init__(self, name: str, rows: pd.DataFrame) -> None:
        self.id = name
        self.kind = str(rows["kind"].iloc[0])
        self.role = ROLES[role_of(self.kind)]
        self.size = (rows["length"].median(), rows["width"].median())
        self.time, self.x, self.y, self.vx, self.vy = (rows[name].to_numpy() for name in ("time", "x", "y", "vx", "vy"))
        self.heading = np.unwrap(rows["heading"].to_numpy())

    def sample(self, times: np.ndarray) -> Sampled:
        later = np.searchsorted(self.time, times - _ROUNDING)
        recorded = np.append(self.time, np.inf)
        exact = recorded[later] <= times + _ROUNDING
        ticks = np.flatnonzero(exact | ((later > 0) & (recorded[later] - recorded[later - 1] < _LONGEST_GAP)))
        rectangles = Rectangle.zeros(len(ticks))
        rectangles["length"], rectangles["width"] = self.size
        rectangles["x"], rectangles["y"], rectangles["heading"], vx, vy = (
            np.interp(times[ticks], self.time, values) for values in (self.x, self.y, self.heading, self.vx, self.vy)
        )
        return Sampled(ticks, rectangles, vx, vy)


class Drive:
    def __init__(self, name: str, rows: pd.DataFrame | None, lane_map: LaneMap | None, simulated: bool) -> None:
        self.name = name
        self.simulated = simulated
        self.tracks = [] if rows is None else [Track(str(who), part) for who, part in rows.groupby("id", sort=False)]
        self.lane_map = lane_map or _straight_road(self.tracks)

    @cached_property
    def matcher(self) -> Matcher:
        return Matcher(self.lane_map)

    @cached_property
    def usual_speed(self) -> float:
        """Stands in for a speed limit that the map lacks: the 85th percentile of top speeds, or a town's limit."""
        tops = [np.hypot(track.vx, track.vy).max() for track in self.tracks]
        return max(float(np.quantile(tops, 0.85)) if tops else 0.0, TOWN_LIMIT)

    def during(self, start: float, end: float) -> list[Track]:
        return [
            track for track in self.tracks if track.time[0] <= end + _ROUNDING and start - _ROUNDING <= track.time[-1]
        ]


def _straight_road(tracks: list[Track]) -> LaneMap:
    """Without a map, traffic runs toward +x, in lanes that are laid where it drove."""
    onward = [track for track in tracks if track.role != "pedestrian" and track.x[-1] > track.x[0]] or tracks
    x, y = np.concatenate([track.x for track in onward]), np.concatenate([track.y for track in onward])
    offset = np.angle(np.exp(2j * np.pi * y / _LANE_WIDTH).sum()) / (2 * np.pi)
    lanes = np.round(y / _LANE_WIDTH - offset).astype(int)
    middle = int(np.median(lanes))
    numbers = range(max(lanes.min(), middle - _MOST_LANES), min(lanes.max(), middle + _MOST_LANES) + 1)

    def bound(lane: float) -> np.ndarray:
        return np.column_stack([(x.min() - _ROAD_BEYOND, x.max() + _ROAD_BEYOND), [(lane + offset) * _LANE_WIDTH] * 2])

    def named(lane: int) -> str | None:
        return str(lane) if lane in numbers else None

    return LaneMap(Lanelet(str(k), bound(k + 0.5), bound(k - 0.5), (), named(k + 1), named(k - 1)) for k in numbers)
