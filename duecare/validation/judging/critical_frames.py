"""Every miss and ghost, with the object behind it and its cause, and the episodes that they form."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from duecare.sensing.vote import fused_danger
from duecare.validation.judging.judge import Judge, Pairs
from duecare.validation.judging.placing import TEXTS, take

OUR_CAUSES = ("new_track", "tracked_velocity")
CAUSES = ("not_detected", "false_positive", "class", "position", "reported_velocity", *OUR_CAUSES)
_SHOWN = ("id", "kind", "x", "y", "s", "d", "speed", "lat_speed")
_NOTHING = np.array(None)
Columns = dict[str, np.ndarray]


def critical_rows(
    judge: Judge, pairs: Mapping[str, Pairs], said: Mapping[str, np.ndarray], thresholds: Mapping[str, float | None]
) -> Columns:
    """One row per sensor and frame in which it erred. Columns that describe the detection begin with `seen_`."""
    drive = judge.drive
    parts = []
    vote_wrong = fused_danger(np.array(list(said.values()))) != judge.dangerous
    vote_wrong &= np.all(list(drive.coverage.values()), axis=0)
    for name, own in pairs.items():
        rows, cause = _culprits(judge, own, (said[name] != judge.dangerous) & drive.coverage[name])
        step = own.step[rows]
        real = take(own.real, rows)
        seen = take(own.seen, rows)
        part = {"step": step, "sensor": np.repeat(np.array([name], object), len(rows))}
        part["error"] = np.array(["ghost", "miss"], object)[judge.dangerous[step].astype(int)]
        part |= {"ego_speed": drive.path.speed[step], "vote_wrong": vote_wrong[step], "cause": cause}
        for prefix, side, lacking in (("", real, own.false[rows]), ("seen_", seen, own.missed[rows])):
            for field in _SHOWN:
                part[prefix + field] = (
                    np.where(lacking, _NOTHING, drive.words[side[field]]) if field in TEXTS else side[field]
                )
        part |= {"seen_score": seen["score"], "seen_estimated": np.where(own.missed[rows], _NOTHING, seen["estimated"])}
        part["threshold"] = np.full(len(rows), thresholds[name], float)
        parts.append(part | {"tracker_at_fault": seen["estimated"] & ~own.false[rows]})
    table = joined(parts)
    step = table["step"]
    if table["tracker_at_fault"].any():  # it rests on our velocity for a real object, and the control errs too
        table["tracker_at_fault"] &= (judge.control() != judge.dangerous)[step]
    order = np.argsort(step, kind="stable")
    return {name: values[order] for name, values in table.items()}


def joined(parts: Sequence[Columns]) -> Columns:
    """Empties the parts as it goes, so that no table is held twice."""
    return {name: np.concatenate([part.pop(name) for part in parts]) for name in list(parts[0])}


def critical_frames(errors: Sequence[Columns], frames: pd.DataFrame) -> pd.DataFrame:
    """The rows of each drive of the frame table, as one table with their frames' conditions."""
    starts = np.flatnonzero(np.diff(pd.factorize(frames["drive"])[0], prepend=-1))
    rows = np.concatenate([part.pop("step") + start for part, start in zip(errors, starts, strict=True)])
    table = pd.DataFrame(joined(errors), copy=False)
    context = frames.filter(regex=r"^(drive|frame|time)$|^condition\.").iloc[rows].reset_index(drop=True)
    table = pd.concat([context.iloc[:, :3], table.iloc[:, :3], context.iloc[:, 3:], table.iloc[:, 3:]], axis=1)
    return (
        table
        if table["drive"].is_monotonic_increasing
        else table.sort_values("drive", kind="stable", ignore_index=True)
    )


def _culprits(judge: Judge, pairs: Pairs, wrong: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Per wrong frame, the row of the object that best explains the error, and the cause."""
    rows = np.flatnonzero(wrong[pairs.step] & (pairs.real["dangerous"] | pairs.seen["dangerous"]))
    real = take(pairs.real, rows)
    seen = take(pairs.seen, rows)
    step = pairs.step[rows]
    false = pairs.false[rows]
    miss = judge.dangerous[step]
    for name in ("speed", "lat_speed"):
        seen[name] = np.where(false, 0.0, real[name])
    velocity = judge.danger.of(seen) == miss  # the true velocity would have mended it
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
    later = (cause >= CAUSES.index(OUR_CAUSES[0])) != miss
    order = np.lexsort((np.where(false, seen["range"], real["range"]), later, step))
    order = order[np.diff(step[order], prepend=-1) > 0]
    return rows[order], np.array(CAUSES, object)[cause[order]]


def count_causes(rows: pd.DataFrame) -> dict[str, dict[str, int]]:
    counts = rows.groupby(["error", "cause"]).size()
    return {error: {cause: int(counts.get((error, cause), 0)) for cause in CAUSES} for error in ("miss", "ghost")}


def worst_episodes(table: pd.DataFrame, gap: float, count: int) -> list[dict[str, Any]]:
    """Runs of one kind of error in any sensor, with pauses of at most `gap` seconds.

    The worst has the most frames in which the vote was wrong, and then the most errors. Errors for which our tracker
    is at fault say nothing about a sensor, and add to neither. `frame` is the one to draw.
    """
    needed = ["drive", "frame", "time", "sensor", "error", "cause", "vote_wrong", "tracker_at_fault"]
    table = table[needed].sort_values(["drive", "error", "time"], kind="stable")
    number = (~(table.groupby(["drive", "error"])["time"].diff() <= gap)).cumsum()
    ours = table["tracker_at_fault"]
    shared = ours.groupby([number, table["frame"]]).transform("any")
    voted = table["frame"].where(table["vote_wrong"] & ~shared).groupby(number)
    ranks = pd.DataFrame({"vote": voted.nunique(), "errors": (~ours).groupby(number).sum()})
    worst = ranks.sort_values(["vote", "errors"], ascending=False, kind="stable").index[:count]
    return [_episode(table[number == episode]) for episode in worst]


def _episode(rows: pd.DataFrame) -> dict[str, Any]:
    erring = rows.groupby("frame").size()
    ours = rows.groupby("frame")["tracker_at_fault"].any()
    telling = erring if ours.all() else erring[~ours]
    peak = telling.index[telling == telling.max()]
    return {
        "drive": rows["drive"].iloc[0],
        "error": rows["error"].iloc[0],
        "first_frame": erring.index[0],
        "last_frame": erring.index[-1],
        "frame": peak[len(peak) // 2],
        "vote_frames": rows["frame"][rows["vote_wrong"]].nunique(),
        "tracker_frames": ours.sum(),
        "causes": {name: own["cause"].value_counts().to_dict() for name, own in rows.groupby("sensor")},
    }
