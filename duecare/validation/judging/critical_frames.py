"""Every wrong frame of every sensor, with the object behind it and its cause.

`critical_frames.csv` has a row for each subsystem's every miss and ghost, with the object that best explains it.
`error` is `miss` or `ghost`, or else `missed_response` or `needless_response` if the frame was rightly called
dangerous. `direction` is what was overlooked or imagined, such as `ahead+left`, and is blank for a tailgater. Columns
that begin with `seen_` describe the detection. `s` is metres ahead along the lane, and `d` metres left of its centre.

- `outside_view`: no sensor has the dangerous object in its field of view. The row's `sensor` is `(no sensor)`.
- `not_detected`: no detection matches the dangerous object.
- `false_positive`: no true object matches the dangerous detection.
- `reported_velocity`: with the true velocity in place of its own, the subsystem would have been right.
- `tracked_velocity`: the same, for a velocity that we tracked from the subsystem's positions.
- `new_track`: the same, for a track too new to have a velocity.
- `class`: the wrong class gave the object another RSS role.
- `position`: what is left: position, size or heading.

A subsystem that reports no velocities depends on our tracker, which lags when a car turns or speeds up. As a control,
the true positions go through it too. Where the control makes the same error, a row that rests on a tracked velocity
for a real object is marked `tracker_at_fault`. It still counts in every rate and in c. The control does not reveal a
wrong link between two detections, or a lag that matters only together with the sensor's noise.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from duecare.validation.judging.judge import Judge, Pairs, View, rows_or_blank
from duecare.validation.judging.placing import TEXTS, Objects, take
from duecare.validation.statistics.errors import ALL_SAID, DriveVerdicts, Error, Says, in_words

OUR_CAUSES = ("new_track", "tracked_velocity")
CAUSES = ("outside_view", "not_detected", "false_positive", "class", "position", "reported_velocity", *OUR_CAUSES)
ERRORS = (Error.MISS, Error.GHOST, Error.MISSED_RESPONSE, Error.NEEDLESS_RESPONSE)
NO_SENSOR = "(no sensor)"  # answers for a danger outside every field of view
_SHOWN = ("id", "kind", "x", "y", "s", "d", "speed", "lat_speed")
_DIRECTIONS = np.array([in_words(bits) for bits in range(ALL_SAID + 1)], object)
_NOTHING = np.array(None)
Columns = dict[str, np.ndarray]


class _Culprits(NamedTuple):
    """Per wrong frame, the object that best explains it. Either side may be blank."""

    step: np.ndarray
    real: Objects
    seen: Objects
    cause: np.ndarray


def critical_rows(
    judge: Judge,
    views: Mapping[str, View],
    pairs: Mapping[str, Pairs],
    verdicts: DriveVerdicts,
    thresholds: Mapping[str, float | None],
) -> Columns:
    """A row for each frame in which a sensor overlooked something, and for each in which it imagined something.

    Columns that describe the detection begin with `seen_`.
    """
    parts = []
    for name, own in verdicts.sensors.items():
        for bits, overlooked in ((own.overlooked, True), (own.imagined, False)):
            culprits = _culprits(judge, pairs[name], bits, overlooked)
            parts.append(_rows(judge, name, culprits, bits, overlooked, thresholds[name]))
    unseen = verdicts.vote.overlooked
    parts.append(_rows(judge, NO_SENSOR, _outside_every_view(judge, views, unseen), unseen, True, None))
    table = joined(parts)
    order = np.argsort(table["step"], kind="stable")
    table = {name: values[order] for name, values in table.items()}
    step = table.pop("step")
    table["vote_wrong"] = verdicts.vote.wrong(Error.ANY_ERROR)[step]
    if table["tracker_at_fault"].any():  # it rests on our velocity for a real object, and the control errs too
        control = judge.control()
        table["tracker_at_fault"] &= np.where(is_missing(table), control.overlooked[step], control.imagined[step]) > 0
    drive = judge.drive
    front = {"drive": np.full(len(step), drive.name, object), "frame": drive.frame[step], "time": drive.path.time[step]}
    front |= {name: table.pop(name) for name in ("sensor", "error", "ego_speed")}
    front |= {f"condition.{name}": values[step] for name, values in drive.conditions.items()}
    return front | {"vote_wrong": table.pop("vote_wrong")} | table


def is_missing(rows: Columns) -> np.ndarray:
    """Which of the critical rows are of something overlooked, and not of something imagined."""
    return (rows["error"] == Error.MISS.value) | (rows["error"] == Error.MISSED_RESPONSE.value)


def joined(parts: Sequence[Columns]) -> Columns:
    """All have the same columns."""
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _rows(
    judge: Judge, sensor: str, culprits: _Culprits, bits: np.ndarray, overlooked: bool, threshold: float | None
) -> Columns:
    step, real, seen, cause = culprits
    whole, partly = (Error.MISS, Error.MISSED_RESPONSE) if overlooked else (Error.GHOST, Error.NEEDLESS_RESPONSE)
    rows = {
        "step": step,
        "sensor": np.full(len(step), sensor, object),
        "error": np.where(bits[step] & int(Says.DANGER), whole.value, partly.value).astype(object),
        "ego_speed": judge.drive.path.speed[step],
        "cause": cause,
    }
    for prefix, side in (("", real), ("seen_", seen)):
        lacking = np.isnan(side["x"])
        for field in _SHOWN:
            shown = np.where(lacking, _NOTHING, judge.drive.words[side[field]]) if field in TEXTS else side[field]
            rows[prefix + field] = shown
    return rows | {
        "seen_score": seen["score"],
        "seen_estimated": np.where(np.isnan(seen["x"]), _NOTHING, seen["estimated"]),
        "threshold": np.full(len(step), threshold, float),
        "tracker_at_fault": seen["estimated"] & ~np.isnan(real["x"]),
        "direction": _DIRECTIONS[bits[step]],
    }


def _sets(objects: Objects, bits: np.ndarray) -> np.ndarray:
    """Whether each object says one of its own entry of `bits`."""
    return objects["dangerous"] & (objects["says"] & bits > 0)


def _culprits(judge: Judge, pairs: Pairs, bits: np.ndarray, overlooked: bool) -> _Culprits:
    """`bits` is what the sensor `overlooked` in each frame, or else what it imagined."""
    rows = np.flatnonzero(_sets(pairs.real if overlooked else pairs.seen, bits[pairs.step]))
    real = take(pairs.real, rows)
    seen = take(pairs.seen, rows)
    step = pairs.step[rows]
    false = pairs.false[rows]
    for name in ("speed", "lat_speed"):
        seen[name] = np.where(false, 0.0, real[name])
    judge.danger.assess(seen)
    velocity = _sets(seen, bits[step]) == overlooked  # the true velocity would have mended it
    reasons = {
        "not_detected": pairs.missed[rows],
        "false_positive": false,
        "new_track": velocity & seen["new_track"],
        "tracked_velocity": velocity & seen["estimated"],
        "reported_velocity": velocity,
        "class": real["role"] != seen["role"],
    }
    cause = np.select(list(reasons.values()), [CAUSES.index(name) for name in reasons], CAUSES.index("position"))
    # One right velocity is enough to mend a miss, but a ghost stays until all its objects are mended.
    later = (cause >= CAUSES.index(OUR_CAUSES[0])) != overlooked
    first = _first_of_each_frame(step, later, np.where(false, seen["range"], real["range"]))
    return _Culprits(
        step[first], take(real, first), take(pairs.seen, rows[first]), np.array(CAUSES, object)[cause[first]]
    )


def _outside_every_view(judge: Judge, views: Mapping[str, View], bits: np.ndarray) -> _Culprits:
    truth = judge.truth
    rows = np.flatnonzero(truth["in_scope"] & _sets(truth, bits[truth["step"]]))
    real = take(truth, rows[~judge.voters(views, rows).any(axis=1)])
    real = take(real, _first_of_each_frame(real["step"], np.zeros(len(real), bool), real["range"]))
    blank = rows_or_blank(real, np.full(len(real), -1))
    return _Culprits(real["step"], real, blank, np.full(len(real), "outside_view", object))


def _first_of_each_frame(step: np.ndarray, later: np.ndarray, distance: np.ndarray) -> np.ndarray:
    order = np.lexsort((distance, later, step))
    return order[np.diff(step[order], prepend=-1) > 0]
