"""What the ego is asked to do in a recording: solve a planning problem, or take a recorded car's place."""

from typing import NamedTuple

import numpy as np

from duecare.datasets.recordings.recording import Problem
from duecare.envs.recorded.drive import Drive, Track
from duecare.envs.sim.vehicles import EGO_SIZE
from duecare.road.lane_map import resampled
from duecare.road.wayfinding import RouteSegment, beside, find_way

_WORST_FIT = 20.0  # the matcher's cost of a start, beyond which it is on no lane
_METRES_PER_COST = 10.0
_NEAR_THE_GOAL = 4.0  # metres from a lane's centre
_TOP_SPEED = 45.0
_SHORTEST_DRIVE = 10.0  # metres
_NOT_CARS = ("bicycle", "cyclist", "train", "tram", "static", "background", "construction")


class Task(NamedTuple):
    drive: Drive
    problem: Problem
    way: list[RouteSegment]  # empty if there is none
    replaced: Track | None = None

    @property
    def name(self) -> str:
        return f"{self.drive.name}, {'car' if self.replaced else 'problem'} {self.problem.id}"

    @property
    def size(self) -> tuple[float, float]:
        return self.replaced.size if self.replaced else EGO_SIZE

    @property
    def others(self) -> list[Track]:
        return [one for one in self.drive.during(self.problem.time, self.problem.deadline) if one is not self.replaced]

    @property
    def goal_shapes(self) -> list[np.ndarray]:
        """The points of each place that would do. Of the goal's lanelets, only those at the end of the way count."""
        lane_map = self.drive.lane_map
        last = self.way[-1].lanelet
        abreast = {last, *beside(lane_map, last, 1), *beside(lane_map, last, -1)}
        lanelets = [lane_map[name].centre for name in self.problem.goal_lanelets if name in abreast]
        return lanelets or list(self.problem.goal_areas)


def posed(drive: Drive, problem: Problem, replaced: Track | None = None) -> Task:
    lane_map = drive.lane_map
    matcher = drive.matcher
    lanelets, costs = matcher.costs(*(np.array([value]) for value in (problem.x, problem.y, problem.heading)))
    fits = {matcher.names[index]: cost for index, cost in zip(lanelets, costs[0], strict=True) if cost < _WORST_FIT}
    starts = {name: _METRES_PER_COST * cost for name, cost in fits.items() if lane_map[name].use == "road"}
    if not starts:
        return Task(drive, problem, [], replaced)
    if problem.goal_lanelets or problem.goal_areas:
        return Task(drive, problem, find_way(lane_map, starts, _goals(drive, problem)), replaced)
    onward = lane_map.onward(
        [min(starts, key=lambda name: starts[name])], _TOP_SPEED * (problem.deadline - problem.time)
    )
    return Task(drive, problem, list(map(RouteSegment, onward)), replaced)


def in_place_of(drive: Drive, track: Track) -> Task:
    """From where the car was first seen to where it ended up, in the time that it took."""
    pose = (track.x[0], track.y[0], track.heading[0])
    speed = float(np.hypot(track.vx[0], track.vy[0]))
    goal = np.array([[track.x[-1], track.y[-1]]])
    return posed(drive, Problem(track.id, track.time[0], *pose, speed, track.time[-1], goal_areas=(goal,)), track)


def is_driven(track: Track) -> bool:
    """Whether it is a motor vehicle that gets somewhere."""
    moved = np.hypot(track.x[-1] - track.x[0], track.y[-1] - track.y[0])
    return track.role != "pedestrian" and not any(word in track.kind for word in _NOT_CARS) and moved >= _SHORTEST_DRIVE


def _goals(drive: Drive, problem: Problem) -> dict[str, float]:
    """Success is a matter of distance, so a lane beside the goal's will do."""
    lane_map = drive.lane_map
    goals = dict.fromkeys(problem.goal_lanelets, 0.0)
    for area in problem.goal_areas:
        middle = (area.min(axis=0) + area.max(axis=0)) / 2
        near = _NEAR_THE_GOAL + np.ptp(area, axis=0).min() / 2
        for name, lanelet in lane_map.lanelets.items():
            if lanelet.use == "road" and np.hypot(*(lanelet.centre[0] - middle)) < lanelet.length + near:
                away = np.hypot(*(resampled(lanelet.centre, 0.5) - middle).T).min()
                if away < near:
                    goals[name] = min(goals.get(name, np.inf), _METRES_PER_COST * away**2)
    for name, cost in list(goals.items()):
        for neighbour in (*beside(lane_map, name, 1), *beside(lane_map, name, -1)):
            goals[neighbour] = min(goals.get(neighbour, np.inf), cost + 1)
    return goals
