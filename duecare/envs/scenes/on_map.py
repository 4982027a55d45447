"""The routes of a scene on a map."""

import math
from collections.abc import Sequence

import numpy as np

from duecare.core.errors import InputError
from duecare.datasets.io.notes import some
from duecare.envs.recorded.corridor import Corridor
from duecare.envs.recorded.map_traffic import is_drivable, without_loops
from duecare.envs.scenes.schema import RouteSpec
from duecare.road.lane_map import LaneMap
from duecare.road.wayfinding import RouteSegment, beside, find_way

_AS_LONG = 10.0  # metres


def longest_route(lane_map: LaneMap, size: tuple[float, float]) -> list[str]:
    """Of the ways that go straight on. Among equals, that with most lanes, and then that which heads toward +x."""
    roads = _roads(lane_map)
    entries = [name for name in roads if not set(lane_map.predecessors[name]) & set(roads)] or roads

    def merit(chain: list[str]) -> tuple[float, ...]:
        length = sum(lane_map[name].length for name in chain)
        to_the_right = len(beside(lane_map, chain[0], -1))
        lanes = to_the_right + len(beside(lane_map, chain[0], 1))
        eastward = lane_map[chain[-1]].centre[-1, 0] > lane_map[chain[0]].centre[0, 0]
        return round(length / _AS_LONG), lanes, eastward, -to_the_right

    chains = [without_loops(lane_map, lane_map.onward([name], math.inf)) for name in entries]
    for chain in sorted(chains, key=merit, reverse=True):
        if is_drivable(Corridor(lane_map, list(map(RouteSegment, chain)), size, 1.0, 1.0, one_lane=True)):
            return chain
    raise InputError("the map has no lane that a car can drive; name a `route`", field="road.map")


def named_route(lane_map: LaneMap, spec: RouteSpec, field: str) -> list[str]:
    """The lanelets from `start` to `end`. `field` is where the scene gives it."""
    roads = _roads(lane_map)
    for key, name in spec:
        if name is not None and name not in roads:
            raise InputError(
                f"the map has no lanelet {name!r} for cars; it has {some(roads, 8)}", field=f"{field}.{key}"
            )
    if spec.end is None:
        return without_loops(lane_map, lane_map.onward([spec.start], math.inf))
    abreast = [spec.start, *beside(lane_map, spec.start, 1), *beside(lane_map, spec.start, -1)]
    way = find_way(lane_map, dict.fromkeys(abreast, 0.0), {spec.end: 0.0})
    if not way or any(segment.lane or segment.entered_in for segment in way):
        raise InputError(f"no one lane leads from {spec.start!r} to {spec.end!r}", field=f"{field}.end")
    chain = [segment.lanelet for segment in way]
    if without_loops(lane_map, chain) != chain:
        raise InputError("the route comes back to itself; end it sooner", field=f"{field}.end")
    return chain


def corridor(
    lane_map: LaneMap, chain: Sequence[str], size: tuple[float, float], limit: float, grip: float, *, one_lane: bool
) -> Corridor:
    """With those lanes that run the whole way, since traffic knows no lane that ends."""
    route = Corridor(lane_map, list(map(RouteSegment, chain)), size, limit, grip, one_lane=one_lane)
    route.rules["lane_min"] = np.max(route.rules["lane_min"])
    route.rules["lane_max"] = np.min(route.rules["lane_max"])
    return route


def _roads(lane_map: LaneMap) -> list[str]:
    return [name for name, lanelet in lane_map.lanelets.items() if lanelet.use == "road"]
