"""Stable-Baselines3 on the native batch, and its models in `evaluate`."""

import gymnasium as gym
import numpy as np
import pytest
from sb3_contrib import MaskablePPO
from stable_baselines3 import SAC
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import VecNormalize

import duecare
from duecare import InputError
from duecare.envs.bridges import as_sb3


def test_it_equals_stable_baselines_own_batch_of_single_envs():
    settings = {"actions": "factored", "max_episode_steps": 4}
    ours = as_sb3(gym.make_vec("duecare/Exit-v0", 3, **settings))
    theirs = make_vec_env(lambda: gym.make("duecare/Exit-v0", **settings), 3)
    ours.seed(5)
    theirs.seed(5)
    np.testing.assert_equal(ours.reset(), theirs.reset())
    for actions in np.random.default_rng(0).integers((16, 60, 5, 3), size=(9, 3, 4)):
        (*got, infos), (*expected, their_infos) = ours.step(actions), theirs.step(actions)
        np.testing.assert_equal(got, expected)
        np.testing.assert_equal(ours.env_method("action_masks"), theirs.env_method("action_masks"))
        for info, their_info in zip(infos, their_infos, strict=True):
            if episode := their_info.pop("episode", None):
                assert info["episode"] == pytest.approx({"r": episode["r"], "l": 4})
            np.testing.assert_equal({name: info[name] for name in their_info}, their_info)


@pytest.mark.parametrize("actions", ["factored", "continuous"])
def test_evaluate_gives_a_model_the_return_that_its_own_library_does(actions):
    envs = VecNormalize(as_sb3(gym.make_vec("duecare/Exit-v0", 1, actions=actions, ticks_per_step=20)))
    if actions == "factored":
        from sb3_contrib.common.maskable.evaluation import evaluate_policy as theirs

        model = MaskablePPO("MlpPolicy", envs, n_steps=16, batch_size=16, n_epochs=1, seed=0).learn(16)
    else:
        theirs = evaluate_policy
        model = SAC("MlpPolicy", envs, buffer_size=20, learning_starts=14, batch_size=4, seed=0).learn(16)
    envs.training = False
    envs.seed(0)
    result = duecare.evaluate(model, "exit", episodes=1, workers=1)
    assert result["decision_period"] == 2.0 and result["policy"] == type(model).__name__
    assert result["return_mean"] == pytest.approx(theirs(model, envs, n_eval_episodes=1)[0], rel=1e-4)

    model.env = None
    assert "ticks_per_step" in duecare.evaluate(model.predict, "exit", episodes=1, workers=1)["warnings"][0]
    with pytest.raises(InputError, match=f"has {actions} actions"):
        duecare.evaluate(model, "exit", actions="discrete")


def test_only_the_native_batch_is_taken():
    with pytest.raises(InputError, match="make_vec"):
        as_sb3(gym.make("duecare/Highway-v0"))
