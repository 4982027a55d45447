"""One drive's tables, each keyed by `frame`, by `time` or by both, put together as a Drive.

The frames that are judged are the truth's: all of the ego's, those that coverage/truth lists, or the truth's own times.
"""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from duecare.core.errors import InputError
from duecare.core.reading import warn
from duecare.datasets.io.tables import refuse
from duecare.datasets.logs.clocks import SAME_TIME, Clock, distinct, latest, nearest, usual_gap, within
from duecare.datasets.logs.log import Drive, drive_objects, objects_at, steps_of

_BEYOND_EGO = 0.5  # seconds by which a row may lie outside the ego's times, whose ends are then continued


class Rows(NamedTuple):
    """One drive's rows of a table. Their index is the line that each came from."""

    table: pd.DataFrame
    path: Path


def assemble_drive(
    name: str,
    ego: pd.DataFrame,
    truth: Rows,
    sensors: Mapping[str, Rows],
    coverage: Mapping[str, Rows],
    labelled: Rows | None = None,
) -> Drive:
    """`ego` is in order of time. `coverage` is by sensor, and `labelled` is the truth's own coverage table."""
    frames, true_objects = _frames_and_truth(ego, truth, labelled)
    own_frames = frames is not ego
    tables = {}
    covered = {}
    clocks = {}
    for sensor, rows in sensors.items():
        listed = coverage.get(sensor)
        timed = _is_timed(rows, ego)
        if timed or own_frames or (listed and "frame" not in listed.table):
            tables[sensor] = _timed_objects(rows, ego, frames, timed)
            covered[sensor] = np.ones(len(frames), bool)
            clocks[sensor] = _clock(ego, listed, timed)
        else:
            tables[sensor] = drive_objects(rows.table.drop(columns="time", errors="ignore"), ego, rows.path)
            covered[sensor] = np.full(len(ego), listed is None)
            if listed:
                covered[sensor][_steps(listed, ego)] = True
    if "frame" not in frames:
        frames = frames.assign(frame=np.arange(len(frames)))
    return Drive(name, frames, true_objects, tables, covered, motion=ego if own_frames else None, clocks=clocks)


def with_clock(drive: Drive, sensor: str) -> Drive:
    """A sensor that is keyed by frame, with each row at its frame's time, so that the rig can delay it."""
    time = drive.ego["time"].to_numpy(float)
    seen = drive.sensors[sensor]
    covered = drive.coverage[sensor]
    clock = Clock(time, None if covered.all() else time[covered], usual_gap(time))
    return replace(
        drive,
        sensors=drive.sensors | {sensor: seen.assign(time=time[seen["step"].to_numpy()])},
        coverage=drive.coverage | {sensor: np.ones(len(time), bool)},
        clocks=drive.clocks | {sensor: clock},
    )


def _frames_and_truth(ego: pd.DataFrame, truth: Rows, labelled: Rows | None) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The ego table itself is returned if its frames are the ones to judge."""
    ego_time = ego["time"].to_numpy(float)
    table = truth.table
    if _is_timed(truth, ego) and not _shares_frames(truth, ego):
        time = table["time"].to_numpy(float)
        _refuse_beyond_ego(truth, ego)
        times = distinct(time) if labelled is None else _listed_times(labelled, ego)
        if labelled is None:
            _note_gaps(times, truth.path)
    else:
        step = _steps(truth, ego)
        times = ego_time.copy()
        if _is_timed(truth, ego):
            times[step] = table.groupby("frame")["time"].transform("median")
        if labelled is None and np.allclose(times, ego_time, rtol=0, atol=SAME_TIME):
            return ego, drive_objects(table.drop(columns="time", errors="ignore"), ego, truth.path)
        time = times[step]
        if labelled is not None:
            times = times[within(_listed_times(labelled, ego), ego_time, SAME_TIME * 4)]
    if not len(times):
        return _ego_at(ego, times), objects_at(table[:0].drop(columns="time", errors="ignore"), times, truth.path)
    step = nearest(times, time)
    kept = np.abs(times[step] - time) <= 2 * SAME_TIME
    if labelled and len(table) and not kept.any():
        raise InputError(f"it lists none of the frames or times that {truth.path.name} has", file=labelled.path)
    return _ego_at(ego, times), objects_at(table[kept].drop(columns="time", errors="ignore"), step[kept], truth.path)


def _ego_at(ego: pd.DataFrame, times: np.ndarray) -> pd.DataFrame:
    """Each time gets the conditions of the latest row. Its pose and speed are for `EgoPath.at` to give."""
    ego_time = ego["time"].to_numpy(float)
    rows = np.maximum(latest(ego_time, times), 0)
    frames = ego.iloc[rows].assign(time=times).reset_index(drop=True)
    return frames if (np.diff(rows) > 0).all() else frames.drop(columns="frame", errors="ignore")


def _is_timed(rows: Rows, ego: pd.DataFrame) -> bool:
    """Whether to go by the table's `time`. Beside a `frame` it may be on another clock, and is then of no use."""
    table = rows.table
    if "time" not in table:
        if "frame" not in ego:
            problem = "this column is missing; the ego table has no 'frame', so every table needs it"
            raise InputError(problem, file=rows.path, field="time")
        return False
    by_frame = "frame" in table and "frame" in ego
    if not by_frame:
        refuse(table, table["time"].isna(), rows.path, "time", "expected a value")
    if table["time"].notna().all() and (table.empty or _beyond_ego(rows, ego).mean() < 1):
        return True
    if not by_frame:
        _refuse_beyond_ego(rows, ego)
    warn(rows.path, "Its times are blank or not on the ego table's clock, so its rows are taken at their frames.")
    return False


