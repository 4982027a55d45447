"""One drive of a recording, with its map, ready to be sampled at the simulator's ticks."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from duecare.datasets.kinds import kind_of
from duecare.datasets.recordings.road_users import parts_of_road_users
from duecare.road.lane_map import Lanelet, LaneMap
from duecare.road.map_matching import Matcher
from duecare.road.network import Outline
from duecare.road.rectangles import Rectangle

_LONGEST_GAP = 1.05  # seconds across which a track is interpolated
_ROUNDING = 1e-3
_LANE_WIDTH = 3.66
_ROAD_BEYOND = 100.0
_MOST_LANES = 12
_PARKED_WITHIN = 1.5  # metres by which the track of one that stands may wander
_SLIDES_WITHIN = 5.0  # the same, if its velocities deny the movement
_PARKED_BELOW = 0.5  # m/s
_SEAM = 0.15  # metres; lanelets that lie side by side may leave such a gap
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
        self.role = kind_of(self.kind).role
        self.size = (float(np.median(rows["length"].to_numpy())), float(np.median(rows["width"].to_numpy())))
        self.time, self.x, self.y, self.vx, self.vy = (rows[name].to_numpy() for name in ("time", "x", "y", "vx", "vy"))
        self.heading = np.unwrap(rows["heading"].to_numpy())

    @cached_property
    def points(self) -> np.ndarray:
        return np.column_stack([self.x, self.y])

    @cached_property
    def extent(self) -> np.ndarray:
        """The least x and y, and the greatest."""
        return np.array([self.points.min(axis=0), self.points.max(axis=0)])

    @cached_property
    def parked(self) -> bool:
        """Whether it is a vehicle or a thing that never moves."""
        return kind_of(self.kind).fixed or self._stands(slice(None))

    def resting_places(self, start: float, end: float) -> np.ndarray:
        """The Rectangles between which its track wanders, if it stands throughout that time; else none."""
        rows = slice(*np.searchsorted(self.time, (start - _LONGEST_GAP, end + _LONGEST_GAP)))
        if rows.start == rows.stop or not (self.parked or self._stands(rows)):
            return Rectangle.zeros(0)
        points = self.points[rows]
        outermost = rows.start + np.unique([points.argmin(axis=0), points.argmax(axis=0)])
        return self.sample(self.time[outermost]).rectangles

    def _stands(self, rows: slice) -> bool:
        speeds = np.hypot(self.vx[rows], self.vy[rows])
        wanders = np.hypot(*np.ptp(self.points[rows], axis=0))
        slides = wanders < _SLIDES_WITHIN and np.quantile(speeds, 0.9) < _PARKED_BELOW
        return self.role != "pedestrian" and bool(
            slides or (wanders < _PARKED_WITHIN and np.median(speeds) < _PARKED_BELOW)
        )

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
        if self.parked:  # its velocities are noise
            vx = vy = np.zeros(len(ticks))
        return Sampled(ticks, rectangles, vx, vy)


class Drive:
    def __init__(
        self, name: str, rows: pd.DataFrame | None, lane_map: LaneMap | None, origin: str = "unknown", place: str = ""
    ) -> None:
        """`origin` says whether the traffic is `real`, `simulated` or of `unknown` origin."""
        self.name = name
        self.place = place or name
        self.origin = origin
        tracks = [] if rows is None else [Track(str(who), part) for who, part in rows.groupby("id", sort=False)]
        self.tracks = [track for track in tracks if kind_of(track.kind).obstacle]
        self.parts = {} if rows is None else parts_of_road_users(rows)
        self.lane_map = lane_map or _straight_road(self.tracks)
        self._spans = np.array([(track.time[0], track.time[-1]) for track in self.tracks]).reshape(-1, 2)
        self._chains: dict[str, list[tuple[float, float, list[str]]]] = {}

    @cached_property
    def matcher(self) -> Matcher:
        return Matcher(self.lane_map)

    @cached_property
    def usual_speed(self) -> float:
        """Stands in for a speed limit that the map lacks: the 85th percentile of top speeds, or a town's limit."""
        tops = [np.hypot(track.vx, track.vy).max() for track in self.tracks]
        return max(float(np.quantile(tops, 0.85)) if tops else 0.0, TOWN_LIMIT)

    @cached_property
    def outline(self) -> Outline:
        return self.lane_map.outline()

    @cached_property
    def _ground(self) -> shapely.Geometry:
        lanelets = [one for one in self.lane_map.lanelets.values() if one.use != "footpath"]
        outlines = [np.concatenate([one.right, one.left[::-1]]) for one in lanelets]
        polygons = shapely.make_valid([shapely.Polygon(outline) for outline in (*outlines, *self.lane_map.areas)])
        ground = shapely.union_all(shapely.buffer(polygons, _SEAM, quad_segs=1))
        shapely.prepare(ground)
        return ground

    def drivable(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return shapely.contains_xy(self._ground, x, y)

    def during(self, start: float, end: float) -> list[Track]:
        present = (self._spans[:, 0] <= end + _ROUNDING) & (start - _ROUNDING <= self._spans[:, 1])
        return [self.tracks[index] for index in np.flatnonzero(present)]

    def chains(self, track: Track) -> list[tuple[float, float, list[str]]]:
        """From when to when it follows which lanelets. A change of lane begins a new chain."""
        if track.id not in self._chains:
            runs = self.matcher.chains(self.matcher.match(track.x, track.y, track.heading))
            ends = np.append(track.time, np.inf)
            self._chains[track.id] = [(ends[run.start], ends[run.stop], chain) for run, chain in runs]
        return self._chains[track.id]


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
