"""Argoverse 2 sensor logs with detections as a log: each log is a drive, and each annotated sweep a frame.

    val/
      LOG_ID/annotations.feather
      LOG_ID/city_SE3_egovehicle.feather
      LOG_ID/map/log_map_archive_*.json    optional
      detections/NAME.feather              or .parquet or .csv

`LOG` is one log or a folder of them. Detections may also be in `sensors/` or `results/`, split as
`detections/NAME/LOG_ID.feather`, inside each log's own folder, or, if there are none in those, beside the annotations
or the logs.

The columns of a detection file:

- `timestamp_ns`: an annotated sweep. Rows at other times are left out with a warning; if most are, it is an error.
- `tx_m`, `ty_m`, `tz_m`, `qw`, `qx`, `qy`, `qz`: the pose in the ego vehicle's frame.
- `length_m`, `width_m`, `category`: categories keep their names, in lower case: `regular_vehicle`.
- `log_id`: optional where the file's path or the timestamps tell the log.
- `score`, `track_uuid`: optional.

- A true object with no lidar point is not judged. Nor, where there is a map, is an unmatched detection whose centre is
  more than 5 m from the drivable area.
- Every category and range is judged, bollards and signs too, unless you set `validation.kinds` or
  `validation.max_range`. The benchmark stops at 150 m.
- A sensor is not judged on a log for which it has no rows. The format has no velocities, so all are estimated.
- The ego is taken to be 4.87 by 1.85 m, with its centre 1.4 m ahead of the pose, which is the rear axle's.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.path import Path as Polygon
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation, Slerp

from duecare.core.errors import InputError
from duecare.datasets.io.tables import missing_column, read_table, refuse
from duecare.datasets.io.text_files import read_json
from duecare.datasets.logs.boxes import Car, find_detections, refuse_far_boxes, rotations, yaw
from duecare.datasets.logs.log import Drive, Log, choose_sensors, drive_objects
from duecare.datasets.maps.argoverse import MAP_NAMES
from duecare.road.lane_map import distances_along

CAR = Car(length=4.87, width=1.85, centre_ahead=1.4)  # a Ford Fusion
ANNOTATIONS = "annotations.feather"
POSES = "city_SE3_egovehicle.feather"
_OWN_FILES = ("annotations", "annotations_with_ego", "city_SE3_egovehicle", "egovehicle_SE3_sensor", "intrinsics")
_SUFFIXES = (".feather", ".parquet", ".csv")
POSITION = ["tx_m", "ty_m", "tz_m"]
QUATERNION = ["qw", "qx", "qy", "qz"]
_SAME_SWEEP, _POSE_REACH = 1e6, 1e8  # nanoseconds; a timestamp that went through a float is a little off
_LABELLED_MARGIN = 5.0  # metres beyond the drivable area
_NOTE = (
    "As in Argoverse 2's benchmark, a true object with no lidar point is not judged. Nor, where the log has its map, "
    "is an unmatched detection more than 5 m from the drivable area. Every range is judged unless "
    "validation.max_range is set; the benchmark stops at 150 m."
)


def find_logs(folder: Path) -> list[Path]:
    """This log, or those in the folder, as deep as sensor/val/LOG_ID."""
    for depth in range(4):
        found = sorted(path.parent for path in folder.glob("[!.]*/" * depth + ANNOTATIONS))
        if depth:
            found = [log for log in found if (log / POSES).is_file()] or found
        if found:
            return found
    return []


def read_argoverse(folder: Path, paths: Sequence[Path], sensors: Sequence[str] | None = None) -> Log:
    logs = {path.resolve().name if path == folder else path.name: path for path in paths}
    if len(logs) < len(paths):
        raise InputError("two logs in here have the same name", file=folder)
    files = find_detections([folder, *(p.parent for p in paths if p != folder), *paths], _SUFFIXES, _OWN_FILES)
    if not files:
        where = folder / "detections" / "NAME.feather"
        raise InputError(f"this is Argoverse 2 with no detections; put each sensor's at {where}", file=folder)
    names = choose_sensors(list(files), sensors, folder)
    sweeps = {name: _sweeps(path / ANNOTATIONS) for name, path in logs.items()}
    warnings: list[str] = []
    seen = {name: _read_sensor(name, files[name], sweeps, warnings) for name in names}
    drives = tuple(drive for drive in logs if any(drive in by_drive for by_drive in seen.values()))
    if left_out := len(logs) - len(drives):
        warnings.append(f"No sensor reports on {left_out} of the {len(logs)} logs, which are left out.")

    def read(drive: str) -> Drive:
        path = logs[drive] / ANNOTATIONS
        stamps = sweeps[drive]
        ego = _read_ego(logs[drive] / POSES, stamps)
        rows = read_cuboids(path)
        truth = _objects(rows, _frames(rows, stamps)).assign(labelled=rows.get("num_interior_pts", 1) != 0)
        truth = drive_objects(truth, ego, path)
        areas = _drivable_areas(logs[drive])
        found = {}
        absent = []
        for name, by_drive in seen.items():
            if drive not in by_drive:
                found[name] = truth[:0]
                absent.append(f"{name} has no rows for log {drive}, and is not judged there.")
                continue
            file, objects = by_drive[drive]
            found[name] = drive_objects(objects.assign(labelled=_near_road(objects, ego, areas)), ego, file)
        coverage = {name: np.full(len(ego), drive in seen[name]) for name in names}
        return Drive(drive, ego, truth, found, coverage, tuple(absent))

    return Log(folder, drives, names, read, notes=(_NOTE,)).with_warnings(warnings)


def _sweeps(path: Path) -> np.ndarray:
    stamps = np.unique(read_table(path, ("timestamp_ns",))["timestamp_ns"])
    if not len(stamps):
        raise InputError("there are no annotations", file=path)
    return stamps


def _read_posed(path: Path, more: Sequence[str] = (), numbers: Sequence[str] = ()) -> pd.DataFrame:
    rows = read_table(
        path, ("timestamp_ns", *POSITION, *QUATERNION, *more), numbers, ("category", "track_uuid", "log_id")
    )
    refuse(rows, np.linalg.norm(rows[QUATERNION], axis=1) < 1e-6, path, "qw", "expected a unit quaternion")
    return rows


def read_cuboids(path: Path) -> pd.DataFrame:
    rows = _read_posed(path, ("length_m", "width_m"), ("score", "num_interior_pts"))
    if "category" not in rows:
        raise missing_column(rows, "category", path)
    for name in ("length_m", "width_m"):
        refuse(rows, rows[name] <= 0, path, name, "expected a positive size in metres")
    return rows


def _read_ego(path: Path, stamps: np.ndarray) -> pd.DataFrame:
    return CAR.ego(np.round((stamps - stamps[0]) / 1e9, 6), *read_poses(path, stamps))


def read_poses(path: Path, stamps: np.ndarray) -> tuple[np.ndarray, Rotation]:
    """Where the car's rear axle is in the city at these times, and how it is turned."""
    poses = _read_posed(path).drop_duplicates("timestamp_ns").sort_values("timestamp_ns")
    known = poses["timestamp_ns"].to_numpy()
    if not len(known) or (np.abs(known[_nearest(known, stamps)] - stamps) > _POSE_REACH).any():
        problem = "expected a pose within 0.1 s of each annotated sweep; is this another log's?"
        raise InputError(problem, file=path, field="timestamp_ns")
    position = np.column_stack([np.interp(stamps, known, poses[name]) for name in POSITION])
    turns = rotations(poses[QUATERNION])
    turns = Slerp(known, turns)(np.clip(stamps, known[0], known[-1])) if len(known) > 1 else turns[[0] * len(stamps)]
    return position, turns


