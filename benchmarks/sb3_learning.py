"""Stable-Baselines3 learning `highway` under the shield: `python benchmarks/sb3_learning.py ppo|sac [CPU minutes]`.

PPO has factored actions and their masks, and SAC continuous ones. Each is evaluated before and after.
"""

import sys
import time

import gymnasium as gym
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import SAC
from stable_baselines3.common.callbacks import BaseCallback

import duecare
from duecare.envs.bridges import as_sb3

EPISODES = 40
EVALUATION_SEED = 1  # training's first episodes have the seeds 0, 1, 2 and so on, as those of evaluation seed 0 do


class Watch(BaseCallback):
    """Counts training's episodes and collisions, and ends it after `seconds` of CPU time."""

    def __init__(self, seconds):
        super().__init__()
        self.end = time.process_time() + seconds
        self.episodes = self.collisions = 0

    def _on_step(self):
        self.episodes += self.locals["dones"].sum()
        self.collisions += sum(info["collided"] for info in self.locals["infos"])
        return time.process_time() < self.end


def ppo():
    envs = as_sb3(gym.make_vec("duecare/Highway-v0", 32, actions="factored", reward=scaled))
    return MaskablePPO("MlpPolicy", envs, n_steps=32, batch_size=256, n_epochs=4, learning_rate=1e-3, gamma=0.9, seed=0)


def sac():
    envs = as_sb3(gym.make_vec("duecare/Highway-v0", 8, actions="continuous"))
    small = {"net_arch": [64, 64]}
    return SAC("MlpPolicy", envs, learning_rate=1e-3, gamma=0.9, learning_starts=2000, policy_kwargs=small, seed=0)


def scaled(terms, info):
    """PPO clips the gradient of its two networks together, so large values would drown the policy's."""
    return sum(terms.values()) / 5


def show(label, policy, **keywords):
    result = duecare.evaluate(policy, "highway", episodes=EPISODES, seed=EVALUATION_SEED, workers=1, **keywords)
    low, high = result["intervals"]["return_mean"]
    print(
        f"{label}: return {result['return_mean']:.1f} ({low:.1f} to {high:.1f}), {result['speed_mean']:.1f} m/s, "
        f"success {result['success_rate']:.0%}, {result['collisions']} collisions"
    )


def main(name="ppo", minutes="2"):
    torch.set_num_threads(1)
    model = {"ppo": ppo, "sac": sac}[name]()
    show("Untrained", model)
    model.learn(10**9, callback=(watch := Watch(60 * float(minutes))))
    print(f"Training: {model.num_timesteps:,} steps, {watch.episodes:,} episodes, {watch.collisions} collisions")
    show("Trained", model)
    for baseline in ("idm", "planner"):
        show(baseline, baseline, ticks_per_step=10)


if __name__ == "__main__":
    main(*sys.argv[1:])
