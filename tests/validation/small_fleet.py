"""A few short drives with three noisy sensors. A drive is named by one letter, which alone decides what is in it."""

import numpy as np
import pandas as pd

FIXED = ("validation.thresholds.x=0.3", "validation.thresholds.y=0.3")


def _drive(name, frames):
    rng, frame = np.random.default_rng(ord(name)), np.arange(frames)
    ego = pd.DataFrame({"drive": name, "frame": frame, "time": frame / 10, "speed": 15.0, "sun": rng.random(frames)})
    ego["weather"] = ("rain", "fog", "clear")[ord(name) % 3]
    cars = {"id": list("pqr"), "x": [8, 20 + 25 * (ord(name) % 2), 60], "y": [3.5, 0, 0], "vx": 15.0, "vy": 0.0}
    truth = ego[["drive", "frame"]].merge(pd.DataFrame(cars), how="cross")
    tables = {"ego": ego, "truth": truth.assign(kind="car", occluded=rng.integers(0, 2, len(truth)) + ord(name) % 2)}
    for sensor in "xyz":
        seen = truth[rng.random(len(truth)) > 0.2].drop(columns="id")
        off = rng.normal(0, np.where(rng.random(len(seen)) < 0.1, 6, 0.5), (2, len(seen)))
        seen = seen.assign(x=seen.x + off[0], y=seen.y + off[1])
        tables[sensor] = seen if sensor == "z" else seen.assign(score=1 / (1 + abs(off[0])))
    return tables


def tables_of(drives, frames=30):
    """The keywords of a `Log`."""
    each = [_drive(name, frames) for name in drives]
    tables = {name: pd.concat([own[name] for own in each], ignore_index=True).round(3) for name in each[0]}
    return {"ego": tables.pop("ego"), "truth": tables.pop("truth"), "sensors": tables, "simulated": True}


def write_log(folder, drives):
    tables = tables_of(drives)
    (folder / "sensors").mkdir(parents=True)
    for name in ("ego", "truth"):
        tables[name].to_csv(folder / f"{name}.csv", index=False)
    for name, table in tables["sensors"].items():
        table.to_csv(folder / "sensors" / f"{name}.csv", index=False)
    return folder