def _read_sensor(
    name: str, paths: Sequence[Path], sweeps: dict[str, np.ndarray], warnings: list[str]
) -> dict[str, tuple[Path, pd.DataFrame]]:
    """For each log that the sensor reports on, the file and its objects."""
    found: dict[str, tuple[Path, pd.DataFrame]] = {}
    stray = 0
    for path in paths:
        rows = read_cuboids(path)
        stray += len(rows)
        for log, part in _by_log(rows, path, sweeps).items():
            if log in found:
                raise InputError(f"{found[log][0]} has log {log} too; keep one of them", file=path)
            frame = _frames(part, sweeps[log])
            if len(part) and (frame < 0).mean() > 0.5:
                problem = f"expected the time of an annotated sweep of log {log}, such as {sweeps[log][0]:.0f}"
                refuse(part, frame < 0, path, "timestamp_ns", problem)
            found[log] = path, _objects(part, frame)[frame >= 0]
            refuse_far_boxes(found[log][1], path, "tx_m", "the ego vehicle's frame")
            stray -= len(found[log][1])
    if not found:
        problem = f"no row belongs to an annotated sweep of a log here, such as {next(iter(sweeps))}"
        raise InputError(problem, file=paths[0], field="log_id" if "log_id" in rows else "timestamp_ns")
    if stray:
        warnings.append(f"{stray} rows of {name} belong to no annotated sweep of these logs, and are left out.")
    return found


