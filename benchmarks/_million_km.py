"""Random actions under the shield in `worst` traffic, in every scenario. Run by `make million-km`.

It keeps its place in out/million-km.json, and goes on from there. It exits with 1 if any two road users collide.
"""

import json
import sys
from pathlib import Path

from duecare.core.files import write_json
from duecare.core.parallel.workers import use_workers
from duecare.envs.scenarios import SCENARIOS
from duecare.envs.settings import SimSettings
from duecare.evaluation.episodes import run_episodes
from duecare.evaluation.settings import EPISODES_PER_SEED
from duecare.models.baselines import Random

# A kilometre in town takes far longer, to drive and to simulate.
KM = dict.fromkeys(SCENARIOS, 500) | {"parking": 100, "merge": 5000, "two-way": 5000, "exit": 50_000}
KM["highway"] += 1_000_000 - sum(KM.values())
FIRST_EPISODE, TICKS = 100 * EPISODES_PER_SEED, 10
PLACE = Path("out/million-km.json")


def drive_on(scenario, wanted, km=0, hours=0, episodes=0, collisions=0):
    """The totals after one more stretch."""
    count = min(max(int((wanted - km) * episodes / km), 64), 20_000) if km else 64
    seeds = range(FIRST_EPISODE + episodes, FIRST_EPISODE + episodes + count)
    policy, settings = Random(0, lasts=2), SimSettings(traffic="worst")
    table = run_episodes(scenario, policy, settings, seeds, TICKS, title=f"{scenario}, from {km:,.0f} km").episodes
    hit = table[table["collided"] | (table["traffic_collisions"] > 0)]
    if len(hit):
        print(f"collisions in {scenario}, episodes {hit['seed'].tolist()}", flush=True)
    km, hours = km + table["distance"].sum() / 1000, hours + table["ticks"].sum() / 36_000
    return {"km": km, "hours": hours, "episodes": episodes + count, "collisions": collisions + len(hit)}


if __name__ == "__main__":
    totals = json.loads(PLACE.read_text()) if PLACE.exists() else {}
    for scenario, wanted in sorted(KM.items(), key=lambda item: item[1]):
        while (so_far := totals.get(scenario, {})).get("km", 0) < wanted:
            run_episodes(scenario, Random(0), SimSettings(), [0], TICKS)  # the workers inherit its kernels
            with use_workers():
                totals[scenario] = drive_on(scenario, wanted, **so_far)
            write_json(PLACE, totals)
        print(scenario, ", ".join(f"{value:,.0f} {name}" for name, value in so_far.items()), flush=True)
    sys.exit(any(own["collisions"] for own in totals.values()))
