"""Hands the simulator's episodes to the driving score."""

from functools import lru_cache

import numpy as np

from duecare.envs.scenarios.open_ground import OpenGround
from duecare.envs.scenarios.start import Start
from duecare.envs.sim.simulator import Simulator
from duecare.envs.sim.state import EGO
from duecare.evaluation.scoring.metrics import measure
from duecare.evaluation.scoring.sightings import Lookout
from duecare.evaluation.scoring.streets import Streets, streets_of_map, streets_of_road
from duecare.road.lane_map import LaneMap
from duecare.road.network import Road

END_OF_LANE = "end of lane"  # the label of a barrier that the simulator puts up


class Scorer:
    """Call `begin` after a reset, `look` after every tick, and `columns` before the next reset."""

    def __init__(self, sim: Simulator) -> None:
        self._sim = sim
        self._lookout = Lookout(len(sim.episodes))

    def begin(self, world: int) -> None:
        start = self._sim.starts[world]
        unreal = np.zeros(len(start.bodies), bool)
        unreal[: len(start.labels)] = [name == END_OF_LANE for name, _ in start.labels]
        self._lookout.begin(world, unreal)
        self.look(np.array([world]))

    def look(self, worlds: np.ndarray) -> None:
        state = self._sim.state
        self._lookout.look(worlds, state.rectangles, state.obstacles, self._sim.episodes["obstacles"].copy())

    def columns(self, world: int) -> dict[str, object]:
        """For the episode's row."""
        start = self._sim.starts[world]
        episode = self._sim.episodes[world]
        driven = self._lookout.driven(world)
        streets = _streets(start.lane_map or start.road)
        metrics = measure(driven, streets, float(episode["distance"]), _way(start), bool(episode["ran_red"]))
        return {"score": metrics.score, **metrics._asdict()}


@lru_cache(maxsize=32)
def _streets(ground: LaneMap | Road) -> Streets:
    if isinstance(ground, LaneMap):
        return streets_of_map(ground)
    return streets_of_road(ground, ground.outline().surfaces if isinstance(ground, OpenGround) else ())


def _way(start: Start) -> float:
    """Metres to the goal. With none, as far as the speed limit and the road allow in the time."""
    if start.task:
        return start.to_goal
    ego = start.bodies[EGO]
    if np.isfinite(goal := start.drivers["goal"]["at"][EGO]):
        return float(goal - ego["s"])
    route = start.road.routes[ego["route"]]
    return float(min(route.lane.length - ego["s"], start.seconds * route.rules["speed_limit"].min()))
