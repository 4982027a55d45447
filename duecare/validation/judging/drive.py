"""The second pass: one placed drive in, and its frames, its errors and its tallies out. No drive depends on another.

Frames: `drive, frame, time, duration, speed, d, lat_speed, on_map, ego_length, ego_width, lane_width`,
`dangerous` (in truth), `covered.SENSOR`, `dangerous.SENSOR`, `obstacles` (how many are judged), and the `range`,
`speed`, `kind` and `occluded` of the nearest as `nearest.NAME`. The whole log's table also has `condition.NAME` for
each condition of the ego table.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from duecare.validation.judging.critical_frames import Columns, critical_rows
from duecare.validation.judging.judge import Judge
from duecare.validation.judging.levels import Scale, to_floats
from duecare.validation.judging.tally import Tally, tally_objects
from duecare.validation.judging.tradeoff import count_tradeoff


@dataclass(frozen=True)
class DriveResult:
    frames: Columns
    errors: Columns  # rows of the critical frames
    tallies: dict[str, Tally]
    tradeoff: dict[str, np.ndarray]


def judge_drive(
    judge: Judge,
    thresholds: Mapping[str, float | None],
    grids: Mapping[str, Sequence[float]],
    occlusion: Mapping[str, Scale | None],
) -> DriveResult:
    """Each mapping is by sensor."""
    drive = judge.drive
    frames = _frames(judge) | _nearest(judge)
    pairs = {name: judge.pairs(name, thresholds[name]) for name in drive.sensors}
    said = {name: judge.frames_with(own.step[own.seen["dangerous"]]) for name, own in pairs.items()}
    for name in pairs:
        frames[f"covered.{name}"] = drive.coverage[name]
        frames[f"dangerous.{name}"] = said[name]
    return DriveResult(
        frames,
        critical_rows(judge, pairs, said, thresholds),
        {name: tally_objects(own, drive, occlusion[name]) for name, own in pairs.items()},
        {name: count_tradeoff(judge, name, grids[name]) for name in pairs},
    )


def _frames(judge: Judge) -> Columns:
    path = judge.drive.path
    count = len(judge.drive.frame)
    return {
        "drive": np.repeat(np.array([judge.drive.name], object), count),
        "frame": judge.drive.frame,
        "time": path.time,
        "duration": np.full(count, np.median(np.diff(path.time)) if count > 1 else np.nan),
        "speed": path.speed,
        "d": path.d,
        "lat_speed": path.lat_speed,
        "on_map": path.in_lane > 0,
        "ego_length": path.length,
        "ego_width": path.width,
        "lane_width": path.lane_width,
        "dangerous": judge.dangerous,
    }


def _nearest(judge: Judge) -> Columns:
    truth = judge.truth
    words = judge.drive.words
    count = len(judge.drive.frame)
    covered = np.any(list(judge.drive.coverage.values()), axis=0)
    rows = np.flatnonzero(truth["in_scope"] & truth["obstacle"] & covered[truth["step"]])
    rows = rows[np.argsort(truth["step"][rows] + 1j * truth["range"][rows], kind="stable")]  # by step, then range
    step = truth["step"][rows]
    place = truth["x"][rows] + 1j * truth["y"][rows]
    first = np.diff(step, prepend=-1) > 0
    nearest = rows[first]
    at = step[first]
    codes, which = np.unique(truth["occluded"][nearest], return_inverse=True)
    found = {f"nearest.{name}": np.full(count, np.nan) for name in ("range", "speed", "occluded")}
    found["nearest.range"][at] = truth["range"][nearest]
    found["nearest.speed"][at] = truth["speed"][nearest]
    found["nearest.occluded"][at] = to_floats(words[codes])[which]
    kind = np.zeros(count, int)
    kind[at] = truth["kind"][nearest]
    distinct = first | (np.diff(place, prepend=np.nan) != 0)
    return found | {"nearest.kind": words[kind], "obstacles": np.bincount(step[distinct], minlength=count)}
