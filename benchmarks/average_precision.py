"""Our AP under nuScenes' rule beside its devkit's, for each sensor and class. Fails if they differ by over 0.001.

python benchmarks/average_precision.py LOG
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
from _timing import ask_peer

import duecare
from duecare.datasets.kinds import kind_of
from duecare.datasets.logs.formats import open_log

TOLERANCE = 0.001


def write_boxes(path, drives, tables):
    samples = {f"{drive.name}/{frame}": [] for drive in drives for frame in drive.ego["frame"]}
    for drive, table in zip(drives, tables, strict=True):
        for row in table[table["labelled"]].fillna({"score": -1.0}).itertuples():
            samples[f"{drive.name}/{row.frame}"].append([kind_of(row.kind).name, row.x, row.y, row.score])
    path.write_text(json.dumps(samples))
    return path


def main(path, folder):
    log = open_log(path)
    drives = sorted(log, key=lambda drive: drive.name)
    files = [write_boxes(folder / "truth.json", drives, [drive.truth for drive in drives])]
    for place, name in enumerate(log.sensors):
        files.append(write_boxes(folder / f"{place}.json", drives, [drive.sensors[name] for drive in drives]))
    peer = ask_peer("nuscenes_precision.py", ("nuscenes-devkit==1.2.0",), *files)
    sensors = duecare.validate(path, pac_frames=0, workers=1, settings={"validation.ap_rule": "nuscenes"})["sensors"]
    differences = []
    for name, theirs in zip(log.sensors, peer, strict=True):
        ours = {kind_of(row["value"]).name: row["ap"] for row in sensors[name]["by_object"]["class"]}
        ours["mean"] = sensors[name]["objects"]["ap"]
        for kind, value in (theirs | {"mean": np.mean(list(theirs.values()))}).items():
            own = ours.get(kind) or 0  # the kit gives 0 for a class with no true object
            differences.append(abs(own - value))
            print(f"{name:24} {kind:22} {own:.5f} {value:.5f}")
    print(f"The largest difference is {max(differences):.2g}")
    return int(max(differences) > TOLERANCE)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(Path(sys.argv[1]), Path(scratch)))
