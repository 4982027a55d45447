"""How often `--require no-worse` raises a false alarm, and how often it catches a worse sensor. All is simulated.

python benchmarks/no_worse.py [TRIALS]
"""

import sys
from itertools import product
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "validation" / "statistics"))
from paired_bursts import Case, alarm_rate

DRIVES = (1, 2, 5, 20)
BURSTS = (3, 10, 40)
CAUSES = {
    "independent bursts": ({}, (1, 5, 20, 50)),
    "common causes and hard drives": ({"common": 1, "shared_spread": 1}, (1, 5, 20, 50)),
    "drives hard for one sensor": ({"own_spread": 0.5}, (1, 20)),
    "bursts a third as long": ({"shorter": 3}, (3, 20, 50)),
    "bursts a twentieth as long": ({"shorter": 20}, (20,)),
}


def main(trials):
    rng = np.random.default_rng(0)
    print(f"False alarms on either kind of error, at equal rates: mean and worst case, by drives {DRIVES}")
    for name, (causes, lengths) in CAUSES.items():
        cells = []
        for drives in DRIVES:
            cases = [Case(drives, bursts, length, **causes) for bursts, length in product(BURSTS, lengths)]
            either = [1 - (1 - alarm_rate(case, trials, rng)) ** 2 for case in cases]
            cells.append(f"{np.mean(either):6.1%} {max(either):6.1%}")
        print(f"{name:32}", " | ".join(cells), flush=True)
    print(f"Alarms on one kind, with bursts of 5 frames, by drives {DRIVES}")
    for times, bursts in product((2, 3), (10, 40, 100)):
        found = [alarm_rate(Case(drives, bursts, 5, times=times), trials // 2, rng) for drives in DRIVES]
        print(f"{times} times the baseline's {bursts:3} bursts", *(f"{rate:5.0%}" for rate in found))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 2000)
