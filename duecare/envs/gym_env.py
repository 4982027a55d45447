"""The Gymnasium API. The single environment is the vector one with a batch of one.

Either one's `step` goes through `DrivingVectorEnv._advance` and `Simulator.step` to the step loop in sim/step.py.
"""

import os
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike

from duecare.actions.mask import expand
from duecare.actions.scene import Scene
from duecare.actions.space import COUNT
from duecare.core.clock import TICK
from duecare.core.errors import InputError
from duecare.core.settings import build_settings
from duecare.envs.live import LIVE_SIMULATORS
from duecare.envs.settings import SimSettings
from duecare.envs.sim.observation import BOUND, OBSERVATION_SIZE
from duecare.envs.sim.reward import REWARD_TERMS
from duecare.envs.sim.simulator import Simulator

_METADATA: dict[str, Any] = {"render_modes": ["rgb_array"], "render_fps": 1}


class DrivingVectorEnv(VectorEnv):
    """`num_envs` worlds in one compiled step. A finished world is reset by the next step, which ignores its action.

    Other keyword arguments are the `sim` settings, such as `vehicles`, `traffic` and `shield`.
    """

    metadata = _METADATA | {"autoreset_mode": AutoresetMode.NEXT_STEP}

    def __init__(
        self,
        scenario: str | os.PathLike[str] | None,
        num_envs: int = 1,
        ticks_per_step: int = 10,
        render_mode: str | None = None,
        **settings: object,
    ) -> None:
        for name, value in (("num_envs", num_envs), ("ticks_per_step", ticks_per_step)):
            if not isinstance(value, int | np.integer) or value < 1:
                raise InputError(f"expected a whole number of 1 or more, got {value!r}", field=name)
        if scenario is None:
            raise InputError("expected the path of a recording, a folder of recordings or a map", field="scenario")
        if render_mode not in (None, "rgb_array"):
            raise InputError(f"expected None or 'rgb_array', got {render_mode!r}", field="render_mode")
        self.num_envs = num_envs
        self.ticks_per_step = int(ticks_per_step)
        self.render_mode = render_mode
        self.metadata = self.metadata | {"render_fps": 1 / (TICK * ticks_per_step)}
        self.single_observation_space = gym.spaces.Box(-BOUND, BOUND, (OBSERVATION_SIZE,), np.float32)
        self.single_action_space = gym.spaces.Discrete(COUNT)
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self._simulator = Simulator(os.fspath(scenario), num_envs, build_settings(SimSettings, settings))
        LIVE_SIMULATORS.add(self._simulator)
        self._generators = [np.random.default_rng() for _ in range(num_envs)]

    def reset(
        self, *, seed: int | list[int] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """World i gets the episodes of a single environment seeded with `seed + i`."""
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
            seed = [int(seed) + world for world in range(self.num_envs)]
        if seed is not None and len(seed) != self.num_envs:
            raise InputError(f"expected {self.num_envs} seeds, got {len(seed)}", field="seed")
        for world in np.flatnonzero((options or {}).get("reset_mask", np.ones(self.num_envs))).tolist():
            if seed is not None and seed[world] is not None:
                self._generators[world] = np.random.default_rng(seed[world])
            self._restart(world)
        return self._simulator.observations.copy(), _flagged({"action_mask": expand(self._simulator.masks)})

    def step(self, actions: ArrayLike) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        simulator = self._simulator
        episodes = self._simulator.episodes
        finished = episodes["terminated"] | episodes["truncated"]
        rewards, info = self._advance(actions)
        for world in np.flatnonzero(finished).tolist():
            self._restart(world)
        info = _flagged(info, ~finished) | _flagged({"action_mask": expand(simulator.masks)})
        return simulator.observations.copy(), rewards, episodes["terminated"].copy(), episodes["truncated"].copy(), info

    def action_masks(self) -> np.ndarray:
        return expand(self._simulator.masks).view(bool)

    def render(self) -> tuple[np.ndarray, ...] | None:
        from duecare.envs.render import draw_world

        if self.render_mode is None:
            return None
        return tuple(draw_world(self._simulator, world) for world in range(self.num_envs))

    def close_extras(self, **kwargs: object) -> None:
        LIVE_SIMULATORS.discard(self._simulator)

    def _restart(self, world: int) -> None:
        self._simulator.reset(world, int(self._generators[world].integers(2**63)))

    def _advance(self, actions: ArrayLike) -> tuple[np.ndarray, dict[str, Any]]:
        """Step the simulator. An episode keeps running totals, so this step's info is the change in them."""
        simulator = self._simulator
        episodes = self._simulator.episodes
        actions = np.asarray(actions)
        if len(simulator.roads) < self.num_envs:
            raise gym.error.ResetNeeded("call reset before step")
        if actions.dtype.kind not in "iu" or (actions < 0).any():
            raise InputError(f"expected whole numbers from 0 to {COUNT - 1}, got {actions.tolist()}", field="actions")
        before = {name: episodes[name].copy() for name in ("rewards", "replaced", "interventions")}
        rewards = simulator.step(actions, self.ticks_per_step)
        info: dict[str, Any] = {name: episodes[name].copy() for name in ("action", "success", "collided", "at_fault")}
        info["action_replaced"] = episodes["replaced"] > before["replaced"]
        info["shield_ticks"] = episodes["interventions"] - before["interventions"]
        info["speed"] = simulator.scenes["ego"]["speed"].copy()
        info["reward_terms"] = dict(zip(REWARD_TERMS, (episodes["rewards"] - before["rewards"]).T, strict=True))
        return rewards, info


def _flagged(info: dict[str, Any], present: np.ndarray | None = None) -> dict[str, Any]:
    """Gymnasium pairs each entry of a vector info with `_name`, which says which worlds have it."""
    present = np.ones(len(next(iter(info.values()))), bool) if present is None else present
    values = {name: _flagged(value, present) if isinstance(value, dict) else value for name, value in info.items()}
    return values | {f"_{name}": present for name in info}


class DrivingEnv(gym.Env):
    """One world. Keyword arguments are those of the vector environment."""

    metadata = _METADATA

    def __init__(
        self,
        scenario: str | os.PathLike[str] | None,
        ticks_per_step: int = 10,
        render_mode: str | None = None,
        **settings: object,
    ) -> None:
        self._batch = batch = DrivingVectorEnv(scenario, 1, ticks_per_step, render_mode, **settings)
        self._simulator = batch._simulator
        self.render_mode = render_mode
        self.metadata = self.metadata | {"render_fps": batch.metadata["render_fps"]}
        self.observation_space = batch.single_observation_space
        self.action_space = batch.single_action_space

    @property
    def ticks_per_step(self) -> int:
        return self._batch.ticks_per_step

    @property
    def scene(self) -> Scene:
        """A copy of what the ego senses, to hand to `duecare.actions.describe` or `trajectory`."""
        return self._simulator.scenes.copy()[0]

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        super().reset(seed=seed)
        self._batch._generators[0] = self.np_random
        self._batch._restart(0)
        return self._simulator.observations[0].copy(), {"action_mask": expand(self._simulator.masks)[0]}

    def step(self, action: int | np.integer | np.ndarray) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        rewards, batched = self._batch._advance(np.reshape(action, -1))
        terms = {name: value.item() for name, value in batched.pop("reward_terms").items()}
        info = {name: value.item() for name, value in batched.items()}
        info |= {"reward_terms": terms, "action_mask": expand(self._simulator.masks)[0]}
        episode = self._simulator.episodes[0]
        observation = self._simulator.observations[0].copy()
        return observation, rewards.item(), bool(episode["terminated"]), bool(episode["truncated"]), info

    def action_masks(self) -> np.ndarray:
        return self._batch.action_masks()[0]

    def close(self) -> None:
        self._batch.close()

    def render(self) -> Any:
        frames = self._batch.render()
        return frames and frames[0]
