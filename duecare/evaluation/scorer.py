"""Watches the simulator's episodes, for their driving score and the cause of each failure."""

from functools import lru_cache

import numpy as np

from duecare.envs.recorded.humans import is_lane_end, recorded_velocity
from duecare.envs.scenarios.open_ground import OpenGround
from duecare.envs.scenarios.start import Start
from duecare.envs.sim.simulator import Simulator
from duecare.envs.sim.state import EGO, Style
from duecare.evaluation.causes import Hold, cause, count_holds
from duecare.evaluation.scoring.metrics import measure
from duecare.evaluation.scoring.red_lights import lines_of_map, lines_of_route, ran_red
from duecare.evaluation.scoring.sightings import Lookout
from duecare.evaluation.scoring.streets import Streets, streets_of_map, streets_of_road
from duecare.evaluation.solutions import Solution
from duecare.road.lane_map import LaneMap
from duecare.road.network import Road

_KEPT_MAPS = 32
_lines_of_map = lru_cache(_KEPT_MAPS)(lines_of_map)


class Scorer:
    """Call `begin` after a reset, `look` after every tick, and `columns` before the next reset."""

    def __init__(self, sim: Simulator) -> None:
        self._sim = sim
        self._lookout = Lookout(len(sim.episodes))
        self._holds = np.zeros((len(sim.episodes), len(Hold)), np.int64)

    def begin(self, world: int) -> None:
        self._lookout.begin(world, is_lane_end(self._sim.starts[world]))
        self.look(np.array([world]))
        self._holds[world] = 0

    def look(self, worlds: np.ndarray) -> None:
        state = self._sim.state
        self._lookout.look(worlds, state.rectangles, state.obstacles, self._sim.episodes["obstacles"].copy())
        count_holds(self._sim.scenes, worlds, self._lookout.unreal, self._holds)

    def columns(self, world: int) -> dict[str, object]:
        """For the episode's row."""
        start = self._sim.starts[world]
        episode = self._sim.episodes[world]
        driven = self._lookout.driven(world)
        if start.drivers["style"][EGO] == Style.SCRIPTED:  # recorded places are too rough to difference twice
            driven = driven._replace(velocity=recorded_velocity(start, len(driven.ego) - 1))
        route = start.road.routes[start.bodies["route"][EGO]]
        lines = _lines_of_map(start.lane_map) if start.lane_map else lines_of_route(route)
        streets = _streets(start.lane_map or start.road)
        metrics = measure(driven, streets, float(episode["distance"]), _way(start), ran_red(driven, lines, start.time))
        return {"score": metrics.score, **metrics._asdict(), "cause": cause(episode, self._holds[world])}

    def solution(self, world: int) -> Solution | None:
        """The drive, if it was of a CommonRoad planning problem."""
        task = self._sim.starts[world].task
        if task is None or task.problem.benchmark is None:
            return None
        return Solution(task.drive.name, task.problem, self._lookout.driven(world).ego.copy())


@lru_cache(_KEPT_MAPS)
def _streets(ground: LaneMap | Road) -> Streets:
    if isinstance(ground, LaneMap):
        return streets_of_map(ground)
    return streets_of_road(ground, ground.outline().surfaces if isinstance(ground, OpenGround) else ())


def _way(start: Start) -> float:
    """Metres to the goal. With none, as far as the speed limit and the road allow in the time."""
    if start.task:
        return start.to_goal
    ego = start.bodies[EGO]
    if start.timed and start.to_goal:
        return start.to_goal
    if not start.timed and np.isfinite(goal := start.drivers["goal"]["at"][EGO]):
        return float(goal - ego["s"])
    route = start.road.routes[ego["route"]]
    return float(min(route.lane.length - ego["s"], start.seconds * route.rules["speed_limit"].min()))
