"""Routes through a map, and the zones in which two of them cross or merge, with who has priority there."""

from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.spatial import KDTree

from duecare.core.jit.records import Array, Record, Shape
from duecare.core.units import Metres
from duecare.road.conflicts import Conflict, find_conflicts
from duecare.road.lane import Lane
from duecare.road.lane_map import Lanelet, LaneMap, resampled
from duecare.road.map_matching import Matcher
from duecare.road.route import Route


class Junction(Record):
    """Where two routes cross or merge."""

    conflict: Conflict
    joined: Annotated[Array[Metres], Shape(2)]  # the s on each route from which the two are one lane, or infinity


MOST_TURN = 4.0  # radians; a route that turned farther would come back to itself
_BEHIND, _AHEAD = 100.0, 150.0  # metres by which a route goes on beyond what was driven
_STRIP = 0.8  # of a lane's width, so that the strips of neighbouring lanes do not touch
_MEET, _ONE_LANE = 1.0, 0.3  # metres between centre lines
_SIGN_HOLDS = 30.0  # metres from the end of a lanelet with a light or a sign to a zone that it still governs
_WAVES = (15, 22, 33, 50, 75, 110)  # metres; the wavelengths below which a centre line may be smoothed
_ROUGHNESS, _MOST_STRAY = 30.0, 0.3  # it may stray by this many times its finest wobble, and this many metres


@dataclass(frozen=True, eq=False)
class MapRoute:
    lanelets: tuple[Lanelet, ...]
    lane: Lane

    @property
    def width(self) -> float:
        return float(self.lane.samples["width"][0])

    @cached_property
    def strip(self) -> Route:
        narrow = copy(self.lane)
        narrow.samples = self.lane.samples.copy()
        narrow.samples["width"] *= _STRIP
        return Route(narrow, [(0.0, 1.0)])

    @cached_property
    def centre(self) -> KDTree:
        return KDTree(np.column_stack([self.lane.samples["x"], self.lane.samples["y"]]))

    @cached_property
    def ends(self) -> np.ndarray:
        """The s at which each lanelet ends."""
        ends = np.cumsum([one.length for one in self.lanelets])
        return ends * self.lane.length / ends[-1]

    def index_at(self, s: float) -> int:
        return min(int(np.searchsorted(self.ends, s)), len(self.lanelets) - 1)


class Routes:
    """Each is made when first asked for, and kept for every drive on the map."""

    def __init__(self, lane_map: LaneMap) -> None:
        self.map = lane_map
        self.matcher = Matcher(lane_map)
        self._routes: dict[tuple[str, ...], MapRoute] = {}
        self._junctions: dict[tuple[MapRoute, MapRoute], np.ndarray] = {}

    def through(self, chain: list[str]) -> MapRoute:
        """The route along `chain`, which comes and goes on by the straightest way."""
        ahead = self._not_too_far_round(self.map.onward(chain, _AHEAD), len(chain))
        names = tuple(self._not_too_far_round(self.map.backward(ahead, _BEHIND)[::-1], len(ahead))[::-1])
        if names not in self._routes:
            lanelets = tuple(self.map[name] for name in names)
            self._routes[names] = MapRoute(lanelets, _faithful_lane(lanelets))
        return self._routes[names]

    def _not_too_far_round(self, chain: list[str], kept: int) -> list[str]:
        turned = np.cumsum([0.0, *(self.map[name].turn for name in chain)])
        spread = (np.maximum.accumulate(turned) - np.minimum.accumulate(turned))[1:]
        return chain[: max(kept, int(np.searchsorted(spread, MOST_TURN)))]

    def junctions(self, one: MapRoute, other: MapRoute) -> np.ndarray:
        """A Junction wherever the centre lines cross or merge. Routes that only part have none."""
        if (one, other) not in self._junctions:
            self._junctions[one, other] = _junctions(one, other)
        return self._junctions[one, other]

    def lanes_beside(self, route: MapRoute, s: float) -> tuple[int, int]:
        """How many run the same way on its right and on its left."""
        counts = []
        for side in ("right_neighbour", "left_neighbour"):
            seen = [route.lanelets[route.index_at(s)].id]
            while (name := getattr(self.map[seen[-1]], side)) and name not in seen:
                seen.append(name)
            counts.append(len(seen) - 1)
        return counts[0], counts[1]


def _faithful_lane(lanelets: tuple[Lanelet, ...]) -> Lane:
    """Smoothed only as much as the map is rough: wherever the lane strays, one who keeps to it seems to drift."""
    width = float(np.average([one.width for one in lanelets], weights=[one.length + 1e-9 for one in lanelets]))
    points = resampled(np.concatenate([one.centre for one in lanelets]), 1.0)
    if len(points) <= 4:
        return Lane(points, width)
    jerk = sparse.diags([-1.0, 3.0, -3.0, 1.0], range(4), (len(points) - 3, len(points)))
    penalties = (sparse.identity(len(points)) + (wave / (2 * np.pi)) ** 6 * jerk.T @ jerk for wave in _WAVES)
    fits = (points[0] + spsolve(penalty.tocsc(), points - points[0]) for penalty in penalties)
    best = next(fits)
    allowed = min(_ROUGHNESS * np.quantile(np.hypot(*(best - points).T), 0.9), _MOST_STRAY)
    for fit in fits:
        if np.hypot(*(fit - points).T).max() > allowed:
            break
        best = fit
    return Lane(best, width)


def _junctions(one: MapRoute, other: MapRoute) -> np.ndarray:
    near = np.flatnonzero(other.centre.query(one.centre.data, distance_upper_bound=2 * _MEET)[0] < np.inf)
    if one is other or not len(near):
        return Junction.zeros(0)
    their_s, d = other.lane.to_lane(*one.centre.data[near].T)
    s = near * one.lane.spacing
    apart = np.abs(d) * other.width
    conflicts, links = find_conflicts((one.strip, other.strip))
    found = Junction.zeros(links["count"][1])
    found["conflict"] = conflicts[: len(found)]
    keep = []
    for junction in found:
        conflict = junction["conflict"]
        mine = conflict["mine"]
        theirs = conflict["theirs"]
        inside = np.flatnonzero((mine["enter"] <= s) & (s <= mine["leave"]) & (apart < _MEET))
        keep.append(len(inside) > 0 and min(mine["enter"], theirs["enter"]) > -np.inf)
        if not keep[-1]:
            continue
        meet = inside[np.argmax(apart[inside] <= max(_ONE_LANE, apart[inside].min()))]
        same_way = np.cos(one.lane.heading(s[meet]) - other.lane.heading(their_s[meet])) > 0
        junction["joined"] = (s[meet], their_s[meet]) if conflict["shared"] and same_way else np.inf
        for route, zone, at in ((one, mine, s[meet]), (other, theirs, their_s[meet])):
            before = route.index_at(zone["enter"] - _SIGN_HOLDS)
            passed = route.lanelets[before : route.index_at((zone["enter"] + at) / 2) + 1][::-1]
            zone["rank"] = next((lanelet.priority for lanelet in passed if lanelet.priority), 0)
            if light := next((lanelet.light for lanelet in passed if lanelet.light), None):
                zone["light"] = tuple(light)
    return found[np.array(keep, bool)]
