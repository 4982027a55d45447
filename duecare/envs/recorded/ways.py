"""A task's way: through the map's lanes where they lead to the goal, and else along the recorded path."""

from typing import NamedTuple

import numpy as np

from duecare.datasets.recordings.recording import Problem
from duecare.envs.recorded.drive import Drive
from duecare.envs.recorded.laid_lane import lay_lane
from duecare.envs.recorded.tasks import Task
from duecare.road.lane_map import LaneMap, resampled
from duecare.road.wayfinding import RouteSegment, beside, find_way

# The matcher's costs, where a metre from a lane's centre costs 1, and so does 0.3 radians of heading.
_WORST_START = 20.0
_ON_A_LANE = 10.0
_GOOD_START = 6.0
_METRES_PER_COST = 10.0
_MOSTLY = 0.93  # of the recorded path, that a way through the map must account for
_NEAR_THE_GOAL = 4.0  # metres from a lane's centre
_TOP_SPEED = 45.0
_SPACING = 0.5  # metres
_CHANGE_METRES, _CHANGE_SECONDS = 25.0, 3.0


class Way(NamedTuple):
    lane_map: LaneMap  # the drive's own, or one of lanelets that were laid
    segments: list[RouteSegment]
    goal: np.ndarray | None  # (n, 2): the points of the place to reach, or None if the goal is only a time
    laid: bool = False
    crosses_lanes: bool = False  # it was laid from one of the map's lanes into another that does not follow on


def way_of(task: Task) -> Way | None:
    """None only for a planning problem whose goal no lane leads to."""
    if task.posed:
        return _to_the_goal(task.drive, task.problem)
    path = resampled(task.recorded_path, 1.0)
    if way := _as_driven(task.drive, task.problem, path):
        return way
    lane_map = lay_lane(task)
    segments = list(map(RouteSegment, lane_map.lanelets))
    crosses_lanes = task.replaced is not None and len(task.drive.chains(task.replaced)) > 1
    return Way(lane_map, segments, task.problem.goal_areas[0], True, crosses_lanes)


def _to_the_goal(drive: Drive, problem: Problem) -> Way | None:
    lane_map = drive.lane_map
    starts = _starts(drive, problem, _WORST_START)
    if not starts:
        return None
    if not (problem.goal_lanelets or problem.goal_areas):
        best = min(starts, key=lambda name: starts[name])
        onward = lane_map.onward([best], _TOP_SPEED * (problem.deadline - problem.time))
        return Way(lane_map, list(map(RouteSegment, onward)), None)
    goals = _goals(lane_map, problem)
    segments = find_way(lane_map, starts, goals, _behind(lane_map, problem, goals))
    return Way(lane_map, segments, _goal_reached(lane_map, problem, segments[-1].lanelet)) if segments else None


def _as_driven(drive: Drive, problem: Problem, path: np.ndarray) -> Way | None:
    """The way through the lanes that the car kept to, if it did."""
    lane_map = drive.lane_map
    steps = np.gradient(path, axis=0)
    lanelets, costs = drive.matcher.costs(path[:, 0], path[:, 1], np.arctan2(steps[:, 1], steps[:, 0]))
    fits = {drive.matcher.names[lanelet]: cost < _ON_A_LANE for lanelet, cost in zip(lanelets, costs.T, strict=True)}
    used = {name for name, fit in fits.items() if fit.any()}
    goals = _goals(lane_map, problem)
    starts = _starts(drive, problem, _GOOD_START)
    segments = find_way(lane_map, starts, goals, _behind(lane_map, problem, goals), used)
    covered = np.zeros(len(path), bool)
    for segment in segments:
        for name in _abreast(lane_map, segment.lanelet) & used:
            covered |= fits[name]
    if covered.mean() < _MOSTLY or not _has_room_to_change_lanes(lane_map, problem, segments):
        return None
    return Way(lane_map, segments, problem.goal_areas[0])


def _has_room_to_change_lanes(lane_map: LaneMap, problem: Problem, segments: list[RouteSegment]) -> bool:
    """People cut across lanes faster than a lane change here may."""
    room = -_SPACING * _nearest(lane_map[segments[0].lanelet].centre, np.array([problem.x, problem.y]))[0]
    needed = 0.0
    for segment in segments[:-1]:  # on the last, any lane will do
        room += lane_map[segment.lanelet].length
        needed += abs(segment.lane - segment.entered_in) * max(_CHANGE_METRES, _CHANGE_SECONDS * problem.speed)
        if needed > max(room, 0.0):
            return False
    return True


def _starts(drive: Drive, problem: Problem, worst: float) -> dict[str, float]:
    matcher = drive.matcher
    lanelets, costs = matcher.costs(*(np.array([value]) for value in (problem.x, problem.y, problem.heading)))
    fits = {matcher.names[index]: cost for index, cost in zip(lanelets, costs[0], strict=True) if cost < worst}
    return {name: _METRES_PER_COST * cost for name, cost in fits.items() if drive.lane_map[name].use == "road"}


def _goals(lane_map: LaneMap, problem: Problem) -> dict[str, float]:
    """Success is a matter of distance, so a lane beside the goal's will do."""
    goals = dict.fromkeys(problem.goal_lanelets, 0.0)
    for area in problem.goal_areas:
        middle = _middle(area)
        near = _NEAR_THE_GOAL + np.ptp(area, axis=0).min() / 2
        for name, lanelet in lane_map.lanelets.items():
            if lanelet.use == "road" and np.hypot(*(lanelet.centre[0] - middle)) < lanelet.length + near:
                away = _nearest(lanelet.centre, middle)[1]
                if away < near:
                    goals[name] = min(goals.get(name, np.inf), _METRES_PER_COST * away**2)
    for name, cost in list(goals.items()):
        for neighbour in _abreast(lane_map, name) - {name}:
            goals[neighbour] = min(goals.get(neighbour, np.inf), cost + 1)
    return goals


def _behind(lane_map: LaneMap, problem: Problem, goals: dict[str, float]) -> set[str]:
    """Those of the goal's lanelets on which all of the goal is passed already, for one who starts there."""
    passed = set()
    for name in goals if not problem.goal_lanelets else ():
        centre = lane_map[name].centre
        start = _nearest(centre, np.array([problem.x, problem.y]))[0]
        area = _goal_reached(lane_map, problem, name)
        outside = not (
            (area.min(axis=0) <= (problem.x, problem.y)) & (area.max(axis=0) >= (problem.x, problem.y))
        ).all()
        if outside and max(_nearest(centre, corner)[0] for corner in area) <= start:
            passed.add(name)
    return passed


def _goal_reached(lane_map: LaneMap, problem: Problem, last: str) -> np.ndarray:
    """Of all the places that would do, the one at the end of a way."""
    abreast = _abreast(lane_map, last)
    shapes = [lane_map[name].centre for name in problem.goal_lanelets if name in abreast] or problem.goal_areas
    return min(shapes, key=lambda shape: _nearest(lane_map[last].centre, _middle(shape))[1])


def _abreast(lane_map: LaneMap, name: str) -> set[str]:
    return {name, *beside(lane_map, name, 1), *beside(lane_map, name, -1)}


def _middle(area: np.ndarray) -> np.ndarray:
    return (area.min(axis=0) + area.max(axis=0)) / 2


def _nearest(line: np.ndarray, point: np.ndarray) -> tuple[int, float]:
    """How many times _SPACING along the line it comes nearest to the point, and how near."""
    apart = np.hypot(*(resampled(line, _SPACING) - point).T)
    return int(apart.argmin()), float(apart.min())
