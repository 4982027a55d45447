"""The frames around an episode of errors, kept to be played back."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from duecare.core.jit.records import Int32, Record
from duecare.datasets.logs.ego_path import EgoPath
from duecare.road.rectangles import Rectangle
from duecare.validation.judging.judge import Judge
from duecare.validation.judging.placing import take


class Drawn(Record):
    """One object in one frame of an excerpt, in the world."""

    step: Int32
    body: Rectangle
    velocity: complex
    dangerous: bool


_AROUND, _MOST_EACH_WAY = 15, 40  # frames beyond the episode's, and from its worst
_LANE_DRAWN = 12 * np.sinh(np.linspace(-2.7, 3.5, 48))  # metres ahead of the ego, closest together near it


@dataclass(frozen=True)
class Excerpt:
    """In each frame's ego coordinates. Objects are DRAWN, other arrays are per frame, and mappings are by sensor."""

    frame: np.ndarray
    time: np.ndarray  # since the drive began
    worst: int  # an index into these
    ego_size: np.ndarray
    ego_speed: np.ndarray
    lane_edges: np.ndarray  # (frames, 2, points), complex
    truth: np.ndarray
    dangerous: np.ndarray
    seen: dict[str, np.ndarray]
    said: dict[str, np.ndarray]  # that it is dangerous
    covered: dict[str, np.ndarray]
    errors: pd.DataFrame  # its rows of the critical frames


def excerpt(
    judge: Judge, thresholds: Mapping[str, float | None], episode: Mapping[str, Any], errors: pd.DataFrame
) -> Excerpt:
    """`errors` are the critical frames of the episode's drive."""
    drive = judge.drive
    path = judge.drive.path
    first, worst, last = (int(np.argmax(drive.frame == episode[key])) for key in ("first_frame", "frame", "last_frame"))
    start = max(first - _AROUND, worst - _MOST_EACH_WAY, 0)
    steps = np.arange(start, min(last + _AROUND + 1, worst + _MOST_EACH_WAY + 1, len(drive.frame)))
    seen = {}
    said = {}
    for name, threshold in thresholds.items():
        verdicts, _, judged = judge.verdicts(detections := judge.detections(name, threshold))
        seen[name] = _drawn(detections, judged, steps, path)
        said[name] = verdicts[steps]
    return Excerpt(
        drive.frame[steps],
        path.time[steps] - path.time[0],
        worst - start,
        np.column_stack([path.length[steps], path.width[steps]]),
        path.speed[steps],
        np.array([_lane_edges(path, step) for step in steps.tolist()]),
        _drawn(judge.truth, judge.truth["in_scope"], steps, path),
        judge.dangerous[steps],
        seen,
        said,
        {name: drive.coverage[name][steps] for name in thresholds},
        errors[errors["frame"].isin(drive.frame[steps])],
    )


def _drawn(objects: np.ndarray, judged: np.ndarray, steps: np.ndarray, path: EgoPath) -> np.ndarray:
    objects = take(objects, judged & (objects["step"] >= steps[0]) & (objects["step"] <= steps[-1]))
    drawn = Drawn.zeros(len(objects))
    lane = objects["tangent"] / path.forward[objects["step"]]
    for name in ("x", "y", "length", "width"):
        drawn["body"][name] = objects[name]
    drawn["step"] = objects["step"] - steps[0]
    drawn["dangerous"] = objects["dangerous"]
    drawn["body"]["heading"] = np.angle(lane) + objects["yaw"]
    drawn["velocity"] = (objects["speed"] + 1j * objects["lat_speed"]) * lane
    return drawn


def _lane_edges(path: EgoPath, step: int) -> np.ndarray:
    aside = np.array([[-0.5], [0.5]]) * path.lane_width[step]
    x, y = path.lanes[path.in_lane[step]].to_world(path.s[step] + _LANE_DRAWN, aside)
    return (x + 1j * y - path.position[step]) / path.forward[step]
