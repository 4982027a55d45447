"""The shortest way through a map's lanelets, with as few lane changes as will do, each as late as it can be."""

import heapq
from collections.abc import Collection, Mapping
from typing import NamedTuple

from duecare.road.lane_map import LaneMap

_LANE_CHANGE = 50.0  # metres of detour that are as bad
_PREFER_LATE = 1e-3

_Path = tuple[tuple[str, int], ...]  # each lanelet, and the move to it: onward (0), to the left (1) or the right (-1)


class RouteSegment(NamedTuple):
    """Lanes are counted to the left of the one in which the way ends."""

    lanelet: str  # the one by which it leaves this stretch of road
    lane: int = 0
    entered_in: int = 0


def find_way(
    lane_map: LaneMap,
    starts: Mapping[str, float],
    goals: Mapping[str, float],
    behind: Collection[str] = (),
    within: Collection[str] | None = None,
) -> list[RouteSegment]:
    """`starts` and `goals` give each candidate a cost in metres. The list is empty if there is no way.

    On the lanelets in `behind` the goal lies behind the start, so the way must leave them and come round again.
    """
    queue: list[tuple[float, bool, _Path]] = sorted((cost, True, ((name, 0),)) for name, cost in starts.items())
    visited = set()
    while queue:
        cost, under_way, path = heapq.heappop(queue)
        if not under_way:
            return _segments(path)
        here = lane_map[path[-1][0]]
        has_left = any(side == 0 for _, side in path[1:])
        if (here.id, has_left) in visited or (within is not None and here.id not in within):
            continue
        visited.add((here.id, has_left))
        if here.id in goals and (has_left or here.id not in behind):
            heapq.heappush(queue, (cost + goals[here.id], False, path))
        for successor in here.successors:
            heapq.heappush(queue, (cost + here.length, True, (*path, (successor, 0))))
        for side, neighbour in ((1, here.left_neighbour), (-1, here.right_neighbour)):
            if neighbour and lane_map[neighbour].use == "road":
                change = _LANE_CHANGE - _PREFER_LATE * len(path)
                heapq.heappush(queue, (cost + change, True, (*path, (neighbour, side))))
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


def _segments(path: _Path) -> list[RouteSegment]:
    lane = -sum(side for _, side in path)
    segments = list[RouteSegment]()
    for name, side in path:
        lane += side
        segments.append(RouteSegment(name, lane, segments.pop().entered_in if side else lane))
    return segments
