"""Map building and localisation on the lanes of real maps. Drives, paint and landmarks are simulated.

python benchmarks/mapping.py DATA/argoverse2/*/*/log_map_archive_*.json
"""

import argparse
import sys
from pathlib import Path

import pandas as pd

from duecare.datasets.recordings.sources import open_recording
from duecare.experiments.mapping import measure
from duecare.mapping.settings import Simulation
from duecare.mapping.world import make_world

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("maps", type=Path, nargs="*")
parser.add_argument("--drives", type=int, nargs="+", default=[50, 200])
parser.add_argument("--seed", type=int, default=0)
given = parser.parse_args()
if not given.maps:  # as under `make bench`, which has no data
    print(f"Skipped: no map was named.\n\n{__doc__}")
    sys.exit()

simulation, rows = Simulation(seed=given.seed, road_seed=given.seed, false_share=0.1), {}
for path in given.maps:
    world = make_world(open_recording(path).lane_map, simulation)
    for count in given.drives:
        rows[path.stem.removeprefix("log_map_archive_")[:8], count] = measure(world, simulation, (count,))[count]
print(pd.DataFrame(rows).round(3).to_string())
