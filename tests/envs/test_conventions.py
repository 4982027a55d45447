"""What programs written for any Gymnasium environment expect of ours."""

import copy
import pickle
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

import duecare
from duecare import InputError
from duecare.actions import encode, space
from tests.envs.recorded.test_recorded import track

CRUISE = encode(9, space.AT_THE_LIMIT)
COPIES = {"deepcopy": copy.deepcopy, "pickle": lambda env: pickle.loads(pickle.dumps(env))}


def recording(folder, speed=20.0):
    tracks = [track("a", 0, 0, speed), track("b", 60, 0, 18.0), track("c", 30, 3.5, 22.0, start=1.0)]
    pd.concat(tracks).to_csv(folder / "tracks.csv", index=False)
    return folder / "tracks.csv"


def go_on(env, steps=4):
    """Through the rest of this episode's steps, and into the next episode."""
    return [*(env.step(CRUISE) for _ in range(steps)), env.reset(), env.step(CRUISE)]


@pytest.mark.parametrize("how", COPIES)
@pytest.mark.parametrize("scenario", ["exit", "junction", "parking", "town", "recording"])
def test_a_copy_goes_on_as_the_original_does(scenario, how, tmp_path):
    settings = {"others": "idm"} if scenario == "recording" else {"traffic": "worst"}
    scenario = recording(tmp_path) if scenario == "recording" else scenario
    env = gym.make("duecare/Replay-v0", scenario=scenario, **settings)
    env.reset(seed=1)
    env.step(CRUISE)
    twin = COPIES[how](env)
    assert twin.unwrapped.road_users().equals(env.unwrapped.road_users())
    np.testing.assert_equal(go_on(twin), go_on(env))


def test_a_pickle_goes_on_in_another_process(tmp_path):
    envs = gym.make_vec("duecare/Exit-v0", num_envs=2, max_episode_steps=2)
    envs.reset(seed=0)
    envs.step([CRUISE] * 2)
    trace = f"[envs.step([{CRUISE}] * 2)[0].tolist() for _ in range(4)]"
    code = f"import pickle, sys; envs = pickle.load(sys.stdin.buffer); print({trace})"
    there = subprocess.run([sys.executable, "-c", code], input=pickle.dumps(envs), capture_output=True, check=True)
    assert there.stdout.decode().strip() == str(eval(trace, {"envs": envs}))


def test_a_pickle_of_a_recording_that_has_changed_is_refused(tmp_path):
    env = gym.make("duecare/Replay-v0", scenario=recording(tmp_path), ego="b")
    env.reset(seed=0)
    stored = pickle.dumps(env)
    recording(tmp_path, speed=15.0)
    with pytest.raises(InputError, match="has changed"):
        pickle.loads(stored)


@pytest.mark.parametrize("actions", ["discrete", "factored", "continuous"])
def test_reset_and_step_give_the_same_info(actions):
    def layout(info):
        return {
            name: layout(value) if isinstance(value, dict) else (np.shape(value), np.asarray(value).dtype)
            for name, value in info.items()
        }

    for env in (gym.make("duecare/Exit-v0", actions=actions), gym.make_vec("duecare/Exit-v0", 2, actions=actions)):
        assert layout(env.reset(seed=0)[1]) == layout(env.step(env.action_space.sample())[4])


def test_the_vector_env_truncates_as_gymnasiums_time_limit_does():
    ours, theirs = (
        gym.make_vec("duecare/Highway-v0", 2, mode, max_episode_steps=3) for mode in ("vector_entry_point", "sync")
    )
    np.testing.assert_equal(ours.reset(seed=0), theirs.reset(seed=0))
    steps = [ours.step([CRUISE] * 2) for _ in range(8)]
    np.testing.assert_equal(steps, [theirs.step([CRUISE] * 2) for _ in range(8)])
    assert [bool(step[3][0]) for step in steps] == [False, False, True, False] * 2


def test_options_are_used_or_refused():
    envs = gym.make_vec("duecare/Highway-v0", 2)
    first, _ = envs.reset(seed=0)
    second, _ = envs.reset(options={"reset_mask": np.array([False, True])})
    assert (first == second).all(axis=1).tolist() == [True, False]
    for env in (envs, gym.make("duecare/Highway-v0")):
        with pytest.raises(InputError, match=r"options.*vehicles"):
            env.reset(options={"vehicles": 3})


@pytest.mark.parametrize("scenario", ["exit", "recording"])
def test_the_seed_of_an_evaluated_episode_replays_it(scenario, tmp_path):
    scenario = recording(tmp_path) if scenario == "recording" else scenario
    episodes = duecare.evaluate(lambda *_: CRUISE, scenario, episodes=2, seed=3, workers=1).tables["episodes"]
    env = gym.wrappers.RecordEpisodeStatistics(gym.make("duecare/Replay-v0", scenario=scenario, ticks_per_step=1))
    _, info = env.reset(seed=episodes["seed"][1])
    while "episode" not in info:
        info = env.step(CRUISE)[4]
    assert (info["episode"]["l"], info["episode"]["r"]) == (episodes["ticks"][1], pytest.approx(episodes["return"][1]))
