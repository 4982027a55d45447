"""A folder of drives for mapping: `poses` from GPS and odometry, and `observations` from a camera."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from duecare.core.errors import InputError
from duecare.core.files import write_text
from duecare.datasets.io.drive_labels import DriveLabels
from duecare.datasets.io.tables import find_table, read_table, refuse, to_flags
from duecare.mapping.model import MARK, Drive, Seen

DOT = ["x", "y", "z", "heading"]
_POSES = ("drive", "frame", "time", *DOT, "speed", "yaw_rate")
_OBSERVATIONS = ("drive", "frame", "kind", "x", "y", "z")
_COMPARED = 10  # frames, over which the GPS's noise is small beside the distance driven
_FURTHEST_POSE = 1e8
_FURTHEST_SIGHT = 500.0
_FASTEST = 150.0


def read_drives(folder: Path) -> tuple[list[Drive], bool]:
    """The drives, and whether any is simulated."""
    poses_path, seen_path = (_table(folder, name) for name in ("poses", "observations"))
    poses = _poses(poses_path)
    seen = _observations(seen_path)
    seen = DriveLabels(poses["drive"].unique(), poses_path.name, seen_path).matched(seen)
    keys = ["drive", "frame"]
    found = pd.MultiIndex.from_frame(poses[keys]).get_indexer(pd.MultiIndex.from_frame(seen[keys]))
    refuse(seen, found < 0, seen_path, "frame", f"expected a frame of this drive in {poses_path.name}")
    seen = seen.assign(row=poses.groupby("drive").cumcount().to_numpy()[found]).sort_values("row", kind="stable")
    everything = Seen(seen["row"].to_numpy(), seen["kind"].to_numpy(str), seen[DOT].fillna(0).to_numpy(float))
    rows = seen.groupby("drive").indices
    drives = []
    for name, own in poses.groupby("drive", sort=False):
        sights = everything.where(rows.get(name, slice(0)))
        frame, time, speed, yaw_rate = (own[column].to_numpy() for column in ("frame", "time", "speed", "yaw_rate"))
        marks = sights.where(sights.kind == MARK)
        landmarks = sights.where(sights.kind != MARK)
        drives.append(Drive(str(name), frame, time, own[DOT].to_numpy(), speed, yaw_rate, marks, landmarks))
    return drives, "simulated" in poses and bool(poses["simulated"].any())


def _table(folder: Path, name: str) -> Path:
    if not folder.is_dir():
        problem = "is not a folder" if folder.exists() else "no such folder"
        raise InputError(f"{problem}; expected one with poses.csv and observations.csv", file=folder)
    if (path := find_table(folder, name)) is None:
        raise InputError(f"there is no {name}.csv or {name}.parquet in this folder", file=folder)
    return path


def _poses(path: Path) -> pd.DataFrame:
    table = read_table(path, _POSES, others=["simulated"])
    if table.empty:
        raise InputError("there are no rows", file=path)
    for name in "xyz":
        refuse(table, table[name].abs() > _FURTHEST_POSE, path, name, "expected metres in a local or projected frame")
    refuse(table, table["heading"].abs() > 2 * np.pi + 0.01, path, "heading", "expected radians, within ±2π")
    refuse(table, table["speed"].abs() > _FASTEST, path, "speed", f"expected at most {_FASTEST:g} m/s")
    refuse(table, table["yaw_rate"].abs() > 2 * np.pi, path, "yaw_rate", "expected radians per second, within ±2π")
    refuse(table, table.duplicated(["drive", "frame"]), path, "frame", "expected each frame of a drive once")
    if "simulated" in table:
        table["simulated"] = to_flags(table, "simulated", path)
    table = table.iloc[np.lexsort((table["frame"], pd.factorize(table["drive"])[0]))]
    early = table.groupby("drive")["time"].diff() < 1e-3
    refuse(table, early, path, "time", "expected seconds, at least 0.001 after the frame before")
    _check_units(table, path)
    return table


def _check_units(table: pd.DataFrame, path: Path) -> None:
    """Degrees of latitude, km/h or milliseconds would pass every other check."""
    for name, own in table.groupby("drive", sort=False):
        driven = (own["speed"].abs() * own["time"].diff()).rolling(_COMPARED).sum()
        ratio = (np.hypot(own["x"].diff(_COMPARED), own["y"].diff(_COMPARED)) / driven)[driven > 5]
        if len(ratio) >= _COMPARED and not 0.5 < (typical := ratio.median()) < 2:
            problem = f"in drive {name!r}, x and y move {typical:.2g} times as far as speed and time say"
            raise InputError(f"{problem}; expected m, m/s and s", file=path, line=int(own.index[0]), field="speed")


def _observations(path: Path) -> pd.DataFrame:
    table = read_table(path, _OBSERVATIONS, ["heading"])
    if "heading" not in table:
        table["heading"] = np.nan
    for name in "xyz":
        problem = f"expected metres from the car, at most {_FURTHEST_SIGHT:g}"
        refuse(table, table[name].abs() > _FURTHEST_SIGHT, path, name, problem)
    unknown = (table["kind"] == MARK) & ~(table["heading"].abs() <= 2 * np.pi + 0.01)
    refuse(table, unknown, path, "heading", "expected the direction of the mark, in radians")
    return table


def write_simulated_drives(folder: Path, drives: Sequence[Drive], truths: Sequence[np.ndarray]) -> None:
    """Write the drives' poses and observations as tables, and beside them `truths`: each drive's true dots."""
    tables: dict[str, list[pd.DataFrame]] = {"poses": [], "observations": [], "true_poses": []}
    for drive, truth in zip(drives, truths, strict=True):
        frames = pd.DataFrame({"drive": drive.name, "frame": drive.frame, "time": drive.time})
        odometry = {"speed": drive.speed, "yaw_rate": drive.yaw_rate, "simulated": True}
        tables["poses"].append(frames.assign(**_columns(drive.gps), **odometry))
        tables["true_poses"].append(frames.assign(**_columns(truth), simulated=True))
        row, kind, dots = map(np.concatenate, zip(drive.marks, drive.landmarks, strict=True))
        seen = pd.DataFrame({"drive": drive.name, "frame": drive.frame[row], "kind": kind, **_columns(dots)})
        seen["heading"] = seen["heading"].where(kind == MARK)
        tables["observations"].append(seen.sort_values("frame", kind="stable"))
    for name, parts in tables.items():
        write_text(folder / f"{name}.csv", pd.concat(parts).round(4).to_csv(index=False, lineterminator="\n"))


def _columns(dots: np.ndarray) -> dict[str, np.ndarray]:
    return dict(zip(DOT, dots.T, strict=True))
