"""The frames around an episode of errors, kept to be played back."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from duecare.core.jit.records import Array, Int32, Record
from duecare.datasets.logs.ego_path import EgoPath
from duecare.road.rectangles import Rectangle
from duecare.validation.failures.episodes import ErrorEpisode
from duecare.validation.judging.critical_frames import Columns, critical_rows
from duecare.validation.judging.judge import Judge
from duecare.validation.judging.placing import Objects, take
from duecare.validation.statistics.errors import Verdicts


class Drawn(Record):
    """One object in one frame of an excerpt."""

    step: Int32
    body: Rectangle
    velocity: complex
    dangerous: bool


_AROUND, _MOST_EACH_WAY = 15, 40  # frames beyond the episode's, and from its worst
_LANE_DRAWN = 12 * np.sinh(np.linspace(-2.7, 3.5, 48))  # metres ahead of the ego, closest together near it


@dataclass(frozen=True)
class Excerpt:
    """In each frame's ego coordinates. Arrays other than the objects are per frame, and mappings are by sensor."""

    frame: np.ndarray
    time: np.ndarray  # since the drive began
    worst: int  # an index into these
    ego_size: np.ndarray
    ego_speed: np.ndarray
    lane_edges: np.ndarray  # (frames, 2, points), complex
    truth: Array[Drawn]
    seen: dict[str, Array[Drawn]]
    verdicts: dict[str, Verdicts]
    vote: Verdicts
    errors: Columns  # its rows of the critical frames


def excerpt(judge: Judge, thresholds: Mapping[str, float | None], episode: ErrorEpisode) -> Excerpt:
    drive = judge.drive
    path = drive.path
    marked = (episode.first_frame, episode.frame, episode.last_frame)
    first, worst, last = (int(np.argmax(drive.frame == frame)) for frame in marked)
    start = max(first - _AROUND, worst - _MOST_EACH_WAY, 0)
    steps = np.arange(start, min(last + _AROUND + 1, worst + _MOST_EACH_WAY + 1, len(drive.frame)))
    views = judge.views(thresholds)
    verdicts = judge.verdicts(views)
    pairs = {name: judge.pairs(view) for name, view in views.items()}
    errors = critical_rows(judge, views, pairs, verdicts, thresholds)
    shown = np.isin(errors["frame"], drive.frame[steps])

    def cut(whole: Verdicts) -> Verdicts:
        return Verdicts(whole.truth[steps], whole.said[steps], whole.covered[steps])

    return Excerpt(
        frame=drive.frame[steps],
        time=path.time[steps] - path.time[0],
        worst=worst - start,
        ego_size=np.column_stack([path.length[steps], path.width[steps]]),
        ego_speed=path.speed[steps],
        lane_edges=np.array([_lane_edges(path, step) for step in steps.tolist()]),
        truth=_drawn(judge.truth, judge.truth["in_scope"], steps, path),
        seen={name: _drawn(view.seen, view.judged, steps, path) for name, view in views.items()},
        verdicts={name: cut(own) for name, own in verdicts.sensors.items()},
        vote=cut(verdicts.vote),
        errors={name: values[shown] for name, values in errors.items()},
    )


def _drawn(objects: Objects, judged: np.ndarray, steps: np.ndarray, path: EgoPath) -> Array[Drawn]:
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
