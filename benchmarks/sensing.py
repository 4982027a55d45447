"""What each sensor of a validation costs in simulated driving, with and without its margin.

python benchmarks/sensing.py DIR [EPISODES] [POLICY] [SCENARIO] [TRAFFIC]
"""

import json
import sys
from pathlib import Path

from duecare.envs.settings import SimSettings
from duecare.evaluation.episodes import run_episodes, summarise
from duecare.evaluation.settings import EvaluationSettings
from duecare.models.loading import load_policy


def main(
    folder: str, episodes: str = "200", policy: str = "pretrained", scenario: str = "highway", traffic: str = "worst"
) -> None:
    seeds = EvaluationSettings(episodes=int(episodes)).episode_seeds()
    sensors = json.loads((Path(folder) / "summary.json").read_text())["sensors"]
    cases: dict[str, list[dict]] = {"truth": [{}]}
    for name in (*sensors, "vote"):
        cases[name] = [{"sensing": folder, "sensor": name, "sensing_margin": margin} for margin in (0, None)]
    print("| Sensing | Margin, m | Collisions | At fault | Share of episodes, % | Speed, m/s |\n" + "|---" * 6 + "|")
    for name, margins in cases.items():
        for sensing in margins:
            settings = SimSettings(traffic=traffic, **sensing)
            found = summarise(run_episodes(scenario, load_policy(policy, settings), settings, seeds))
            low, high = found["intervals"]["collision_rate"]
            slow, fast = found["intervals"]["speed_mean"]
            margin = found["sensing"]["margin"] if found["sensing"] else 0
            print(
                f"| {name} | {margin:.1f} | {found['collisions']} | {found['at_fault']} "
                f"| {100 * found['collision_rate']:.1f} ({100 * low:.1f} to {100 * high:.1f}) "
                f"| {found['speed_mean']:.1f} ({slow:.1f} to {fast:.1f}) |",
                flush=True,
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
