"""The replay buffer: a ring of states per world, from which n-step transitions are read off when sampling."""

from typing import NamedTuple, cast

import numpy as np

from duecare.actions.mask import Mask
from duecare.core.jit.records import Array

# Stored in place of an action on the last state of an episode.
TERMINATED = -1
TRUNCATED = -2


class Transitions(NamedTuple):
    """The target of Q(observation, action) is reward + discount × the value of the next state."""

    observations: np.ndarray
    actions: np.ndarray
    rewards: np.ndarray
    discounts: np.ndarray
    next_observations: np.ndarray
    next_masks: Array[Mask]


class ReplayBuffer:
    """Each state is stored once. An episode's last state has a row of its own, which no transition passes."""

    def __init__(self, capacity: int, worlds: int, observation_size: int, n_step: int, discount: float) -> None:
        self.n_step = n_step
        self.discount = discount
        self.added = 0
        fields = [("observation", "f2", (observation_size,)), ("mask", Mask.dtype), ("action", "i2"), ("reward", "f4")]
        self.rows = np.zeros((max(capacity // worlds, n_step + 2), worlds), np.dtype(fields, align=True))

    def add(self, observations: np.ndarray, masks: Array[Mask], actions: np.ndarray, rewards: np.ndarray) -> None:
        """One state per world, with the action taken in it and the reward that followed."""
        row = self.rows[self.added % len(self.rows)]
        row["observation"] = observations
        row["mask"] = masks
        row["action"] = actions
        row["reward"] = rewards
        self.added += 1

    def sample(self, count: int, random: np.random.Generator) -> Transitions:
        """Needs more than n_step + 1 rows, so that one of them is sure to start a transition."""
        length, worlds = self.rows.shape
        actions = self.rows["action"]
        time = np.empty(count, np.int64)
        world = np.empty(count, np.int64)
        redraw = np.ones(count, bool)
        while redraw.any():
            time[redraw] = random.integers(max(self.added - length, 0), self.added - self.n_step, redraw.sum()) % length
            world[redraw] = random.integers(worlds, size=redraw.sum())
            redraw = actions[time, world] < 0

        end = time
        rewards = np.zeros(count, np.float32)
        discounts = np.ones(count, np.float32)
        for _ in range(self.n_step):
            going = actions[end, world] >= 0
            rewards += np.where(going, discounts * self.rows["reward"][end, world], 0)
            discounts[going] *= self.discount
            end = (end + going) % length
        discounts[actions[end, world] == TERMINATED] = 0
        observations = self.rows["observation"]
        return Transitions(
            observations[time, world],
            actions[time, world],
            rewards,
            discounts,
            observations[end, world],
            cast("Array[Mask]", self.rows["mask"][end, world]),
        )
