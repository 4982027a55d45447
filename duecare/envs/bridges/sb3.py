"""Our native batch as a Stable-Baselines3 VecEnv. Importing this imports Stable-Baselines3, and with it torch."""

from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from duecare.core.errors import InputError
from duecare.envs.gym_env import DrivingVectorEnv
from duecare.envs.step_info import Info, world_info

_PER_WORLD = ("action_masks", "render")  # the methods that answer with a row for each world


class BatchVecEnv(VecEnv):
    """Unlike Gymnasium's, a VecEnv resets a world on the step that ends its episode, and gives a list of infos."""

    def __init__(self, batch: DrivingVectorEnv) -> None:
        self._batch = batch
        self._actions = np.zeros(0)
        self._returns = np.zeros(batch.num_envs)
        self._lengths = np.zeros(batch.num_envs, int)
        super().__init__(batch.num_envs, batch.single_observation_space, batch.single_action_space)

    def reset(self) -> np.ndarray:
        seeds: Any = self._seeds
        options = {name: value for own in self._options for name, value in own.items()}
        observations, info = self._batch.reset(seed=seeds, options=options)
        self.reset_infos = _listed(info, range(self.num_envs))
        self._reset_seeds()
        self._reset_options()
        self._returns[:] = self._lengths[:] = 0
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, terminated, truncated, info = self._batch.step(self._actions)
        infos = _listed(info, range(self.num_envs))
        self._returns += rewards
        self._lengths += 1
        for own, cut_short in zip(infos, (truncated & ~terminated).tolist(), strict=True):
            own["TimeLimit.truncated"] = cut_short
        done = terminated | truncated
        if ended := np.flatnonzero(done).tolist():
            for world in ended:
                infos[world]["terminal_observation"] = observations[world]
                infos[world]["episode"] = {"r": self._returns.item(world), "l": self._lengths.item(world)}  # as Monitor
                infos[world]["is_success"] = infos[world]["success"]
            observations, info = self._batch.reset(options={"reset_mask": done})
            for world, first in zip(ended, _listed(info, ended), strict=True):
                self.reset_infos[world] = first
            self._returns[done] = self._lengths[done] = 0
        return observations, rewards.astype(np.float32), done, infos

    def close(self) -> None:
        self._batch.close()

    def get_images(self) -> list[np.ndarray | None]:
        return list(self._batch.render() or [None] * self.num_envs)

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self._batch, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise InputError("the worlds share their settings; give them to gym.make_vec", field=attr_name)

    def env_method(self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any) -> list[Any]:
        worlds = self._get_indices(indices)
        if method_name == "road_users":
            table = self._batch.road_users()
            return [table[table["drive"] == str(world)].reset_index(drop=True) for world in worlds]
        if method_name not in _PER_WORLD:
            raise InputError(f"expected road_users, action_masks or render, got {method_name!r}", field="method_name")
        rows = getattr(self._batch, method_name)(*args, **kwargs)
        return [None if rows is None else rows[world] for world in worlds]

    def env_is_wrapped(self, wrapper_class: type[gym.Wrapper], indices: VecEnvIndices = None) -> list[bool]:
        """It does a Monitor's job itself."""
        return [wrapper_class.__name__ == "Monitor" for _ in self._get_indices(indices)]


def _listed(info: Info, worlds: range | list[int]) -> list[Info]:
    plain = _unflagged(info)
    return [world_info(plain, world) for world in worlds]


def _unflagged(info: Info) -> Info:
    return {name: _unflagged(rows) if isinstance(rows, dict) else rows for name, rows in info.items() if name[0] != "_"}