def _shares_frames(rows: Rows, ego: pd.DataFrame) -> bool:
    """Whether the table's frames are the ego's, and not a count of its own."""
    if "frame" not in rows.table or "frame" not in ego:
        return False
    step = nearest(ego["time"].to_numpy(float), rows.table["time"].to_numpy(float))
    return bool((ego["frame"].to_numpy()[step] == rows.table["frame"].to_numpy()).all())


def _beyond_ego(rows: Rows, ego: pd.DataFrame) -> pd.Series:
    return ~rows.table["time"].between(ego["time"].iloc[0] - _BEYOND_EGO, ego["time"].iloc[-1] + _BEYOND_EGO)


def _refuse_beyond_ego(rows: Rows, ego: pd.DataFrame) -> None:
    span = f"{ego['time'].iloc[0]:.10g} to {ego['time'].iloc[-1]:.10g}"
    refuse(rows.table, _beyond_ego(rows, ego), rows.path, "time", f"expected seconds on the ego table's clock ({span})")


def _steps(rows: Rows, ego: pd.DataFrame) -> np.ndarray:
    return steps_of(rows.table, ego, rows.path)


def _listed_times(listed: Rows, ego: pd.DataFrame) -> np.ndarray:
    if _by_frame(listed, ego):
        return distinct(ego["time"].to_numpy(float)[_steps(listed, ego)])
    return distinct(listed.table["time"][~_beyond_ego(listed, ego)].to_numpy(float))


def _by_frame(rows: Rows, ego: pd.DataFrame) -> bool:
    return not _is_timed(rows, ego) or _shares_frames(rows, ego)


def _note_gaps(times: np.ndarray, path: Path) -> None:
    gap = usual_gap(times)
    if gap and (np.diff(times) > 2.5 * gap).any():
        advice = "If those were labelled and held no object, list every labelled time in coverage/truth.csv."
        warn(path, f"There are gaps in its times, in which nothing is judged. {advice}")


def _timed_objects(rows: Rows, ego: pd.DataFrame, frames: pd.DataFrame, timed: bool) -> pd.DataFrame:
    """Each row's `step` is the nearest frame."""
    table = rows.table
    if not timed:
        table = table.assign(time=ego["time"].to_numpy(float)[_steps(rows, ego)])
    elif (beyond := _beyond_ego(rows, ego)).any():
        warn(rows.path, "Some rows lie outside the ego table's times, and are not used.")
        table = table[~beyond]
    table = table.sort_values("time", kind="stable")
    time = table["time"].to_numpy(float)
    objects = objects_at(table, latest(distinct(time), time), rows.path)
    return objects.assign(step=nearest(frames["time"].to_numpy(float), time))


def _clock(ego: pd.DataFrame, listed: Rows | None, timed: bool) -> Clock:
    ego_time = ego["time"].to_numpy(float)
    reports = None if timed else ego_time
    if listed is None:
        return Clock(reports)
    return Clock(reports, _listed_times(listed, ego), usual_gap(ego_time) if _by_frame(listed, ego) else None)
