"""What every reader of sensor logs gives: a log that hands out one drive at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from duecare.core.errors import InputError
from duecare.datasets.io.drive_labels import DriveLabels
from duecare.datasets.io.frames import Source, path_of
from duecare.datasets.io.tables import find_table, read_table, refuse
from duecare.datasets.io.units import doubt_ego, with_motion
from duecare.datasets.logs.clocks import Clock, Schedule
from duecare.datasets.logs.ego_path import EgoPath, ego_path
from duecare.datasets.logs.rig import Rig
from duecare.road.lane_map import LaneMap

POSE = ("x", "y", "heading")
EGO_NUMBERS = ("speed", *POSE, "length", "width", "lane_width")
OBJECT_NUMBERS = ("vx", "vy", "length", "width", "heading", "score")
MOST_IN_FRAME = 5000  # objects, each of which is compared with every other
_LONGEST_DRIVE = 2e6  # metres


@dataclass(frozen=True)
class Drive:
    """Object tables are in each frame's ego coordinates, and sorted by `step`, the row of `ego` that they belong to.

    They have every optional column, with NaN or "" for unknown, and `labelled`: whether the truth is complete there.
    A sensor in `clocks` has a `time` on each row, and is in the ego's coordinates at that time. Its `step` is only
    the nearest frame: its entry in `schedules` says at which frames each row stands.
    """

    name: str
    ego: pd.DataFrame  # one row per frame that is judged, in order of time
    truth: pd.DataFrame
    sensors: dict[str, pd.DataFrame]
    coverage: dict[str, np.ndarray]  # per sensor, whether it reported on each frame
    warnings: tuple[str, ...] = ()
    lane_map: LaneMap | None = None  # in the frame of the ego's poses
    motion: pd.DataFrame | None = None  # the whole ego table, where the frames that are judged are not its rows
    clocks: dict[str, Clock] = field(default_factory=dict)
    schedules: dict[str, Schedule] = field(default_factory=dict)

    @property
    def whole_ego(self) -> pd.DataFrame:
        return self.ego if self.motion is None else self.motion

    def times_of(self, objects: pd.DataFrame) -> np.ndarray:
        """When each row of the truth or of a sensor was measured, in seconds."""
        if "time" in objects:
            return objects["time"].to_numpy(float)
        return self.ego["time"].to_numpy(float)[objects["step"].to_numpy()]

    def path(self, lane_width: float) -> EgoPath:
        """At each row of `whole_ego`. `lane_width` serves where neither the ego table nor the map gives one."""
        return ego_path(self.whole_ego, lane_width, self.lane_map)


@dataclass(frozen=True)
class Log:
    """`read` gives a drive by its name."""

    path: Path
    drives: tuple[str, ...]
    sensors: tuple[str, ...]
    read: Callable[[str], Drive]
    simulated: bool = False
    kinds: tuple[str, ...] | None = None  # the kinds of object to judge unless the user says; None is all
    notes: tuple[str, ...] = ()  # what a reader of the results should know about this format
    map_path: Path | None = None
    rig: Rig = field(default_factory=Rig)  # a reader gives what its format states
    files: dict[str, str] = field(default_factory=dict)  # what messages call each sensor's table, if not its name

    def __iter__(self) -> Iterator[Drive]:
        return map(self.read, self.drives)

    def with_warnings(self, warnings: Sequence[str]) -> "Log":
        """They are about the log as a whole, and its first drive carries them."""

        def read(name: str) -> Drive:
            drive = self.read(name)
            return replace(drive, warnings=(*warnings, *drive.warnings)) if name == self.drives[0] else drive

        return replace(self, read=read)


def choose_sensors(found: Sequence[str], wanted: Sequence[str] | None, folder: Path) -> tuple[str, ...]:
    if not found:
        raise InputError("no sensor's output is here", file=folder)
    for place, name in enumerate(wanted or ()):
        if name not in found:
            raise InputError(f"no sensor '{name}'; found {', '.join(found)}", file=folder, field="--sensors")
        if wanted and name in wanted[:place]:
            raise InputError(f"'{name}' is named twice", field="--sensors")
    return tuple(wanted or found)


def read_ego(source: Source) -> dict[str, pd.DataFrame]:
    """The ego table of each drive, read whole."""
    path = path_of(source)
    table = read_table(source, ("drive", "frame", "time"), EGO_NUMBERS)
    check_ego_columns(table, path)
    doubt_ego(with_motion(table), path)
    return {str(name): ego_of_drive(rows, path) for name, rows in table.groupby("drive")}


def check_ego_columns(table: pd.DataFrame, path: Path) -> None:
    """The ego needs a speed or a pose on every row."""
    if table.empty:
        raise InputError("there are no frames", file=path)
    has_pose = "speed" not in table or "x" in table or "y" in table
    for name in POSE if has_pose else ("speed",):
        if name not in table:
            problem = "expected 'speed', or all of 'x', 'y' and 'heading'"
            raise InputError(problem, file=path, line=table.attrs["header"], field=name)
        refuse(table, table[name].isna(), path, name, "expected a value")


def ego_of_drive(rows: pd.DataFrame, path: Path) -> pd.DataFrame:
    """One drive's rows of the ego table, checked and in order of time."""
    key = "frame" if "frame" in rows else "time"
    refuse(rows, rows.duplicated(key), path, key, f"expected each {key} of a drive once")
    rows = rows.drop(columns="drive").sort_values(key)
    refuse(rows, rows["time"].diff() <= 0, path, "time", "expected time to rise with the frame")
    refuse_long_drives(rows, path)
    rows.attrs = {}
    return rows.reset_index(drop=True)


