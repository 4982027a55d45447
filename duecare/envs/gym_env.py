"""The Gymnasium API. The single environment is the vector one with a batch of one.

Either one's `step` goes through `DrivingVectorEnv._advance` and `Simulator.step` to the step loop in sim/step.py.
"""

import warnings
from typing import TYPE_CHECKING, Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike

from duecare.actions.mask import expand
from duecare.actions.scene import Scene
from duecare.core.clock import TICK
from duecare.core.errors import InputError
from duecare.core.settings import build_settings
from duecare.envs.action_forms import ActionForm, action_form
from duecare.envs.live import LIVE_SIMULATORS
from duecare.envs.scenes.source import ScenarioArgument, scenario_text
from duecare.envs.settings import SimSettings
from duecare.envs.sim.observation import BOUND, OBSERVATION_SIZE
from duecare.envs.sim.simulator import Simulator
from duecare.envs.step_info import Info, RewardFunction, batch_info, flagged, own_reward, running_totals, world_info

if TYPE_CHECKING:
    import pandas as pd

TICKS_PER_STEP = 10
_METADATA: dict[str, Any] = {"render_modes": ["rgb_array"], "render_fps": 1}


class DrivingVectorEnv(VectorEnv):
    """`num_envs` worlds in one compiled step. A finished world is reset by the next step, which ignores its action.

    `actions` is discrete, factored or continuous. `reward` is a function `(terms, info) -> float`, or the weights.
    Other keyword arguments are the `sim` settings, such as `vehicles`, `traffic` and `shield`.
    """

    metadata = _METADATA | {"autoreset_mode": AutoresetMode.NEXT_STEP}

    def __init__(
        self,
        scenario: ScenarioArgument | None,
        num_envs: int = 1,
        ticks_per_step: int = TICKS_PER_STEP,
        render_mode: str | None = None,
        *,
        actions: str = "discrete",
        max_episode_steps: int | None = None,
        **settings: Any,
    ) -> None:
        self._most_steps = None if max_episode_steps == -1 else max_episode_steps  # as `gym.make` reads -1
        limit = {} if self._most_steps is None else {"max_episode_steps": self._most_steps}
        for name, value in {"num_envs": num_envs, "ticks_per_step": ticks_per_step, **limit}.items():
            if not isinstance(value, int | np.integer) or value < 1:
                raise InputError(f"expected a whole number of 1 or more, got {value!r}", field=name)
        if scenario is None:
            raise InputError("expected a scene, or the path of a recording, a folder or a map", field="scenario")
        if render_mode not in (None, "rgb_array"):
            raise InputError(f"expected None or 'rgb_array', got {render_mode!r}", field="render_mode")
        self.num_envs = num_envs
        self.ticks_per_step = int(ticks_per_step)
        self.render_mode = render_mode
        self.metadata = self.metadata | {"render_fps": 1 / (TICK * ticks_per_step)}
        self.single_observation_space = gym.spaces.Box(-BOUND, BOUND, (OBSERVATION_SIZE,), np.float32)
        self._form = action_form(actions)
        self._reward: RewardFunction | None = settings.pop("reward") if callable(settings.get("reward")) else None
        self.single_action_space = self._form.space()
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self._simulator = Simulator(scenario_text(scenario), num_envs, build_settings(SimSettings, settings))
        if self._simulator.sensing is not None:
            for warning in self._simulator.warnings:
                warnings.warn(warning, stacklevel=2)
        LIVE_SIMULATORS.add(self._simulator)
        self._generators = [np.random.default_rng() for _ in range(num_envs)]

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        LIVE_SIMULATORS.add(self._simulator)

    def reset(
        self, *, seed: int | list[int] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, Info]:
        """World i gets the episodes of a single environment seeded with `seed + i`.

        The one option is Gymnasium's `reset_mask`, which says which worlds to reset.
        """
        _refuse_options(options, "reset_mask")
        chosen = np.asarray((options or {}).get("reset_mask", np.ones(self.num_envs)), bool)
        if chosen.shape != (self.num_envs,):
            raise InputError(f"expected {self.num_envs} truth values, got the shape {chosen.shape}", field="reset_mask")
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
            seed = [int(seed) + world for world in range(self.num_envs)]
        if seed is not None and len(seed) != self.num_envs:
            raise InputError(f"expected {self.num_envs} seeds, got {len(seed)}", field="seed")
        for world in np.flatnonzero(chosen).tolist():
            own = None if seed is None else seed[world]
            if own is not None:
                self._generators[world] = np.random.default_rng(own)
            self._restart(world, own)
        info = flagged(self._first_info(), chosen) | {"_action_mask": np.ones(self.num_envs, bool)}
        return self._simulator.observations.copy(), info

    def step(self, actions: ArrayLike) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, Info]:
        episodes = self._simulator.episodes
        rewards, info = self._advance(self._form.codes(actions, self.num_envs), autoreset=True)
        info = flagged(info, np.ones(self.num_envs, bool))
        observations = self._simulator.observations.copy()
        return observations, rewards, episodes["terminated"].copy(), episodes["truncated"].copy(), info

    def action_masks(self) -> np.ndarray:
        """For sb3-contrib: 14,400 truth values for each world or, for factored actions, 16 + 60 + 5 + 3."""
        return self._form.masks(expand(self._simulator.masks))

    def road_users(self) -> "pd.DataFrame":
        """A track table of this tick, with each world's number as its `drive`. The ego has id 0."""
        from duecare.envs.sim.tracks import tracks_now

        self._check_started()
        return tracks_now(self._simulator)

    def render(self) -> tuple[np.ndarray, ...] | None:
        from duecare.envs.render import draw_world

        if self.render_mode is None:
            return None
        return tuple(draw_world(self._simulator, world) for world in range(self.num_envs))

    def close_extras(self, **kwargs: object) -> None:
        LIVE_SIMULATORS.discard(self._simulator)

    def _restart(self, world: int, seed: int | None = None) -> None:
        """A seed means the episode that it does in an evaluation. Those that follow are drawn from it."""
        self._simulator.reset(world, int(self._generators[world].integers(2**63) if seed is None else seed))

    def _first_info(self) -> Info:
        return batch_info(self._simulator, self._form, running_totals(self._simulator))

    def _check_started(self) -> None:
        if len(self._simulator.roads) < self.num_envs:
            raise gym.error.ResetNeeded("call reset first")

    def _advance(self, codes: np.ndarray, autoreset: bool = False) -> tuple[np.ndarray, Info]:
        """Step the simulator. A world that had finished stands still or, with `autoreset`, begins its next episode."""
        self._check_started()
        simulator = self._simulator
        episodes = simulator.episodes
        finished = episodes["terminated"] | episodes["truncated"]
        before = running_totals(simulator)
        rewards = simulator.step(codes, self.ticks_per_step)
        if self._most_steps:
            episodes["truncated"] |= episodes["decisions"] >= self._most_steps
        for world in np.flatnonzero(finished).tolist() if autoreset else ():
            self._restart(world)
            for totals in before.values():
                totals[world] = 0
        info = batch_info(simulator, self._form, before)
        if self._reward is not None:
            for world in np.flatnonzero(~finished).tolist():
                rewards[world] = own_reward(self._reward, world_info(info, world))
        return rewards, info


