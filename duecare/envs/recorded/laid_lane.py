"""A lane for a car that left the map's: along its recorded path, drawn to the map's lanes wherever it was on one."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.ndimage import gaussian_filter1d

from duecare.envs.recorded.tasks import Task
from duecare.road.lane import Lane
from duecare.road.lane_map import Lanelet, LaneMap, distances_along, resampled
from duecare.road.map_matching import OFF_MAP

_WIDTH = 3.5
_STRIDE = 1.5  # metres between the recorded places that are kept, since those of a standing car jitter
_BEFORE, _AFTER = 20, 20  # metres that it runs straight on at its ends
_SMOOTHING, _PULL_SMOOTHING = 1.5, 6.0  # metres
_MOST_PULL = 1.2  # metres
_SHORTEST = 2  # metres of a lanelet
_AT_THE_LINE = 3.0  # metres


def lay_lane(task: Task) -> LaneMap:
    """One chain of lanelets, each with the limit, light and sign of the map's lanelet that it lies on."""
    drive = task.drive
    points = _smooth_path(task)
    steps = np.gradient(points, axis=0)
    matched = drive.matcher.match(points[:, 0], points[:, 1], np.arctan2(steps[:, 1], steps[:, 0]))
    cuts = [0]
    for change in np.flatnonzero(np.diff(matched)) + 1:
        if cuts[-1] + _SHORTEST <= change < len(points) - _SHORTEST:
            cuts.append(int(change))
    pieces = [slice(first, last + 1) for first, last in pairwise([*cuts, len(points) - 1])]
    numbers = [matched[(piece.start + piece.stop) // 2 - 1] for piece in pieces]
    sources = [None if number == OFF_MAP else drive.lane_map[drive.matcher.names[number]] for number in numbers]

    normals = steps[:, ::-1] * (-1, 1) / np.hypot(*steps.T)[:, None]
    pull = np.zeros(len(points))
    for piece, source in zip(pieces, sources, strict=True):
        if source and source.use == "road":
            pull[piece] = _to_centre(source, points[piece], normals[piece])
    points = points + normals * gaussian_filter1d(pull, _PULL_SMOOTHING)[:, None]

    lanelets = []
    for number, (piece, source) in enumerate(zip(pieces, sources, strict=True)):
        half = normals[piece] * _WIDTH / 2
        successors = (str(number + 1),) if number + 1 < len(pieces) else ()
        lanelet = Lanelet(str(number), points[piece] + half, points[piece] - half, successors)
        lanelets.append(_with_rules_of(source, lanelet) if source else lanelet)
    return LaneMap(lanelets)


def _smooth_path(task: Task) -> np.ndarray:
    """Points a metre apart."""
    path = task.recorded_path
    kept = [path[0]]
    for point in path:
        if np.hypot(*(point - kept[-1])) >= _STRIDE:
            kept.append(point)
    first = np.array([np.cos(task.problem.heading), np.sin(task.problem.heading)])
    last = kept[-1] - kept[max(len(kept) - 3, 0)]
    ends = (kept[0] - _BEFORE * first, kept[-1] + _AFTER * last / np.hypot(*last))
    points = resampled(np.array([ends[0], *kept, ends[1]]), 1.0)
    return resampled(gaussian_filter1d(points, _SMOOTHING, axis=0, mode="nearest"), 1.0)


def _to_centre(lanelet: Lanelet, points: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """Metres to the left, from each point to the lanelet's centre; 0 where that is too far to be its lane."""
    apart = resampled(lanelet.centre, 0.5) - points[:, None]
    nearest = apart[np.arange(len(points)), np.hypot(apart[..., 0], apart[..., 1]).argmin(axis=1)]
    across = (nearest * normals).sum(axis=1)
    return np.where(np.abs(across) < _MOST_PULL, across, 0.0)


def _with_rules_of(source: Lanelet, laid: Lanelet) -> Lanelet:
    laid = replace(laid, speed_limit=source.speed_limit)
    if not (source.light or source.priority or source.stop_sign):
        return laid
    line = np.array(Lane(resampled(source.centre, 1.0)).to_world(source.line_at))
    apart = np.hypot(*(laid.centre - line).T)
    if apart.min() > _AT_THE_LINE:  # it joins that lanelet beyond the line, or leaves it before
        return laid
    nearest = min(int(apart.argmin()), len(apart) - 2)
    step = laid.centre[nearest + 1] - laid.centre[nearest]
    line_at = distances_along(laid.centre)[nearest] + (line - laid.centre[nearest]) @ step / np.hypot(*step)
    return replace(laid, light=source.light, priority=source.priority, stop_sign=source.stop_sign, line_at=line_at)
