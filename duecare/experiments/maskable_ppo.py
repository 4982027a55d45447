"""sb3-contrib's MaskablePPO on the batched simulator.

It picks each of an action's four factors with a head of its own. One head of 14,400 logits would spend the budget on
the softmax. A mask per factor can let a forbidden combination through, which the simulator replaces with a safe one.
"""

import time
from typing import Any

import gymnasium as gym
import numpy as np
from sb3_contrib import MaskablePPO
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env import VecEnv, VecNormalize
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices

from duecare.actions import space
from duecare.envs.sim.observation import BOUND, OBSERVATION_SIZE
from duecare.experiments.runs import CURVE_EPISODES, CURVE_POINTS, Worlds
from duecare.experiments.study import Study
from duecare.models.qnet.policy import one_torch_thread
from duecare.training.actor import TRAINING_SEEDS

SETTINGS: dict[str, Any] = {"n_steps": 8, "batch_size": 256, "n_epochs": 4, "gae_lambda": 0.9, "ent_coef": 0.003}
LEARNING_RATE = 1e-3  # at the start; it falls with the budget


class PpoPolicy:
    """Takes the likeliest choice of each factor."""

    def __init__(self, model: MaskablePPO) -> None:
        self._model = model

    @one_torch_thread()
    def act(self, scenes: np.ndarray, masks: np.ndarray, observations: np.ndarray) -> np.ndarray:
        factors, _ = self._model.predict(observations, action_masks=factor_masks(masks), deterministic=True)
        return np.ravel_multi_index(tuple(factors.T), space.SHAPE)


def factor_masks(masks: np.ndarray) -> np.ndarray:
    """Per world, the four factors' masks end to end."""
    free = np.ones((len(masks), space.MIXINGS + space.LEVELS), bool)
    return np.hstack([masks["lateral"].any(axis=1), masks["longitudinal"].any(axis=1), free])


@one_torch_thread()
def train_ppo(
    study: Study, seed: int, cpu_seconds: float, points: int = CURVE_POINTS
) -> tuple[PpoPolicy, list[dict[str, float]]]:
    """The policy after so much CPU time, and its curve."""
    settings = study.training
    spent = 0.0
    env = _Env(Worlds(settings.worlds, study.sim), settings.ticks_per_step, seed)
    model = MaskablePPO(
        "MlpPolicy",
        VecNormalize(env, norm_obs=False, gamma=settings.discount),
        learning_rate=lambda _: LEARNING_RATE * max(1 - spent / cpu_seconds, 0.05),
        gamma=settings.discount,
        policy_kwargs={"net_arch": [settings.network.width] * 2},
        seed=seed,
        device="cpu",
        **SETTINGS,
    )
    model.set_logger(Logger(None, []))
    policy = PpoPolicy(model)
    curve: list[dict[str, float]] = []
    while len(curve) < points:
        while spent < cpu_seconds * (len(curve) + 1) / points:
            started = time.process_time()
            model.learn(1, reset_num_timesteps=False)  # one rollout and its updates
            spent += time.process_time() - started
        figures = study.measure(policy, settings.ticks_per_step, study.episodes[:CURVE_EPISODES])
        curve.append({"steps": model.num_timesteps, "cpu_seconds": spent} | figures)
    return policy, curve


class _Env(VecEnv):
    """Stable-Baselines3 has its own vector interface, in which an episode restarts in the step that ends it."""

    def __init__(self, worlds: Worlds, ticks: int, seed: int) -> None:
        self._worlds = worlds
        self._ticks = ticks
        self._random = np.random.default_rng(seed)
        observations = gym.spaces.Box(-BOUND, BOUND, (OBSERVATION_SIZE,), np.float32)
        super().__init__(len(worlds.masks), observations, gym.spaces.MultiDiscrete(list(space.SHAPE)))

    def reset(self) -> np.ndarray:
        for world in range(self.num_envs):
            self._restart(world)
        return self._worlds.observations.copy()

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = np.ravel_multi_index(tuple(actions.T), space.SHAPE)

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        worlds = self._worlds
        rewards = worlds.step(self._actions, self._ticks)
        done = worlds.episodes["terminated"] | worlds.episodes["truncated"]
        infos: list[dict[str, Any]] = [{} for _ in done]
        for world in np.flatnonzero(done).tolist():
            infos[world]["terminal_observation"] = worlds.observations[world].copy()
            infos[world]["TimeLimit.truncated"] = bool(worlds.episodes["truncated"][world])
            self._restart(world)
        return worlds.observations.copy(), rewards.astype(np.float32), done, infos

    def env_method(self, method_name: str, *_: object, **__: object) -> Any:
        """`action_masks` is the only one."""
        return factor_masks(self._worlds.masks)

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [None] * self.num_envs

    def set_attr(self, attr_name: str, value: object, indices: VecEnvIndices = None) -> None:
        raise AttributeError(attr_name)

    def env_is_wrapped(self, wrapper_class: type[gym.Wrapper], indices: VecEnvIndices = None) -> list[bool]:
        return [False] * self.num_envs

    def close(self) -> None:
        """There is nothing to release."""

    def _restart(self, world: int) -> None:
        self._worlds.reset(world, int(self._random.integers(*TRAINING_SEEDS)))
