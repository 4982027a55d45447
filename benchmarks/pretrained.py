"""The pretrained policy in every scenario, beside IDM and the planner on the same simulated episodes.

    python benchmarks/pretrained.py [EPISODES] [POLICY]

Brackets are paired 95% intervals of the difference in return. The last three columns are its success on half as many
episodes in `worst` traffic, and in `normal` traffic on wet and icy roads.
"""

import sys

import numpy as np
from scipy.stats import t as student

from duecare.core.parallel.workers import use_workers
from duecare.envs.scenarios import SCENARIOS
from duecare.envs.settings import SimSettings
from duecare.evaluation.episodes import run_episodes
from duecare.models.loading import load_policy

EPISODES = int(sys.argv[1]) if len(sys.argv) > 1 else 100
POLICY = sys.argv[2] if len(sys.argv) > 2 else "pretrained"
FIRST_SEED = 3 * 10**9  # no choice was made on these
HARDER = ({"traffic": "worst"}, {"condition": "wet"}, {"condition": "icy"})


def drive(scenario, policy, count, **changes):
    settings = SimSettings(**changes)
    seeds = range(FIRST_SEED, FIRST_SEED + count)
    return run_episodes(scenario, load_policy(policy, settings), settings, seeds, scored=True).episodes


def lead(ours, theirs):
    gains = (ours["return"] - theirs["return"]).to_numpy()
    margin = student.ppf(0.975, len(gains) - 1) * gains.std(ddof=1) / np.sqrt(len(gains))
    return f"{gains.mean():+.1f} (±{margin:.1f})"


def main():
    print("| Scenario | Success | Comfortable | Return | Against IDM | Against the planner | `worst` | Wet | Icy |")
    print("|---" * 9 + "|")
    tables = []
    for scenario in SCENARIOS:
        ours, idm, planner = (drive(scenario, policy, EPISODES) for policy in (POLICY, "idm", "planner"))
        harder = [drive(scenario, POLICY, EPISODES // 2, **changes) for changes in HARDER]
        tables += [ours, *harder]
        cells = [f"`{scenario}`", f"{ours['success'].mean():.0%}", f"{ours['comfort'].mean():.0%}"]
        cells += [f"{ours['return'].mean():.1f}", lead(ours, idm), lead(ours, planner)]
        cells += [f"{table['success'].mean():.0%}" for table in harder]
        print("| " + " | ".join(cells).replace("-", "−").replace("two−way", "two-way") + " |", flush=True)
    collisions, red_lights = (sum(table[name].sum() for table in tables) for name in ("collided", "ran_red"))
    print(f"{collisions} collisions and {red_lights} red lights in {sum(map(len, tables))} episodes.")


if __name__ == "__main__":
    with use_workers():
        main()
