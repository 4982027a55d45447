"""A sample of a sensor's detections and the truth around them, from which an unstated mounting or anchor shows."""

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from duecare.core.jit.records import Array
from duecare.datasets.logs.conventions.frames import MOVING
from duecare.datasets.logs.conventions.placement import Sighting
from duecare.validation.judging.judge import Judge, View
from duecare.validation.judging.placing import Objects, place_of, take, velocity_of


class Sightings(NamedTuple):
    truth: Array[Sighting]
    seen: Array[Sighting]


def sightings(judge: Judge, view: View, rows: int) -> Sightings:
    """About `rows` detections, in whole frames. Those in which the ego moves come first, as they vary more."""
    counted = view.seen["in_scope"] & (rows > 0)
    step = view.seen["step"]
    moving = counted & (np.abs(judge.drive.path.speed[step]) > MOVING)
    counted = moving if moving.sum() >= min(rows, 30) else counted
    steps = np.unique(step[counted])[:: int(counted.sum()) // max(rows, 1) + 1]
    truth = take(judge.truth, np.isin(judge.truth["step"], steps))
    return Sightings(_as_sightings(truth, judge), _as_sightings(take(view.seen, counted & np.isin(step, steps)), judge))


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


def _as_sightings(objects: Objects, judge: Judge) -> Array[Sighting]:
    path = judge.drive.path
    step = objects["step"]
    found = Sighting.zeros(len(objects))
    found["frame"] = step
    found["place"] = place_of(objects)
    found["drift"] = velocity_of(objects) / path.forward[step] - path.speed[step]
    found["axis"] = np.where(objects["has_heading"], objects["axis"] / path.forward[step], 1)
    found["length"] = objects["length"]
    found["width"] = objects["width"]
    return found
