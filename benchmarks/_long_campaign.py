"""Look for a collision under the shield: random and purposeful drivers, in every scenario and road condition.

python benchmarks/_long_campaign.py [--minutes M | --km KM]

It keeps its place in out/long-campaign.json, and goes on from there. It exits with 1 if any two road users collide.
"""

import argparse
import json
import math
import sys
import time
from dataclasses import asdict
from itertools import product
from pathlib import Path

from duecare.core.files import write_json
from duecare.core.parallel.workers import spread, use_workers
from duecare.envs.scenarios import SCENARIOS
from duecare.evaluation.stress import StressTotals, stress_round
from duecare.rss.conditions import GRIP

PLACE = Path("out/long-campaign.json")
WORLDS = 48
ROUNDS = 10  # at a stretch. A worker lays out a town's roads once for all of them
CASES = list(product(SCENARIOS, GRIP))


def stretch(piece):
    (scenario, condition), first = piece
    totals = StressTotals()
    for number in range(first, first + ROUNDS):
        totals += stress_round(scenario, condition, number, WORLDS)
    return totals


def row(name, totals):
    moving = totals.hours_moving / totals.hours
    driven = f"{totals.episodes:,} | {totals.km:,.0f} | {totals.hours:,.0f} | {moving:.0%}"
    return f"| {name} | {driven} | {totals.dangers_survived:,} | {len(totals.collisions)} |"


def main(minutes, km):
    stored = json.loads(PLACE.read_text()) if PLACE.exists() else {"stretches": 0, "totals": {}}
    done = stored["stretches"]
    totals = {name: StressTotals(**stored["totals"].get(name, {})) for name in SCENARIOS}
    for scenario in ("junction", "parking"):  # the workers inherit its kernels
        stress_round(scenario, "dry", 0, 1)
    deadline = time.monotonic() + 60 * minutes
    while time.monotonic() < deadline and sum(own.km for own in totals.values()) < km:
        pieces = [(case, done * ROUNDS) for case in CASES]
        with use_workers():
            for ((scenario, _), _), found in zip(pieces, spread(stretch, pieces), strict=True):
                print(*(f"collision: {where}\n" for where in found.collisions), sep="", end="", flush=True)
                totals[scenario] += found
        done += 1
        write_json(PLACE, {"stretches": done, "totals": {name: asdict(own) for name, own in totals.items()}})
    print("| Scenario | Episodes | km | Hours | Moving | Dangers survived | With a collision |\n|" + "---|" * 7)
    whole = StressTotals()
    for name, own in totals.items():
        print(row(f"`{name}`", own))
        whole += own
    print(row("All", whole))
    return bool(whole.collisions)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=math.inf)
    parser.add_argument("--km", type=float, default=math.inf)
    given = parser.parse_args()
    sys.exit(main(30 if given.minutes == given.km == math.inf else given.minutes, given.km))
