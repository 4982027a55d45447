"""Vehicle-ticks per CPU second at 33 vehicles, beside highway-env in the same run, on one core each."""

import time

import gymnasium as gym
import highway_env  # noqa: F401
import numpy as np

from duecare.actions import encode, space

VEHICLES, SECONDS = 33, 5.0


def rate(step):
    """`step` returns how many vehicle-ticks it simulated."""
    step()
    done, start = 0, time.process_time()
    while time.process_time() - start < SECONDS:
        done += step()
    return done / (time.process_time() - start)


def peer():
    config = {"vehicles_count": VEHICLES - 1, "simulation_frequency": 10, "policy_frequency": 1}
    env = gym.make("highway-v0", config=config)
    env.reset(seed=0)

    def step():
        if any(env.step(1)[2:4]):
            env.reset()
        return VEHICLES * 10

    return rate(step)


def single():
    env, cruise = gym.make("duecare/Highway-v0", vehicles=VEHICLES), encode(9, space.AT_THE_LIMIT)
    env.reset(seed=0)

    def step():
        if any(env.step(cruise)[2:4]):
            env.reset()
            return 0  # the last step of an episode is cut short, so it is not counted
        return VEHICLES * 10

    return rate(step)


def vector():
    envs = gym.make_vec("duecare/Highway-v0", num_envs=256, vehicles=VEHICLES)
    envs.reset(seed=0)
    cruise = np.full(256, encode(9, space.AT_THE_LIMIT))

    def step():
        _, _, terminated, truncated, info = envs.step(cruise)
        return VEHICLES * 10 * int((info["_action"] & ~terminated & ~truncated).sum())

    return rate(step)


if __name__ == "__main__":
    theirs = peer()
    print(f"highway-env             {theirs:12,.0f} vehicle-ticks/s")
    for name, ours in (("duecare, single env", single()), ("duecare, 256 envs", vector())):
        print(f"{name:23} {ours:12,.0f} vehicle-ticks/s, {ours / theirs:,.0f} times")
