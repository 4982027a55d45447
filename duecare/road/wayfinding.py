"""The shortest way through a map's lanelets, with as few lane changes as will do, each as late as it can be."""

import heapq
from collections.abc import Mapping
from typing import NamedTuple

from duecare.road.lane_map import LaneMap

_LANE_CHANGE = 50.0  # metres of detour that are as bad
_PREFER_LATE = 1e-3


class RouteSegment(NamedTuple):
    """Lanes are counted to the left of the one in which the way ends."""

    lanelet: str  # the one by which it leaves this stretch of road
    lane: int = 0
    entered_in: int = 0


def find_way(lane_map: LaneMap, starts: Mapping[str, float], goals: Mapping[str, float]) -> list[RouteSegment]:
    """`starts` and `goals` give each candidate a cost in metres. The list is empty if there is no way."""
    queue: list[
        tuple[float, bool, tuple[tuple[str, int], ...]]
    ]  # cost, still under way, each lanelet and the move to it
    queue = sorted((cost, True, ((name, 0),)) for name, cost in starts.items())
    visited = set()
    while queue:
        cost, under_way, path = heapq.heappop(queue)
        if not under_way:
            return _segments(path)
        if (here := lane_map[path[-1][0]]).id in visited:
            continue
        visited.add(here.id)
        if here.id in goals:
            heapq.heappush(queue, (cost + goals[here.id], False, path))
        for successor in here.successors:
            heapq.heappush(queue, (cost + here.length, True, (*path, (successor, 0))))
        for side, neighbour in ((1, here.left_neighbour), (-1, here.right_neighbour)):
            if neighbour and lane_map[neighbour].use == "road":
                heapq.heappush(
                    queue, (cost + _LANE_CHANGE - _PREFER_LATE * len(path), True, (*path, (neighbour, side)))
                )
    return []


def beside(lane_map: LaneMap, name: str, side: int) -> list[str]:
    """The lanes for cars to the left (+1) or the right (-1) of a lanelet, from the nearest."""
    found = [name]
    while True:
        here = lane_map[found[-1]]
        neighbour = here.left_neighbour if side > 0 else here.right_neighbour
        if neighbour is None or neighbour in found or lane_map[neighbour].use != "road":
            return found[1:]
        found.append(neighbour)


def _segments(path: tuple[tuple[str, int], ...]) -> list[RouteSegment]:
    lane = -sum(side for _, side in path)
    segments = list[RouteSegment]()
    for name, side in path:
        lane += side
        segments.append(RouteSegment(name, lane, segments.pop().entered_in if side else lane))
    return segments
