"""highD's tracks: boxes in an aerial picture, by their upper left corner, with y downward.

`NN_recordingMeta.csv` gives the frame rate, lane markings and speed limit, and `NN_tracksMeta.csv` the classes.
Without them the rate is worked out from positions and speeds, lanes are inferred as for NGSIM, and a vehicle over 7 m
long is a truck. Our y is minus highD's. This reader is tested only on files that we made to highD's layout.
"""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from duecare.core.errors import InputError
from duecare.datasets.io.notes import Notes
from duecare.datasets.io.tables import find_table, read_table, refuse, spellings, to_numbers
from duecare.datasets.io.text_files import bare_name
from duecare.datasets.maps.lanelets import sound_map
from duecare.datasets.recordings.driven_lanes import driven_lanes
from duecare.datasets.recordings.recording import Recording, one_drive
from duecare.road.lane_map import Lanelet

_NUMBERS = ("frame", "x", "y", "width", "height", "xVelocity", "yVelocity")
_ABOUT = ["class", "drivingDirection"]
_MARKINGS = ("upperLaneMarkings", "lowerLaneMarkings")
_TRUCK_LENGTH, _BEYOND, _MOVING = 7.0, 10.0, 2.0  # metres, metres, m/s


def meta_files(path: Path) -> tuple[Path, Path]:
    """Those of its vehicles and of the recording, which may not exist."""
    stem = path.name.partition("tracks")[0] if "tracks" in path.name else f"{path.stem}_"
    names = f"{stem}tracksMeta", f"{stem}recordingMeta"
    vehicles, recording = (find_table(path.parent, name) or path.with_name(f"{name}.csv") for name in names)
    return vehicles, recording


def read_highd(path: Path, own_map: bool = True) -> Recording:
    notes = Notes()
    table = read_table(path, (), others=("id",))
    own = spellings(table, ("id", *_NUMBERS, "laneId"), ("id", *_NUMBERS), path)
    rows = pd.DataFrame({name: to_numbers(table, column, path) for name, column in own.items() if name != "id"})
    rows["id"] = table[own["id"]].astype("string").fillna("")
    refuse(table, rows["id"] == "", path, own["id"], "expected a value")
    for name in ("width", "height"):
        refuse(table, rows[name] <= 0, path, own[name], "expected a positive size in metres")
    refuse(table, rows.duplicated(["id", "frame"]), path, own["frame"], "expected each id once in a frame")
    rows = rows.sort_values(["id", "frame"])
    vehicles_path, meta_path = meta_files(path)
    meta = read_table(meta_path, ("frameRate",), ("speedLimit",), _MARKINGS) if meta_path.is_file() else None
    if meta is not None and len(meta) != 1:
        raise InputError(f"expected one row, got {len(meta)}", file=meta_path)
    if meta is not None:
        refuse(meta, meta["frameRate"] <= 0, meta_path, "frameRate", "expected a positive number")
    rate = _frame_rate(rows, path, notes) if meta is None else meta["frameRate"].iloc[0]
    vehicles = (
        read_table(vehicles_path, ("id",), others=_ABOUT) if vehicles_path.is_file() else pd.DataFrame({"id": []})
    )
    vehicles = vehicles.drop_duplicates("id").set_index("id").reindex(rows["id"], columns=_ABOUT)
    vehicles.index = rows.index
    x, y = rows["x"] + rows["width"] / 2, -(rows["y"] + rows["height"] / 2)
    tracks = pd.DataFrame({"id": rows["id"], "x": x, "y": y, "vx": rows["xVelocity"], "vy": -rows["yVelocity"]})
    tracks = tracks.assign(time=rows["frame"] / rate, length=rows["width"], width=rows["height"])
    tracks["heading"] = _headings(tracks, vehicles["drivingDirection"])
    if vehicles["class"].isna().any():
        notes.add(f"Where {vehicles_path.name} gives no class, a vehicle over {_TRUCK_LENGTH:g} m long is a truck")
    by_length = (tracks["length"] > _TRUCK_LENGTH).map({True: "truck", False: "car"})
    tracks["kind"] = vehicles["class"].astype("string").str.lower().fillna(by_length)
    lanelets = _marked_lanes(meta, meta_path, tracks) if own_map and meta is not None else []
    if own_map and not lanelets:
        lanelets = driven_lanes(tracks.assign(lane=rows["laneId"])) if "laneId" in rows else []
        result = "lanes are inferred from where the vehicles of each laneId drove" if lanelets else "there is no map"
        notes.add(f"With no lane markings from {meta_path.name}, {result}")
    lane_map = sound_map(lanelets, path, notes) if lanelets else None
    return one_drive(
        path, bare_name(path).removesuffix("_tracks"), tracks, warnings=notes.sentences(), lane_map=lane_map
    )


