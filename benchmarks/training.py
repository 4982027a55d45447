"""CPU seconds of training until a policy's return on `exit` passes IDM's, beside two MaskablePPOs, on one core each.

Learning rates fall with the budget, so each budget is a run of its own. Start-up and measuring are not counted.
Ours has the settings of configs/quick.yaml.
"As it comes" is MaskablePPO with its defaults on `gym.make`. "Fitted" has 256 worlds and a head per factor.
"""

import sys
import time
from pathlib import Path

import gymnasium as gym
import numpy as np
import torch
from sb3_contrib import MaskablePPO

from duecare.actions.mask import expand
from duecare.envs.settings import SimSettings
from duecare.envs.sim.fleet import Fleet
from duecare.experiments import maskable_ppo
from duecare.experiments.study import SCENARIO, Study
from duecare.jobs.config import read_config
from duecare.models.baselines import Idm
from duecare.models.qnet.policy import QPolicy
from duecare.training.actor import HELD_OUT_SEED
from duecare.training.learner import Learner
from duecare.training.loop import History, rounds
from duecare.training.settings import TrainingSettings

SEED, MARGIN = int(sys.argv[1]) if len(sys.argv) > 1 else 0, 10
QUICK = Path(__file__).parents[1] / "configs" / "quick.yaml"
STUDY = Study(Path(), "", SimSettings(), TrainingSettings(), 1, range(HELD_OUT_SEED, HELD_OUT_SEED + 200), "")


class Flat:
    def __init__(self, model):
        self.model = model

    def act(self, scenes, masks, observations):
        policy = self.model.policy
        with torch.inference_mode():  # its likeliest allowed action, without the distribution that `predict` builds
            logits = policy.action_net(policy.mlp_extractor.forward_actor(torch.tensor(observations)))
        return np.where(expand(masks), logits.numpy(), -np.inf).argmax(axis=1)


def ours(steps):
    settings = read_config(QUICK, [f"training.steps={steps}", f"training.seed={SEED}"]).training
    learner, start = Learner(settings), None
    for _ in rounds(Fleet(SCENARIO, settings.worlds, settings.with_stressed_reward(STUDY.sim)), learner, History()):
        start = start or time.process_time()  # the first round loads the kernels
    return time.process_time() - start, QPolicy(learner.average)


def fitted(seconds):
    policy, curve = maskable_ppo.train_ppo(STUDY, SEED, seconds, points=1)
    return curve[-1]["cpu_seconds"], policy


def as_it_comes(seconds):
    model, start = MaskablePPO("MlpPolicy", gym.make("duecare/Exit-v0"), seed=SEED), time.process_time()
    while time.process_time() - start < seconds:
        model.learn(1, reset_num_timesteps=False)
    return time.process_time() - start, Flat(model)


def race(name, train, budgets, to_beat):
    for budget in budgets:
        seconds, policy = train(budget)
        earned = STUDY.measure(policy)["return_mean"]
        print(f"{name:25} {seconds:6.1f} s, return {earned:6.1f}{', past IDM' if earned > to_beat else ''}", flush=True)
        if earned > to_beat:
            break
    return seconds


if __name__ == "__main__":
    torch.set_num_threads(1)
    idm = STUDY.measure(Idm())["return_mean"]
    print(f"IDM returns {idm:.1f} on {len(STUDY.episodes)} simulated episodes")
    own = race("duecare", ours, [1500 * 2**power for power in range(7)], idm)
    race("MaskablePPO, fitted", fitted, [own * times for times in (1, 2, 4, MARGIN)], idm)
    race("MaskablePPO, as it comes", as_it_comes, [MARGIN * own], idm)
