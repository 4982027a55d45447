"""Gathering experience: many worlds, each driven by the network's values plus noise."""

import numpy as np

from duecare.actions.space import LANE_POSITIONS, LANES, LATERALS
from duecare.envs.sim.fleet import Fleet
from duecare.models.planner import Planner
from duecare.models.qnet import factors as q_factors
from duecare.training.replay_buffer import TERMINATED, TRUNCATED

HELD_OUT_SEED = 2**40  # from here up to the first training seed: episodes that a run is measured on
TRAINING_SEEDS = (2**41, 2**62)
_LANE_NOISE = 3.0  # times the noise on other factors, since a lane change costs before it pays
_EASY_ACCEL, _EASY_BRAKE, _EASY_CHANGE = 1.8, 3.0, 2.0  # m/s²
_NOISE_LIFE = 4  # steps, on average: a lane change takes several steps of the same mind


class Actor:
    def __init__(self, simulator: Fleet, ticks: int, random: np.random.Generator, discomfort: float = 0.0) -> None:
        """`discomfort` is a cost for each m/s² by which a step is harsher than a passenger likes."""
        self._discomfort = discomfort
        self.simulator = simulator
        self.ticks = ticks
        self.random = random
        self.returns: list[float] = []  # of finished episodes, for the caller to empty
        self.successes: list[bool] = []
        worlds = len(simulator.masks)
        self._noise = np.zeros((worlds, q_factors.TERMS), np.float32)
        self._noise_scale = np.zeros((worlds, 1), np.float32)  # drawn per episode: some roam, others refine
        self._planner = Planner(simulator.settings)
        self._guided = np.ones(worlds)
        for world in range(worlds):
            self._reset(world)

    def choose(self, terms: np.ndarray, exploration: float, guidance: float = 0.0) -> np.ndarray:
        """An allowed action per world, or how its episode ended. The planner drives a share of the episodes."""
        stale = self.random.random(len(terms)) < 1 / _NOISE_LIFE
        noise = self.random.standard_normal((stale.sum(), q_factors.TERMS), np.float32)
        noise[:, :LATERALS] += _LANE_NOISE * self.random.standard_normal((len(noise), LANES)).repeat(LANE_POSITIONS, 1)
        self._noise[stale] = noise
        actions = q_factors.best_actions(terms + exploration * self._noise_scale * self._noise, self.simulator.masks)
        if len(guided := np.flatnonzero(self._guided < guidance)):
            scenes = self.simulator.scenes[guided]
            masks = self.simulator.masks[guided]
            actions[guided] = self._planner.act(scenes, masks, self.simulator.observations[guided])
        actions[self.simulator.episodes["truncated"].astype(bool)] = TRUNCATED
        actions[self.simulator.episodes["terminated"].astype(bool)] = TERMINATED
        return actions

    def step(self, actions: np.ndarray) -> np.ndarray:
        """The rewards. A world whose episode had ended spends the step on starting the next."""
        before = self.simulator.scenes["ego"]["accel"].copy()
        rewards = self.simulator.step(np.maximum(actions, 0), self.ticks)
        rewards -= self._discomfort * _harshness(before, self.simulator.scenes["ego"]["accel"])
        for world in np.flatnonzero(actions < 0).tolist():
            episode = self.simulator.episodes[world]
            self.returns.append(float(episode["rewards"].sum()))
            self.successes.append(bool(episode["success"]))
            self._reset(world)
        return rewards

    def _reset(self, world: int) -> None:
        self._noise_scale[world], self._guided[world] = self.random.uniform(0, (2, 1))
        self.simulator.reset(world, int(self.random.integers(*TRAINING_SEEDS)))


def _harshness(before: np.ndarray, accel: np.ndarray) -> np.ndarray:
    """By how many m/s² a step's last acceleration, and its change over the step, go beyond the easy ones."""
    beyond = (2 * (accel - _EASY_ACCEL), -accel - _EASY_BRAKE, np.abs(accel - before) - _EASY_CHANGE)
    return np.maximum(beyond, 0.0).sum(axis=0)