def refuse_long_drives(ego: pd.DataFrame, path: Path) -> None:
    """`ego` is one drive. A lane is laid along the whole way, so one wild position would take all memory."""
    if "x" in ego:
        metres = np.hypot(np.diff(ego["x"].to_numpy(float)), np.diff(ego["y"].to_numpy(float)))
    else:
        speed = np.abs(ego["speed"].to_numpy(float))
        metres = np.maximum(speed[1:], speed[:-1]) * np.diff(ego["time"].to_numpy(float))
    problem = f"by here the drive covers more than the limit of {_LONGEST_DRIVE / 1000:,.0f} km; expected m, m/s and s"
    refuse(ego, np.append(0, metres.cumsum()) > _LONGEST_DRIVE, path, "x" if "x" in ego else "speed", problem)


def steps_of(table: pd.DataFrame, ego: pd.DataFrame, path: Path) -> np.ndarray:
    frames = ego["frame"].to_numpy()
    given = table["frame"].to_numpy()
    steps = np.minimum(np.searchsorted(frames, given), len(frames) - 1)
    if (unknown := frames[steps] != given).any():
        problem = f"expected one of the ego's frames ({frames[0]} to {frames[-1]})"
        if any(np.isin(given + shift, frames).all() for shift in (1, -1)):
            problem = f"one file may number frames from 1 and another from 0: {problem}"
        refuse(table, unknown, path, "frame", problem)
    return steps


def drive_objects(table: pd.DataFrame, ego: pd.DataFrame, path: Path) -> pd.DataFrame:
    """One drive's rows of a truth or sensor table, in the form that `Drive` describes."""
    return objects_at(table, steps_of(table, ego, path), path)


def objects_at(table: pd.DataFrame, step: np.ndarray, path: Path) -> pd.DataFrame:
    """`drive_objects` for rows whose steps are known."""
    step = step.astype(np.int64)
    count = len(table)
    columns = {name: column.array for name, column in table.items()} | {"step": step}
    problem = f"this frame has more than the limit of {MOST_IN_FRAME:,} objects; drop the lowest scores"
    refuse(table, np.bincount(step)[step] > MOST_IN_FRAME, path, "frame" if "frame" in table else "time", problem)
    if "id" in columns:
        codes, ids = pd.factorize(columns["id"])
        twice = pd.Index(step * len(ids) + codes).duplicated() & np.asarray(ids != "", bool)[codes]
        refuse(table, twice, path, "id", "expected each id once in a frame")
    if "kind" in columns:
        columns["kind"] = table["kind"].astype("string").str.lower().array
    blank = pd.array([""], "string").take(np.zeros(count, int))
    defaults = dict.fromkeys(OBJECT_NUMBERS, np.full(count, np.nan)) | dict.fromkeys(("id", "kind", "state"), blank)
    columns = defaults | {"labelled": np.ones(count, bool)} | columns
    for name, other in (("vx", "vy"), ("vy", "vx")):
        refuse(
            table, pd.isna(columns[name]) & pd.notna(columns[other]), path, name, f"expected a value beside '{other}'"
        )
    if not (unscored := pd.isna(columns["score"])).all():
        refuse(table, unscored, path, "score", "expected a score, as on the other rows")
    objects = pd.DataFrame(columns)
    return objects if (np.diff(step) >= 0).all() else objects.sort_values("step", kind="stable", ignore_index=True)


def read_coverage(folder: Path, sensor: str, egos: dict[str, pd.DataFrame]) -> dict[str, np.ndarray]:
    """Per drive, the frames that the sensor reported on: all of them, unless coverage/ lists them."""
    path = find_table(folder / "coverage", sensor)
    covered = {name: np.full(len(ego), path is None) for name, ego in egos.items()}
    if path is not None:
        table = DriveLabels(egos, "the ego table", path).matched(read_table(path, ("drive", "frame")))
        for name, rows in table.groupby("drive"):
            covered[name][steps_of(rows, egos[name], path)] = True
    return covered