def parts_of(env: object) -> tuple[Simulator, ActionForm, int]:
    """The simulator, the action form and the ticks per step behind one of our environments, however it is wrapped."""
    inner = getattr(env, "unwrapped", None)
    batch = inner._batch if isinstance(inner, DrivingEnv) else inner
    if not isinstance(batch, DrivingVectorEnv):
        problem = f"expected what gym.make or gym.make_vec gives for a duecare id, got {type(env).__name__}"
        raise InputError(problem, field="env")
    batch._check_started()
    return batch._simulator, batch._form, batch.ticks_per_step


def _refuse_options(options: dict[str, Any] | None, *known: str) -> None:
    if unknown := [name for name in options or () if name not in known]:
        takes = f"only {known[0]!r}" if known else "none"
        problem = f"reset takes {takes}, got {unknown}; give settings to gym.make, and pick the episode by `seed`"
        raise InputError(problem, field="options")


class DrivingEnv(gym.Env):
    """One world. Keyword arguments are those of the vector environment."""

    metadata = _METADATA

    def __init__(
        self,
        scenario: ScenarioArgument | None,
        ticks_per_step: int = TICKS_PER_STEP,
        render_mode: str | None = None,
        **settings: Any,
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

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[np.ndarray, Info]:
        """A `seed` from an evaluation's episodes.csv begins that episode. There are no options."""
        _refuse_options(options)
        super().reset(seed=int(seed) if isinstance(seed, np.integer) else seed)
        self._batch._generators[0] = self.np_random
        self._batch._restart(0, seed)
        return self._simulator.observations[0].copy(), world_info(self._batch._first_info(), 0)

    def step(self, action: ArrayLike) -> tuple[np.ndarray, float, bool, bool, Info]:
        rewards, info = self._batch._advance(self._batch._form.codes(action))
        episode = self._simulator.episodes[0]
        observation = self._simulator.observations[0].copy()
        return observation, rewards.item(), bool(episode["terminated"]), bool(episode["truncated"]), world_info(info, 0)

    def action_masks(self) -> np.ndarray:
        """For sb3-contrib: 14,400 truth values or, for factored actions, 16 + 60 + 5 + 3."""
        return self._batch.action_masks()[0]

    def road_users(self) -> "pd.DataFrame":
        """A track table of this tick: everyone, seen or not, in the world frame. The ego has id 0."""
        return self._batch.road_users()

    def close(self) -> None:
        self._batch.close()

    def render(self) -> Any:
        frames = self._batch.render()
        return frames and frames[0]
