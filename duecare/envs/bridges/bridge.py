"""The part of the Gymnasium API that both bridges share.

A step is one 0.1 s tick. `info` has `action_mask`, `action`, `action_replaced`, `speed`, `collided` and `at_fault`.
The ego senses exactly, up to 250 m. A goal farther than 500 m is shown to the policy as 500 m away. A car that
reverses at over 1 m/s counts as oncoming, and a reading that is not finite is refused. So are highway-env's `objects`,
which the shield would not see, and all its roads but `highway-v0` and `highway-fast-v0`. `SumoMotorway` cannot be
copied.

The other simulator moves every car and counts the collisions. Responsibility comes from our RSS memory; a collision
that no danger foretold counts against the ego. Of the `sim` settings, `shield`, `evasion` and `rss` apply, and in SUMO
`reward`.

Errors in position add up during a manoeuvre: highway-env's braking car overruns its plan by half a tick's travel, 2 m
from its top speed. The margin grows the ego's body for that, and for its yaw. A response may fall short by 0.05 m/s².
"""

from abc import ABC, abstractmethod
from typing import Any

import gymnasium as gym
import numpy as np

from duecare.actions.mask import expand
from duecare.actions.space import COUNT, decode
from duecare.envs.bridges.pilot import Pilot
from duecare.envs.sim.observation import BOUND, OBSERVATION_SIZE


class Bridge(ABC):
    """A step is one tick: an action's terms are relative to the scene in which it was chosen."""

    pilot: Pilot
    _running = False

    @abstractmethod
    def _tick(self, action: int) -> tuple[float, bool, bool]:
        """Move both simulators on. Returns the reward, terminated and truncated."""

    def advance(self, action: int) -> tuple[float, bool, bool]:
        """`step` for a caller that reads the pilot's own arrays. It also takes AUTOPILOT."""
        if not self._running:
            raise gym.error.ResetNeeded("call reset before step, and after the end of an episode")
        reward, terminated, truncated = self._tick(action)
        self._running = not (terminated or truncated)
        return reward, terminated, truncated

    def step(self, action: int) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        decode(action)  # refuses what is no action
        reward, terminated, truncated = self.advance(int(action))
        observation, info = self._observe()
        info["action"] = self.pilot.episode["action"].item()
        info["action_replaced"] = info["action"] != int(action)
        return observation, reward, terminated, truncated, info

    def action_masks(self) -> np.ndarray:
        return expand(self.pilot.simulator.masks)[0].view(bool)

    def _set_spaces(self) -> None:
        self.observation_space: gym.Space = gym.spaces.Box(-BOUND, BOUND, (OBSERVATION_SIZE,), np.float32)
        self.action_space: gym.Space = gym.spaces.Discrete(COUNT)

    def _observe(self) -> tuple[np.ndarray, dict[str, Any]]:
        """The observation, and the info as it is before any action."""
        simulator = self.pilot.simulator
        info: dict[str, Any] = {name: self.pilot.episode[name].item() for name in ("collided", "at_fault")}
        info |= {"action": -1, "action_replaced": False, "speed": self.pilot.ego["speed"].item()}
        return simulator.observations[0].copy(), info | {"action_mask": expand(simulator.masks)[0]}
