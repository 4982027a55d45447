"""Every miss and ghost, with the object behind it and its cause, and the episodes that they form."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from duecare.validation.fusion import critical

OUR_CAUSES = ("new_track", "tracked_velocity")
CAUSES = ("not_detected", "false_positive", "class", "position", "reported_velocity", *OUR_CAUSES)
_SHOWN = ("id", "kind", "x", "y", "s", "d", "speed", "lat_speed")
_KEY = ["drive", "frame"]


def critical_frames(frames: pd.DataFrame, objects: pd.DataFrame, sensors: Sequence[str]) -> pd.DataFrame:
    """One row per sensor and frame in which it erred. Columns that describe the detection begin with `seen_`."""
    vote, parts = critical(frames, sensors)[0], []
    context = frames[[*_KEY, "time", "speed", *frames.filter(regex=r"^condition\.")]]
    for name in sensors:
        own = objects[objects["sensor"] == name]
        for error, wrong in critical(frames, [name])[0].items():
            rows = context.rename(columns={"speed": "ego_speed"}).assign(vote_wrong=vote[error])[wrong]
            rows.insert(3, "sensor", name)
            rows.insert(4, "error", error)
            parts.append(rows.merge(_culprits(own, error), on=_KEY, how="left"))
    return pd.concat(parts).sort_values(_KEY, kind="stable").reset_index(drop=True)


def _culprits(objects: pd.DataFrame, error: str) -> pd.DataFrame:
    """Per frame, the object that best explains an error of this kind."""
    miss = error == "miss"
    rows = objects[objects["dangerous" if miss else "seen.dangerous"].eq(True)]
    velocity = rows["seen.dangerous_at_true_velocity"].eq(miss)
    reasons = {
        "not_detected": rows["outcome"] == "missed",
        "false_positive": rows["outcome"] == "false_positive",
        "new_track": velocity & rows["seen.new_track"].eq(True),
        "tracked_velocity": velocity & rows["seen.estimated"].eq(True),
        "reported_velocity": velocity,
        "class": rows["role"] != rows["seen.role"],
    }
    rows = rows.assign(cause=np.select(list(reasons.values()), list(reasons), "position"))
    # One right velocity is enough to mend a miss, but a ghost stays until all its objects are mended.
    rows = rows.assign(later=rows["cause"].isin(OUR_CAUSES) != miss, near=rows["range"].fillna(rows["seen.range"]))
    rows = rows.sort_values(["later", "near"], kind="stable").drop_duplicates(_KEY)
    columns = [*_KEY, "cause", *_SHOWN, *(f"seen.{name}" for name in (*_SHOWN, "score", "estimated"))]
    return rows[columns].rename(columns=lambda name: name.replace("seen.", "seen_"))


def count_causes(rows: pd.DataFrame) -> dict[str, dict[str, int]]:
    counts = rows.groupby(["error", "cause"]).size()
    return {error: {cause: int(counts.get((error, cause), 0)) for cause in CAUSES} for error in ("miss", "ghost")}


def worst_episodes(table: pd.DataFrame, gap: float, count: int) -> list[dict[str, Any]]:
    """Runs of one kind of error in any sensor, with pauses of at most `gap` seconds.

    The worst has the most frames in which the vote was wrong, and then the most errors. Errors for which our tracker
    is at fault say nothing about a sensor, and add to neither. `frame` is the one to draw.
    """
    table = table.sort_values(["drive", "error", "time"], kind="stable")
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
