"""Simulated driving in, a log folder with simulated sensors out."""

from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

from duecare.core.errors import InputError
from duecare.core.files import atomic_path, write_json
from duecare.sensing.error_models import ERROR_MODELS, SPELL_SECONDS, WEATHER, WEATHER_SHARES, observe

LOG_VERSION = 1
_RANGE = 120.0  # metres; nothing farther is in the log


def simulate_log(tracks: pd.DataFrame, folder: Path, seed: int = 0) -> None:
    """Write the log that a camera, a radar and a lidar on road user 0 of a track table would have made.

    They err independently given the weather, which is their common cause.
    """
    if tracks.empty:
        raise InputError("the track table has no rows")
    rng = np.random.default_rng(seed)
    tables = defaultdict(list)
    for drive, rows in tracks.astype({"id": str}).groupby("drive", observed=True):
        ego = _ego(rows[rows["id"] == "0"], rng, str(drive))
        truth = _truth(rows[rows["id"] != "0"], ego)
        sensors = {f"sensors/{name}": observe(model, ego, truth, rng) for name, model in ERROR_MODELS.items()}
        for name, table in {"ego": ego, "truth": truth, **sensors}.items():
            tables[name].append(table.assign(drive=str(drive))[["drive", *table.columns]])
    write_json(folder / "log.json", {"format_version": LOG_VERSION, "simulated": True, "seed": seed})
    for name, parts in tables.items():
        with atomic_path(folder / f"{name}.csv") as scratch:
            pd.concat(parts).round(4).to_csv(scratch, index=False)


def _ego(rows: pd.DataFrame, rng: np.random.Generator, drive: str) -> pd.DataFrame:
    if rows.empty:
        raise InputError(f"drive '{drive}' has no road user 0, the ego", field="id")
    rows = rows.sort_values("time").reset_index(drop=True)
    spell = ((rows["time"] - rows["time"][0]) // SPELL_SECONDS).to_numpy(int)
    ego = rows.filter(["time", "x", "y", "heading", "length", "width", "lane_width"]).rename_axis("frame").reset_index()
    weather = rng.choice(WEATHER, spell[-1] + 1, p=WEATHER_SHARES)[spell]
    return ego.assign(speed=np.hypot(rows["vx"], rows["vy"]), weather=weather)


def _truth(others: pd.DataFrame, ego: pd.DataFrame) -> pd.DataFrame:
    rows = others.merge(ego[["time", "frame", "x", "y", "heading"]], on="time", suffixes=("", "_ego"))
    turn = np.exp(-1j * rows["heading_ego"].to_numpy())
    position = (rows["x"] - rows["x_ego"] + 1j * (rows["y"] - rows["y_ego"])).to_numpy() * turn
    velocity = (rows["vx"] + 1j * rows["vy"]).to_numpy() * turn
    truth = rows[["frame", "id", "kind", "length", "width"]].assign(
        x=position.real,
        y=position.imag,
        vx=velocity.real,
        vy=velocity.imag,
        heading=np.angle(np.exp(1j * rows["heading"].to_numpy()) * turn),
    )
    return truth[np.abs(position) <= _RANGE].sort_values("frame", kind="stable").reset_index(drop=True)
