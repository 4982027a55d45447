"""One episode of an evaluation, driven again in enough detail to play it back."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from duecare.actions.mask import Mask
from duecare.actions.scene import Scene
from duecare.core.jit.records import Array
from duecare.envs.scenarios.start import in_town
from duecare.envs.sim.simulator import Simulator
from duecare.envs.sim.state import EGO, HOLD, Episode
from duecare.evaluation.episodes import Evaluation
from duecare.evaluation.recorded_driver import RecordedDriver, scenario_for
from duecare.models.policy import Policy
from duecare.road.network import Road
from duecare.road.rectangles import Rectangle
from duecare.rss.response import NOBODY
from duecare.rss.situation import KINDS, Body


@dataclass(frozen=True)
class ShownEpisode:
    """The arrays and lists have an entry before each tick, and one for the end."""

    seed: int
    name: str
    road: Road
    in_town: bool
    road_users: list[str]  # by number: its kind and its id, in the recording if there is one
    policy: Policy
    asked: tuple[int, ...]  # the policy's latest action, which the shield may have replaced
    ticks_per_step: int  # between decisions
    totals: Array[Episode]
    scenes: Array[Scene]
    masks: Array[Mask]
    observations: np.ndarray
    bodies: Array[Array[Body]]  # with a column for each road user
    rectangles: Array[Array[Rectangle]]
    dangers: list[set[int]]  # those with whom the ego is in a dangerous situation
    braking: list[np.ndarray]  # on open ground: Patch records that cover where the ego and those may brake

    @property
    def outcome(self) -> Episode:
        return self.totals[-1]

    def decided_at(self, step: int) -> int:
        """The entry of the decision that is in force. An action's words and trajectory are relative to its scene."""
        return step - step % self.ticks_per_step

    @property
    def as_recorded(self) -> bool:
        """Whether the ego is the recorded driver."""
        return isinstance(self.policy, RecordedDriver)

    @property
    def impact(self) -> int | None:
        """The entry of the ego's collision. Only in a recording does it drive on after one."""
        if not self.outcome["collided"]:
            return None
        tick = self.outcome["collided_at" if self.outcome["scripted"] else "ticks"]
        return int(np.searchsorted(self.totals["ticks"], tick))


def shown_episode(result: Evaluation, policy: Policy, place: int = 0) -> ShownEpisode:
    """Drive the episode `result.worst[place]` again, from its seed and its actions, and keep every state."""
    _, row, decided = result.worst[place]
    actions = tuple(decided[tick // result.ticks] for tick in range(result.episodes["ticks"][row]))
    seed = int(result.episodes["seed"][row])
    sim = Simulator(scenario_for(policy, result.scenario, result.settings), 1, result.settings)
    sim.reset(0, seed)
    road = sim.roads[0]
    start = sim.starts[0]
    town = in_town(start, result.settings.grip)
    live: dict[str, np.ndarray] = {
        "totals": sim.episodes,
        "scenes": sim.scenes,
        "masks": sim.masks,
        "observations": sim.observations,
        "bodies": sim.state.bodies,
        "rectangles": sim.state.rectangles,
    }
    entries = len(actions) + 1
    kept: dict[str, Any] = {field: np.empty((entries, *array.shape[1:]), array.dtype) for field, array in live.items()}
    dangers = []
    braking = []
    for step, action in enumerate([None, *actions]):
        if action is not None:
            sim.step(np.array([HOLD if (step - 1) % result.ticks else action]), 1)
        for field, array in live.items():
            kept[field][step] = array[0]
        dangers.append(_in_danger_with_ego(sim))
        braking.append(_braking_patches(sim, dangers[-1]))
    if sim.episodes[0]["distance"] != result.episodes["distance"][row]:
        raise RuntimeError(f"episode {seed} did not replay as it was driven")
    labels = start.labels or [(str(who), KINDS[kind]) for who, kind in enumerate(sim.state.bodies["kind"][0])]
    names = [f"{kind or 'road user'} {label}" for label, kind in labels]
    if sim.sensing is not None:
        names += ["a ghost"] * (sim.sensing.beliefs.bodies.shape[1] - sim.state.bodies.shape[1])
    name = start.about.get("case", f"Episode {seed}")
    kept |= {"dangers": dangers, "braking": braking}
    return ShownEpisode(seed, name, road, town, names, policy, actions, result.ticks, **kept)


def _in_danger_with_ego(sim: Simulator) -> set[int]:
    if sim.ground:
        return set(np.flatnonzero(sim.ground.dangers["samples"][0, EGO]).tolist())
    now = sim.episodes["ticks"][0] % 2
    others = set()
    index = sim.state.first_danger[0, now, EGO]
    while index != NOBODY:
        danger = sim.state.dangers[0, now, index]
        others.add(int(danger["b"]["id"]))
        index = danger["next"]
    return others


def _braking_patches(sim: Simulator, others: set[int]) -> np.ndarray:
    if not sim.ground:
        return np.zeros(0)
    sets = sim.ground.braking[0, [EGO, *sorted(others)]]
    return sets["patches"][np.arange(sets["patches"].shape[1]) < sets["count"][:, None]]
