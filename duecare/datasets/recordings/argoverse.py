"""The traffic of an Argoverse 2 forecasting scenario, or of a sensor log.

The recording car has the id `AV`. Scenarios hold no sizes, so a car is 4.5 × 1.8 m, a bus 12 × 2.5 m, a cycle 1.9 ×
0.7 m, a pedestrian 0.6 × 0.6 m and anything else 0.5 × 0.5 m. Sensor logs have sizes, and velocities are taken from
the positions. Every object is kept, cones and bollards too. The maps have drivable areas and crossings, but no lights,
signs or speed limits.

A scenario's first and last velocities are often 0 or half the truth. Where they fall a quarter and 1 m/s short of what
the track's first or last 2 s of positions show, they are taken from those. The positions stay as recorded, though they
too are smoothed so that the steps at each end are short.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from duecare.core.errors import InputError
from duecare.datasets.io.notes import Notes
from duecare.datasets.io.tables import missing_column, read_table, refuse
from duecare.datasets.kinds import short_names, typical_sizes
from duecare.datasets.logs.argoverse import CAR, POSES, POSITION, QUATERNION, read_cuboids, read_poses
from duecare.datasets.logs.boxes import rotations, yaw
from duecare.datasets.maps.argoverse import MAP_NAMES, read_argoverse_map
from duecare.datasets.recordings.end_speeds import with_true_end_speeds
from duecare.datasets.recordings.recording import Recording, one_drive

SCENARIO_COLUMNS = ("track_id", "object_type", "timestep", "position_x", "position_y")
_MOTION = {"position_x": "x", "position_y": "y", "heading": "heading", "velocity_x": "vx", "velocity_y": "vy"}
_STEP = 0.1
_RECORDING_CAR = "AV"


def read_scenario(path: Path, own_map: bool = True) -> Recording:
    rows = read_table(path, ("timestep", *_MOTION), others=("track_id", "object_type", "scenario_id"))
    _check_labels(rows, path, ("track_id", "object_type"), "timestep")
    names = rows["scenario_id"].astype(str) if "scenario_id" in rows else pd.Series(path.stem, rows.index)
    refuse(rows, names != names.iloc[0], path, "scenario_id", "expected one scenario in a file")
    ids = rows["track_id"].astype(str)
    kinds = _kinds(rows["object_type"])
    sizes = typical_sizes(kinds.replace("unknown", "static"))[:, :2]  # here the unknown are clutter, not vehicles
    sizes[ids == _RECORDING_CAR] = CAR.length, CAR.width
    tracks = rows[list(_MOTION)].rename(columns=_MOTION)
    tracks = tracks.assign(time=rows["timestep"] * _STEP, id=ids, kind=kinds, length=sizes[:, 0], width=sizes[:, 1])
    notes = Notes()
    notes.add("Argoverse 2 scenarios hold no sizes, so each road user has one typical of its kind")
    tracks, mended = with_true_end_speeds(tracks.sort_values(["id", "time"]))
    if mended:
        notes.add("First or last velocities that contradict the track are taken from its positions, for", *mended)
    return _with_map(path, names.iloc[0], tracks, notes, own_map)


def read_sensor_log(path: Path, own_map: bool = True) -> Recording:
    """`path` is the log's annotations, which are relative to the recording car."""
    if not (poses := path.with_name(POSES)).is_file():
        raise InputError(f"expected {POSES} beside it, to put its boxes in the city's frame", file=path)
    rows = read_cuboids(path)
    _check_labels(rows, path, ("track_uuid", "category"), "timestamp_ns")
    stamps, frame = np.unique(rows["timestamp_ns"], return_inverse=True)
    time = (stamps - stamps[0]) / 1e9
    position, turns = read_poses(poses, stamps)
    x, y, _ = (position[frame] + turns[frame].apply(np.array(rows[POSITION]))).T
    others = pd.DataFrame({"x": x, "y": y, "heading": yaw(turns[frame] * rotations(rows[QUATERNION]))}, rows.index)
    others = others.assign(time=time[frame], id=rows["track_uuid"].astype(str), kind=_kinds(rows["category"]))
    others = others.assign(length=rows["length_m"], width=rows["width_m"])
    car = CAR.ego(time, position, turns).assign(id=_RECORDING_CAR, kind="car")
    tracks = pd.concat([others[others["kind"] != "ego_vehicle"], car], ignore_index=True).sort_values(["id", "time"])
    times = tracks["time"].to_numpy()
    places = tracks[["x", "y"]].to_numpy()
    velocity = np.zeros((len(tracks), 2))
    for own in tracks.groupby("id").indices.values():
        if len(own) > 1:
            velocity[own] = np.gradient(places[own], times[own], axis=0)
    notes = Notes()
    notes.add("Argoverse 2 sensor logs hold no velocities, so they are taken from the positions")
    tracks = tracks.assign(vx=velocity[:, 0], vy=velocity[:, 1])
    return _with_map(path, path.resolve().parent.name, tracks, notes, own_map)


def maps_beside(path: Path) -> list[Path]:
    """The map with this scenario's id, or else all that are there."""
    maps = sorted(found for folder in (path.parent, path.parent / "map") for found in folder.glob(MAP_NAMES))
    return [found for found in maps if found.stem.endswith(path.stem.removeprefix("scenario"))] or maps


def _check_labels(rows: pd.DataFrame, path: Path, labels: tuple[str, str], time: str) -> None:
    if rows.empty:
        raise InputError("there are no rows", file=path)
    for name in labels:
        if name not in rows:
            raise missing_column(rows, name, path)
        refuse(rows, rows[name].isna(), path, name, "expected a value")
    refuse(rows, rows.duplicated([labels[0], time]), path, time, "expected each track once at a time")


def _kinds(types: pd.Series) -> pd.Series:
    return short_names(types.astype(str).str.lower())


def _with_map(path: Path, name: str, tracks: pd.DataFrame, notes: Notes, own_map: bool) -> Recording:
    maps = maps_beside(path) if own_map else []
    if len(maps) == 1 and path.stem.startswith("scenario_") and len(list(path.parent.glob("scenario_*"))) > 1:
        maps = [found for found in maps if name in found.stem]  # or it is a neighbour's
    if own_map and len(maps) != 1:
        raise InputError(f"expected its map, log_map_archive_{name}.json, beside it; or name a map", file=path)
    lane_map = read_argoverse_map(maps[0], notes) if maps else None
    return one_drive(path, name, tracks, warnings=notes.sentences(), lane_map=lane_map)
