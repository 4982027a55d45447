"""`validate` with three sensors beside the nuScenes detection evaluation, on the same boxes and one core each.

Ours is the whole command, with its start-up and its report. The kit's time is for loading and evaluating, without its
start-up and its plots. Its cost per frame is steady, so it gets the boxes once; we also get them many times over.
Usage: validation.py [LOG [A,B,C]] [--one-core]. Without LOG, the drives are simulated.
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from _timing import ask_peer, run_python
from _traffic import log_tables, write_log
from scipy.special import expit

from duecare.datasets.kinds import CAR_LENGTH, CAR_WIDTH
from duecare.datasets.logs.formats import open_log
from duecare.datasets.logs.log import OBJECT_NUMBERS

ROWS, SIMULATED_DRIVES, PAC_FRAMES = 3_000_000, 2, 500
CLASSES = ("car", "truck", "bus", "trailer", "construction_vehicle", "pedestrian", "motorcycle", "bicycle", "barrier")
NEAREST_CLASS = {"van": "car", "cyclist": "bicycle", "person": "pedestrian", "tram": "bus"}


def recorded(folder, sensors=None):
    """The tables of each drive, with the boxes that lie where the truth is complete."""
    drives = list(open_log(Path(folder), sensors and sensors.split(",")))
    objects = [{"truth": one.truth} | {f"sensors/{name}": seen for name, seen in one.sensors.items()} for one in drives]
    columns = ["frame", "id", "kind", "x", "y", *OBJECT_NUMBERS]
    given = {
        name: pd.concat([own[name][columns] for own in objects]).replace("", None).count() > 0 for name in objects[0]
    }
    return [
        {"ego": drive.ego}
        | {name: rows.loc[rows["labelled"], columns].loc[:, given[name]] for name, rows in own.items()}
        for drive, own in zip(drives, objects, strict=True)
    ]


def as_nuscenes(drives, name):
    results = {}
    for number, tables in enumerate(drives):
        results |= {f"{number}/{frame}": [] for frame in tables["ego"]["frame"]}
        rows = tables[name].dropna(axis=1)
        for row in rows.assign(score=expit(rows.get("score", 0))).to_dict("records"):  # the kit needs 0 to 1
            token, kind, half_turn = f"{number}/{row['frame']}", row.get("kind", "car"), row.get("heading", 0) / 2
            box = {
                "sample_token": token,
                "translation": [row["x"], row["y"], 0],
                "size": [row.get("width", CAR_WIDTH), row.get("length", CAR_LENGTH), 1.5],
                "rotation": [np.cos(half_turn), 0, 0, np.sin(half_turn)],
                "velocity": [row.get("vx", 0), row.get("vy", 0)],
                "detection_name": kind if kind in CLASSES else NEAREST_CLASS.get(kind, "traffic_cone"),
                "detection_score": row["score"],
                "attribute_name": "",
            }
            results[token].append(box)
    return json.dumps({"meta": {}, "results": results})


def peer_seconds(drives, folder):
    files = {folder / f"{place}.json": name for place, name in enumerate(name for name in drives[0] if name != "ego")}
    for path, name in files.items():
        path.write_text(as_nuscenes(drives, name))
    peer = ask_peer("nuscenes_evaluation.py", ("nuscenes-devkit==1.2.0",), *files)
    print(f"The kit's average precision for cars: {', '.join(f'{value:.2f}' for value in peer['precision'])}")
    return peer["cpu seconds"]


def repeated(drives, times, folder, simulated):
    numbered = enumerate(drives * times)
    copies = ({name: rows.assign(drive=f"{number:05}") for name, rows in own.items()} for number, own in numbered)
    return write_log(folder, copies, simulated=simulated)


def validate(log, pac_frames=0, cores=1):
    with tempfile.TemporaryDirectory() as out:
        return run_python("-m", "duecare", "validate", log, "--pac-frames", pac_frames, "--out", out, cores=cores)


def main(arguments, one_core, folder):
    drives = recorded(*arguments) if arguments else [log_tables(drive) for drive in range(SIMULATED_DRIVES)]
    sensor_frames = sum(len(own["ego"]) * (len(own) - 2) for own in drives)
    rows = repeated(drives, 1, folder / "once", not arguments)
    repeated(drives, times := max(ROWS // rows, 2), folder / "many", not arguments)
    print(f"{arguments[0] if arguments else 'Simulated drives'}: {sensor_frames:,} sensor-frames with {rows:,} boxes")
    validate(folder / "once", 1)  # compiles
    theirs = peer_seconds(drives, folder) / sensor_frames
    once, (wall, many, _) = validate(folder / "once").cpu, validate(folder / "many")
    print(f"{'nuScenes detection evaluation':42} {1000 * theirs:7.3f} ms of CPU per sensor-frame")
    for name, ours in (
        ("validate, the boxes once", once / sensor_frames),
        (f"validate, the boxes {times} times", many / (times * sensor_frames)),
        ("validate, each further sensor-frame", (many - once) / ((times - 1) * sensor_frames)),
    ):
        print(f"{name:42} {1000 * ours:7.3f} ms, {theirs / ours:.1f} times as fast")
    sampled = min(PAC_FRAMES, sum(len(own["ego"]) for own in drives)) * (len(drives[0]) - 2)
    pac = validate(folder / "once", PAC_FRAMES).cpu - once
    print(f"PAC adds {pac:.1f} s for {sampled:,} sampled sensor-frames, {1000 * pac / sampled:.1f} ms each")
    if not one_core:
        both = validate(folder / "many", cores=2).wall
        print(f"Two cores take {both:.1f} s and one takes {wall:.1f} s: {wall / both:.2f} times as fast")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main([word for word in sys.argv[1:] if word != "--one-core"], "--one-core" in sys.argv, Path(scratch))
