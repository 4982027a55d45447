"""A sample of a sensor's detections and the truth around them, from which an unstated mounting or anchor shows."""

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from duecare.core.jit.records import Array
from duecare.datasets.logs.conventions.frames import MOVING
from duecare.datasets.logs.conventions.placement import Sighting
from duecare.datasets.logs.ego_path import EgoPath
from duecare.validation.judging.judge import Judge, View
from duecare.validation.judging.latest_report import objects_seen
from duecare.validation.judging.placing import Objects, PlacedDrive, take, velocity_of

_FOUND = 0.25  # the share of true objects, below which a threshold tells nothing


class Sightings(NamedTuple):
    truth: Array[Sighting]
    seen: Array[Sighting]


def sightings(judge: Judge, sensor: str, view: View, rows: int) -> Sightings:
    """About `rows` detections, in whole frames. Those in which the ego moves come first, as they vary more."""
    detections = _surest(judge, sensor, view) if rows else view.seen
    counted = detections["in_scope"] & (rows > 0)
    step = detections["step"]
    moving = counted & (np.abs(judge.drive.path.speed[step]) > MOVING)
    counted = moving if moving.sum() >= min(rows, 30) else counted
    steps = np.unique(step[counted])[:: int(counted.sum()) // max(rows, 1) + 1]
    truth = take(judge.truth, np.isin(judge.truth["step"], steps))
    seen = take(detections, counted & np.isin(step, steps))
    return Sightings(_as_sightings(truth, judge.drive, sensor), _as_sightings(seen, judge.drive, sensor))


def _surest(judge: Judge, sensor: str, view: View) -> Objects:
    """A misplaced sensor matches by chance, so its threshold may have kept all of its clutter, or nothing at all."""
    reports = judge.drive.sensors[sensor]
    score = reports["score"][reports["in_scope"]]
    expected = int(view.expected.sum())
    if np.isnan(score).all() or (view.partner >= 0).sum() >= _FOUND * expected:
        return view.seen
    return objects_seen(judge.drive, sensor, float(np.sort(score)[-(expected // 2 + 1) :][0]))


def pooled(parts: Sequence[Sightings]) -> Sightings:
    """Those of several drives, whose frames are then numbered on."""
    first = 0
    for part in parts:
        end = first + max(int(side["frame"].max(initial=0)) for side in part) + 1
        for side in part:
            side["frame"] += first
        first = end
    truth, seen = (np.concatenate([Sighting.zeros(0), *(part[side] for part in parts)]) for side in range(2))
    return Sightings(cast(Array[Sighting], truth), cast(Array[Sighting], seen))


def _as_sightings(objects: Objects, drive: PlacedDrive, sensor: str) -> Array[Sighting]:
    """As they were when the sensor's report was made, since moving that on mixes a wrong velocity into the place."""
    step = objects["step"]
    timed = drive.timed.get(sensor)
    ego = timed.ego_then if timed else drive.path
    velocity = velocity_of(objects)
    position = objects["position"] - velocity * (timed.schedule.age[step] if timed else 0)
    found = Sighting.zeros(len(objects))
    found["frame"] = step
    found["place"] = (position - ego.position[step]) / ego.forward[step]
    found["drift"] = velocity / ego.forward[step]
    if drive.rig.of(sensor).frame != "world":
        found["drift"] -= ego.speed[step] + 1j * _yaw_rate(drive.path)[step] * found["place"]
    found["axis"] = np.where(objects["has_heading"], objects["axis"] / ego.forward[step], 1)
    found["length"] = objects["length"]
    found["width"] = objects["width"]
    return found


def _yaw_rate(path: EgoPath) -> np.ndarray:
    return np.gradient(np.unwrap(np.angle(path.forward)), path.time) if len(path.time) > 1 else np.zeros(len(path.time))
