import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from duecare import InputError, rss
from duecare.actions import encode, space

IDS = [name for name, spec in gym.registry.items() if name.startswith("duecare/") and spec.kwargs["scenario"]]
CRUISE = encode(9, space.AT_THE_LIMIT)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", IDS)
def test_check_env_is_clean(name):
    check_env(gym.make(name, render_mode="rgb_array").unwrapped)


def test_masks_and_named_rewards():
    env = gym.make("duecare/Exit-v0")
    _, info = env.reset(seed=0)
    assert (info["action_mask"].dtype, info["action_mask"].shape) == (np.int8, (14400,))
    np.testing.assert_array_equal(env.unwrapped.action_masks(), info["action_mask"].astype(bool), strict=True)
    masked = np.argmin(info["action_mask"])
    _, reward, _, _, after = env.step(masked)
    assert after["action_replaced"] and info["action_mask"][after["action"]]
    assert sum(after["reward_terms"].values()) == pytest.approx(reward)


def test_staying_in_lane_misses_the_exit():
    env, done = gym.make("duecare/Exit-v0"), False
    env.reset(seed=0)
    while not done:
        _, _, done, _, info = env.step(CRUISE)
    assert not info["success"] and info["reward_terms"]["route"] < -20


def test_the_same_seed_gives_the_same_episode_in_a_new_process():
    code = f"""import gymnasium, duecare
env = gymnasium.make("duecare/Exit-v0", traffic="worst")
env.reset(seed=5)
trace = str([env.step({CRUISE})[0].tolist() for _ in range(10)])"""
    here = {}
    exec(code, here)
    there = subprocess.run([sys.executable, "-c", f"{code}\nprint(trace)"], capture_output=True, text=True, check=True)
    assert there.stdout.strip() == here["trace"]


def test_the_vector_env_equals_gymnasiums_batch_of_single_ones():
    ours, theirs = (
        gym.make_vec("duecare/Exit-v0", num_envs=3, vectorization_mode=mode, traffic="reckless")
        for mode in ("vector_entry_point", "sync")
    )
    random, endings = np.random.default_rng(0), 0
    *_, info = ours.reset(seed=3)
    theirs.reset(seed=3)
    for _ in range(130):
        actions = [random.choice(np.flatnonzero(mask)) for mask in info["action_mask"]]
        (*got, info), (*expected, their_info) = ours.step(actions), theirs.step(actions)
        np.testing.assert_equal(got, expected)
        np.testing.assert_array_equal(info["action_mask"], their_info["action_mask"])
        endings += (got[2] | got[3]).sum()
    assert endings >= 6


def test_a_waiting_goal_starts_when_its_action_is_chosen_on_every_tick():
    env = gym.make("duecare/Highway-v0", vehicles=1, ticks_per_step=1)
    env.reset(seed=0)
    speeds = [env.step(encode(9, space.FIRST_SPEED, 1, 2))[4]["speed"] for _ in range(20)]
    changes = np.diff(speeds)  # the pedals ease in over the last ticks of the wait
    assert np.abs(changes[:11]).max() < 1e-6 and (changes[15:] < -0.25).all()


def test_roads_and_density_vary_by_seed():
    env, seen = gym.make("duecare/Highway-v0"), set()
    for seed in range(30):
        env.reset(seed=seed)
        seen.add((env.unwrapped.scene["lane_max"], env.unwrapped.scene["speed_limit"]))
    assert len(seen) >= 7


def test_rendering_shows_the_ego():
    env = gym.make("duecare/Exit-v0", render_mode="rgb_array")
    env.reset(seed=0)
    assert tuple(env.render()[180, 336]) == (0x56, 0xB4, 0xE9)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"vehicles": 5000}, "do not fit"),
        ({"vehicels": 5}, "did you mean 'vehicles'"),
        ({"ticks_per_step": 0}, "ticks_per_step"),
        ({"rss": {"human": {"response_time": 0.05}}}, "at least one tick"),
        ({"rss": {"human": {"response_time": 2}}}, "freeze"),
        ({"rss": rss.Roles(human=rss.Params(lat_brake_min=2))}, "must not exceed lat_accel_max"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        gym.make("duecare/Highway-v0", **settings)


@pytest.mark.parametrize("action", [-1, 14400, 1.5])
def test_bad_actions_are_refused(action):
    env = gym.make("duecare/Highway-v0").unwrapped
    env.reset(seed=0)
    with pytest.raises(InputError, match="0 to 14399"):
        env.step(action)


def test_maskable_ppo_runs_unchanged():
    from sb3_contrib import MaskablePPO

    env = gym.make("duecare/Exit-v0")
    model = MaskablePPO("MlpPolicy", env, n_steps=32, batch_size=32, n_epochs=1, seed=0).learn(64)
    observation, info = env.reset(seed=0)
    assert info["action_mask"][model.predict(observation, action_masks=env.unwrapped.action_masks())[0]]


def test_gymnasiums_vector_wrappers_count_whole_episodes():
    envs = gym.wrappers.vector.RecordEpisodeStatistics(gym.make_vec("duecare/Highway-v0", num_envs=2, vehicles=3))
    envs = gym.wrappers.vector.DictInfoToList(gym.wrappers.vector.NormalizeObservation(envs))
    single = gym.wrappers.RecordEpisodeStatistics(gym.make("duecare/Highway-v0", vehicles=3))
    envs.reset(seed=3)
    single.reset(seed=4)
    theirs, ours = [], []
    while len(ours) < 2:
        ours += [info["episode"] for info in envs.step(np.full(2, CRUISE))[-1][1:] if "episode" in info]
    while len(theirs) < 2:
        if episode := single.step(CRUISE)[-1].get("episode"):
            theirs.append(episode)
            single.reset()
    assert [(one["l"], pytest.approx(one["r"])) for one in ours] == [(one["l"], one["r"]) for one in theirs]