def _frame_rate(rows: pd.DataFrame, path: Path, notes: Notes) -> float:
    steps = rows.groupby("id")[["frame", "x"]].diff()
    moving = steps["frame"].notna() & (rows["xVelocity"].abs() > _MOVING)
    covered = (steps["x"] * np.sign(rows["xVelocity"]))[moving].sum()
    rate = (rows["xVelocity"].abs() * steps["frame"])[moving].sum() / covered if covered > 0 else 0.0
    if not rate:
        problem = f"the positions and speeds show no frame rate; put {meta_files(path)[1].name} beside it"
        raise InputError(problem, file=path, field="frame")
    rate = round(rate) if abs(rate - round(rate)) < 0.02 * rate else rate
    notes.add(f"With no {meta_files(path)[1].name}, the frame rate is taken from positions and speeds as {rate:.4g} Hz")
    return rate


def _headings(tracks: pd.DataFrame, stated_way: pd.Series) -> pd.Series:
    """At a crawl a vehicle points along its carriageway. One that never moves goes the way of those nearest in y."""
    usual = tracks.groupby("id")["vx"].transform("mean")
    way = stated_way.map({1: -1.0, 2: 1.0}).fillna(np.sign(usual).where(usual.abs() > 0.1))
    if way.isna().any() and way.notna().any():
        known = way.dropna().groupby(tracks["y"]).mean()
        way = way.fillna(pd.Series(np.interp(tracks["y"], known.index, known), way.index))
    return np.arctan2(tracks["vy"], tracks["vx"]).where(tracks["vx"].abs() > _MOVING, np.where(way < 0, np.pi, 0.0))


def _marked_lanes(meta: pd.DataFrame, path: Path, tracks: pd.DataFrame) -> list[Lanelet]:
    limit = float(meta["speedLimit"].iloc[0]) if "speedLimit" in meta and meta["speedLimit"].iloc[0] > 0 else None
    x = np.array([tracks["x"].min() - _BEYOND, tracks["x"].max() + _BEYOND])
    lanelets = []
    for side, way in (("upper", -1), ("lower", 1)):
        if (column := f"{side}LaneMarkings") not in meta or meta[column].isna().all():
            continue
        marks = pd.to_numeric(
            pd.Series(str(meta[column].iloc[0]).replace(",", ".").strip("; ").split(";")), errors="coerce"
        )
        sound = len(marks) > 1 and np.isfinite(marks).all() and (np.diff(marks) > 0).all()
        refuse(meta, [not sound], path, column, "expected two or more rising numbers with semicolons between")
        lines = [np.column_stack([x[::way], [-mark] * 2]) for mark in marks.to_numpy()[::way]]
        names = [None, *(f"{side}-{lane}" for lane in range(1, len(lines))), None]  # from the left
        for lane, (left, right) in enumerate(pairwise(lines), 1):
            lanelets.append(Lanelet(f"{side}-{lane}", left, right, (), names[lane - 1], names[lane + 1], limit))
    return lanelets
