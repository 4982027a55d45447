"""Our own traffic on a bare map: a random way for the ego, the ways that meet it, and a start that is safe."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from duecare.envs.recorded.corridor import Corridor
from duecare.envs.recorded.drive import TOWN_LIMIT
from duecare.envs.scenarios.gates import join_gates
from duecare.envs.scenarios.start import Start, fit_to_road, make_vehicles
from duecare.envs.settings import SimSettings
from duecare.envs.sim.state import EGO, Style
from duecare.envs.sim.vehicles import CAR_LENGTHS, CAR_WIDTHS
from duecare.envs.traffic.entering import TRIES, place_everyone
from duecare.road.lane_map import LaneMap, resampled
from duecare.road.network import Road
from duecare.road.route import MOST_STRETCH, RouteRecord
from duecare.road.wayfinding import RouteSegment, beside

LAYOUTS = 32
VEHICLES = 20
SHORTEST_WAY = 30.0
_LARGEST = (CAR_LENGTHS[1], CAR_WIDTHS[1])
_MOTORWAY_LIMIT = 27.8  # m/s, where the map gives none
_LONG_LANELET = 150.0  # metres. Side by side, such lanelets make a motorway
_SECONDS_OF_WAY = 20.0  # at the limit
_SECONDS_PER_SIGN = 30.0  # for the queue at a stop sign, where each in turn must stop
_MOST_ROUTES = 10
_TRIES = 20
_MEETS = 4.5  # metres between centre lines, which takes in the oncoming lane
_NARROWEST_NEIGHBOURS = 3.2
_EDGE = 5.0


def longest_way(lane_map: LaneMap) -> float:
    """Of the straightest ways, and counted only until it is long enough."""
    roads = [name for name, lanelet in lane_map.lanelets.items() if lanelet.use == "road"]
    return max((_length(lane_map, lane_map.onward([name], SHORTEST_WAY)) for name in roads), default=0.0)


def lay_out(lane_map: LaneMap, layout: int, grip: float) -> Road:
    random = np.random.default_rng([layout, 6])
    roads = [lanelet for lanelet in lane_map.lanelets.values() if lanelet.use == "road"]
    motorway = any(one.length > _LONG_LANELET and one.left_neighbour for one in roads)
    limit = _MOTORWAY_LIMIT if motorway else TOWN_LIMIT
    metres = _SECONDS_OF_WAY * limit

    def corridor(chain: Sequence[str], one_lane: bool) -> Corridor:
        return Corridor(lane_map, list(map(RouteSegment, chain)), _LARGEST, limit, grip, one_lane=one_lane)

    ways = [_wander(lane_map, roads[index].id, metres, random) for index in random.permutation(len(roads))[:_TRIES]]
    ways = sorted(ways, key=lambda way: -min(_length(lane_map, way), metres / 2))
    ways = [next((way for way in ways if is_drivable(corridor(way, one_lane=True))), ways[0])]
    routes = [corridor(ways[0], one_lane=False)]
    if routes[0].lane_width < _NARROWEST_NEIGHBOURS:
        routes = [corridor(ways[0], one_lane=True)]
    lowest = routes[0].rules["lane_min"].max()
    highest = routes[0].rules["lane_max"].min()
    routes[0].rules["lane_min"], routes[0].rules["lane_max"] = lowest, highest  # traffic knows no lane that ends
    taken = {
        name
        for own in ways[0]
        for name in (own, *beside(lane_map, own, 1)[:highest], *beside(lane_map, own, -1)[:-lowest])
    }
    ours = KDTree(np.concatenate([resampled(lane_map[name].centre, 1.0) for name in sorted(taken)]))
    entries = set(taken)
    for index in random.permutation(len(roads)):
        lanelet = roads[index]
        if len(routes) == _MOST_ROUTES:
            break
        if lanelet.id in taken or ours.query(resampled(lanelet.centre, 1.0))[0].min() > _MEETS:
            continue
        chain = without_loops(lane_map, lane_map.onward(lane_map.backward([lanelet.id], metres / 3), metres / 3))
        if _length(lane_map, chain) < SHORTEST_WAY or (highest > lowest and chain[0] in entries):
            continue
        if is_drivable(route := corridor(chain, one_lane=True)):
            routes.append(route)
            taken |= set(chain)
    return join_gates(Road(routes, drawing=lane_map.outline()))


def populate(road: Road, random: np.random.Generator, settings: SimSettings, count: int, slots: int) -> Start:
    """Up to `count` vehicles: one for which no safe place is found stays away."""
    bodies, drivers, rectangles = make_vehicles(random, settings, np.zeros(slots, bool))
    room = np.array([route.lane.length * (np.ptp(route.lanes_near(np.zeros(1))) + 1) for route in road.routes])
    bodies["route"][1:] = random.choice(len(room), slots - 1, p=room / room.sum())
    ego_route = road.routes[0]
    length = min(ego_route.lane.length, _SECONDS_OF_WAY * 2 * ego_route.rules["speed_limit"].max())
    seconds = 40 + 2 * float((ego_route.lane.spacing / ego_route.rules["pace"][ego_route.s <= length]).sum())
    seconds += _SECONDS_PER_SIGN * sum(line.stop_sign for line in ego_route.painted if line.at < length)
    start = fit_to_road(Start(road, bodies, drivers, rectangles, seconds, time=random.uniform(0, 1000), has_edges=True))
    rule = ego_route.rules[0]
    drivers["goal"][EGO] = (length - _EDGE, rule["lane_min"], rule["lane_max"])
    drivers["style"][count:] = Style.GONE
    drivers["goal"]["lane_min"][1:] = rule["lane_min"]
    draws = random.random((count, TRIES, 2))
    draws[EGO, :, 0] = 0.0
    place_everyone(bodies, drivers, draws, road.records, road.rules, road.lines, road.conflicts, road.links)
    return start


def is_drivable(route: Corridor) -> bool:
    return bool(np.array(route.record(0), RouteRecord.dtype)["stretch"] < MOST_STRETCH)


def _wander(lane_map: LaneMap, start: str, metres: float, random: np.random.Generator) -> list[str]:
    chain = lane_map.backward([start], metres / 4)
    while _length(lane_map, chain) < metres:
        ways = [way for way in lane_map[chain[-1]].successors if way not in chain and lane_map[way].use == "road"]
        if not ways:
            break
        chain.append(ways[random.integers(len(ways))])
    return without_loops(lane_map, chain)


def without_loops(lane_map: LaneMap, chain: list[str]) -> list[str]:
    """Up to where it comes back to itself: RSS along one route cannot see that two places on it are the same."""
    for count in range(len(chain), 1, -1):
        points = resampled(np.concatenate([lane_map[name].centre for name in chain[:count]]), 1.0)
        pairs = KDTree(points).query_pairs(_NARROWEST_NEIGHBOURS, output_type="ndarray")
        if np.abs(np.diff(pairs)).max(initial=0) < 4 * _NARROWEST_NEIGHBOURS:
            return chain[:count]
    return chain[:1]


def _length(lane_map: LaneMap, chain: Sequence[str]) -> float:
    return sum(lane_map[name].length for name in chain)
