"""In what share of its decisions does a policy name a goal that shapes its next seconds of driving?

    python benchmarks/meaning.py pretrained planner

A car, a limit or a line shapes the drive if moving it 20 m on or back moves where the action plans to be in 5 s by over
0.25 m. A share of the speed limit names no such thing, and counts as it stands. The driving is simulated.
"""

import sys

import numpy as np
import pandas as pd

from duecare.actions import space
from duecare.actions.goals import longitudinal_profile
from duecare.actions.profiles import Profile, state_at
from duecare.envs.scenarios import SCENARIOS
from duecare.envs.settings import SimSettings
from duecare.evaluation.episodes import run_episodes
from duecare.models.loading import load_policy

SEEDS = range(2 * 10**9, 2 * 10**9 + 20)
EVERY = 10  # decisions
SHIFT, SECONDS, NOTICED = 20.0, 5.0, 0.25


class Watched:
    def __init__(self, policy):
        self.policy = policy
        self.calls = 0
        self.named = []  # for each decision that names a thing, whether that shapes the drive
        self.plain = 0

    def act(self, scenes, masks, observations):
        actions = self.policy.act(scenes, masks, observations)
        self.calls += 1
        for row in range(len(scenes)) if self.calls % EVERY == 0 else ():
            goal = space.decode(actions[row]).longitudinal
            if space.FIRST_SPEED <= goal < space.SLOW_FOR_SIGN:
                self.plain += 1
            else:
                ends = [planned(scenes[row : row + 1].copy(), actions[row], shift) for shift in (-SHIFT, 0, SHIFT)]
                self.named.append(np.ptp(ends) > NOTICED)
        return actions


def planned(scenes, action, shift):
    lateral, goal, mixing, level = space.decode(action)
    if goal < space.FIRST_SPEED:
        scenes["cars"]["s"][0, goal // space.GOALS_PER_CAR] += shift
    else:
        scenes["slow_at" if goal == space.SLOW_FOR_SIGN else "stop_at"] += shift
    profile = Profile.blank()
    lane = lateral // space.LANE_POSITIONS
    longitudinal_profile(profile, scenes[0], goal, lane, level, space.LONGITUDINAL_WAITS[mixing])
    return state_at(profile, SECONDS)[0]


def main():
    rows = []
    for name in sys.argv[1:] or ["pretrained"]:
        for scenario in SCENARIOS:
            policy = Watched(load_policy(name, SimSettings()))
            run_episodes(scenario, policy, SimSettings(), SEEDS)
            count = policy.plain + len(policy.named)
            rows.append((name, scenario, (policy.plain + sum(policy.named)) / count, len(policy.named) / count))
    table = pd.DataFrame(rows, columns=["policy", "scenario", "meaningful", "names a thing"])
    print(table.round(3).to_string(index=False))
    print(table.drop(columns="scenario").groupby("policy").mean().round(3))


if __name__ == "__main__":
    main()
