"""The routes of recorded road users whose ways may cross or join the ego's, and their conflicts with it."""

from functools import lru_cache
from typing import cast

import numpy as np

from duecare.core.clock import TICK
from duecare.core.jit.records import Array
from duecare.envs.recorded.corridor import Corridor
from duecare.envs.recorded.drive import Drive, Sampled, Track
from duecare.envs.sim.vehicles import CAR_LENGTHS, CAR_WIDTHS
from duecare.road.conflicts import Conflict
from duecare.road.lane import Lane
from duecare.road.lane_map import LaneMap
from duecare.road.network import Road
from duecare.road.route import Route
from duecare.road.wayfinding import RouteSegment

Run = tuple[np.ndarray, int]  # the rows of a sampled track that are on one route, and that route's index

_MARGINS = (30.0, 60.0)  # metres of lane before and after those that a car drove
_GRAZING = 2.3  # metres between two centre lines, at which two cars can pass one another
_FOOTPATH_REACH, _FOOTPATH_WIDTH = 12.0, 1.6  # metres before and after the ego's line, and across
_CROSSING_TICKS = 10  # before and after the ego's line, over which a walker's direction is taken
_WALKING = 0.4  # m/s across the ego's line
_OWN_GATE, _NEXT_JUNCTION, _WAITING_ROOM = 10.0, 30.0, 1.0  # metres
_FIRST = 99  # a rank above any road's


class OwnRoutes:
    """Route 0 is the ego's."""

    def __init__(self, drive: Drive, corridor: Corridor, grip: float) -> None:
        self._drive = drive
        self._corridor = corridor
        self._grip = grip
        self._routes: dict[object, Route] = {(): corridor}

    def on_the_map(self, track: Track, times: np.ndarray, wanted: np.ndarray) -> list[Run]:
        """The `wanted` samples of a vehicle, at `times`, that are on a lane."""
        lane_map = self._drive.lane_map
        runs = []
        for first, end, chain in self._drive.chains(track):
            if len(rows := np.flatnonzero(wanted & (first - TICK / 2 <= times) & (times < end - TICK / 2))):
                key = tuple(lane_map.backward(lane_map.onward(chain, _MARGINS[1]), _MARGINS[0]))
                if key not in self._routes:
                    self._routes[key] = _route(lane_map, key, self._drive.usual_speed, self._grip)
                runs.append((rows, list(self._routes).index(key)))
        return runs

    def across_the_road(self, one: Sampled, boxes: np.ndarray) -> list[Run]:
        """A footpath wherever a walker crosses the ego's line. It has priority, on a marked crossing or off one."""
        corridor = self._corridor
        places = one.rectangles["x"] + 1j * one.rectangles["y"]
        runs = []
        free = np.ones(len(places), bool)
        for row in np.flatnonzero(np.diff(np.sign(boxes["d"]))):
            span = np.clip((row - _CROSSING_TICKS, row + _CROSSING_TICKS), 0, len(places) - 1)
            seconds = np.ptp(one.ticks[span]) * TICK
            on_the_way = corridor.start < boxes["s"][row] < corridor.lane.length and abs(boxes["d"][row]) < 1
            if not (free[row] and on_the_way and np.ptp(boxes["d"][span]) > _WALKING * seconds):
                continue
            step = np.diff(places[span])[0]
            along = (places - places[row]) * abs(step) / step
            on_it = (np.abs(along.imag) < _FOOTPATH_WIDTH / 2) & (np.abs(along.real) < _FOOTPATH_REACH)
            stretch = np.cumsum(~on_it)
            rows = np.flatnonzero(free & on_it & (stretch == stretch[row]))
            free[rows] = False
            start = places[row] - _FOOTPATH_REACH * step / abs(step)
            lane = Lane.from_arcs(
                [(2 * _FOOTPATH_REACH, 0.0)], _FOOTPATH_WIDTH, (start.real, start.imag, np.angle(step))
            )
            runs.append((rows, len(self._routes)))
            self._routes[len(self._routes)] = Route(lane, [(0.0, abs(step) / seconds)], rank=_FIRST, footpath=True)
        return runs

    def road(self) -> Road:
        road = Road(list(self._routes.values()), conflicts_of="first", drawing=self._drive.outline)
        _drop_grazing(road)
        for conflict in road.conflicts[: road.links["count"][: len(road.routes)].sum()]:  # the ego's
            _rank_locally(conflict["mine"], self._corridor)
            _rank_locally(conflict["theirs"], road.routes[conflict["their_route"]])
            _fit_to_course(conflict["mine"], self._corridor)
        return road


@lru_cache(maxsize=512)
def _route(lane_map: LaneMap, lanelets: tuple[str, ...], default_limit: float, grip: float) -> Corridor:
    size = (CAR_LENGTHS[1], CAR_WIDTHS[1])
    return Corridor(lane_map, list(map(RouteSegment, lanelets)), size, default_limit, grip, one_lane=True)


def _drop_grazing(road: Road) -> None:
    """Where two narrow lanes only touch, their strips overlap all along, and nobody could ever go.

    Without the conflict such road users are judged side by side, where they really are.
    """
    count = len(road.routes)
    link_of = np.repeat(np.arange(len(road.links)), road.links["count"])
    kept = np.ones(len(road.conflicts), bool)
    for index, (conflict, link) in enumerate(zip(road.conflicts, link_of, strict=True)):
        mine = _centres(road.routes[link // count], conflict["mine"])
        theirs = _centres(road.routes[link % count], conflict["theirs"])
        kept[index] = np.abs(mine[:, None] - theirs).min() < _GRAZING
    road.conflicts = cast("Array[Conflict]", road.conflicts[kept])
    road.links["count"] = np.bincount(link_of[kept], minlength=len(road.links))
    road.links["first"] = np.cumsum(road.links["count"]) - road.links["count"]


def _centres(route: Route, zone: np.ndarray) -> np.ndarray:
    """Points, as complex numbers, on the centre of each of the route's lanes within the zone."""
    inside = (zone["enter"] - route.lane.spacing <= route.s) & (route.s <= zone["leave"] + route.lane.spacing)
    rules = route.rules[inside]
    lanes = np.arange(rules["lane_min"].min(), rules["lane_max"].max() + 1)[:, None]
    x, y = route.lane.to_world(route.s[inside], np.clip(lanes, rules["lane_min"], rules["lane_max"]))
    return (x + 1j * y).ravel()


def _rank_locally(zone: np.ndarray, route: Route) -> None:
    """A real way has many junctions. One that is far beyond a line has a gate and a rank of its own."""
    if not (isinstance(route, Corridor) and np.isfinite(zone["enter"])):
        return
    beyond = zone["enter"] - zone["line_at"]
    if beyond > _OWN_GATE:
        zone["gate"] = zone["enter"] - _WAITING_ROOM
    if zone["line_at"] == np.inf or (beyond > _NEXT_JUNCTION and zone["light"]["cycle"] == 0):
        zone["rank"] = route.unsigned_rank(float(zone["enter"]))
        zone["stop_sign"] = False


def _fit_to_course(zone: np.ndarray, corridor: Corridor) -> None:
    """Add to one of the ego's zones what its body swings out there. Where it leaves its lane, it gives way."""
    right, left = corridor.swing_out(corridor.s[(zone["enter"] <= corridor.s) & (corridor.s <= zone["leave"])])
    zone["left"] += right.max(initial=0.0)
    zone["right"] -= left.max(initial=0.0)
    if any(first <= zone["enter"] <= last for first, last in corridor.detours):
        zone["rank"] = -1