def _by_log(rows: pd.DataFrame, path: Path, sweeps: dict[str, np.ndarray]) -> dict[str, pd.DataFrame]:
    """By the `log_id` column, else by the log that the file's path names, else by time."""
    if "log_id" in rows and len(rows):
        return {str(log): part for log, part in rows.groupby("log_id", observed=True) if str(log) in sweeps}
    named = [part for part in (path.stem, *reversed(path.absolute().parts)) if part in sweeps]
    if named or rows.empty:
        return dict.fromkeys(named[:1] or sweeps, rows)
    fits = {log: _frames(rows, stamps) >= 0 for log, stamps in sweeps.items()}
    refuse(rows, sum(fits.values()) > 1, path, "timestamp_ns", "expected a log_id column, as two logs have this time")
    return {log: rows[fit] for log, fit in fits.items() if fit.any()}


def _nearest(known: np.ndarray, stamps: np.ndarray) -> np.ndarray:
    return np.searchsorted((known[1:] + known[:-1]) / 2, stamps)


def _frames(rows: pd.DataFrame, sweeps: np.ndarray) -> np.ndarray:
    """Each row's sweep, or -1."""
    stamps = rows["timestamp_ns"].to_numpy()
    frame = _nearest(sweeps, stamps)
    return np.where(np.abs(sweeps[frame] - stamps) <= _SAME_SWEEP, frame, -1)


def _objects(rows: pd.DataFrame, frame: np.ndarray) -> pd.DataFrame:
    table = pd.DataFrame({"x": rows["tx_m"] - CAR.centre_ahead, "y": rows["ty_m"], "frame": frame})
    return table.assign(
        id=rows["track_uuid"].astype("string").fillna("") if "track_uuid" in rows else "",
        kind=rows["category"].astype("string").fillna(""),
        length=rows["length_m"],
        width=rows["width_m"],
        heading=yaw(rotations(rows[QUATERNION])) if len(rows) else np.nan,
        score=rows.get("score", np.nan),
    )


def _drivable_areas(log: Path) -> list[np.ndarray]:
    """Closed outlines in the city's frame; none if the log has no map."""
    path = next((p for folder in (log / "map", log) for p in folder.glob(MAP_NAMES)), None)
    if path is None:
        return []
    document = read_json(path)
    try:
        outlines = [area["area_boundary"] for area in document["drivable_areas"].values()]
        return [np.array([(point["x"], point["y"]) for point in [*line, line[0]]], float) for line in outlines]
    except (ValueError, LookupError, TypeError, AttributeError):
        raise InputError("expected an Argoverse 2 vector map", file=path, field="drivable_areas") from None


def _near_road(objects: pd.DataFrame, ego: pd.DataFrame, areas: list[np.ndarray]) -> np.ndarray:
    if not areas:
        return np.ones(len(objects), bool)
    x, y, heading = ego[["x", "y", "heading"]].to_numpy()[objects["frame"]].T
    world = x + 1j * y + (objects["x"].to_numpy() + 1j * objects["y"].to_numpy()) * np.exp(1j * heading)
    points = np.column_stack([world.real, world.imag])
    kerbs = []
    for outline in areas:
        along = distances_along(outline)
        kerbs.append(np.column_stack([np.interp(np.arange(0, along[-1], 0.5), along, axis) for axis in outline.T]))
    near = KDTree(np.vstack(kerbs)).query(points, distance_upper_bound=_LABELLED_MARGIN)[0] < np.inf
    for outline in areas:
        near[~near] = Polygon(outline).contains_points(points[~near])
    return near
