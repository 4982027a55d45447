"""Pairs detections with true objects through a gate in semantic units.

Nearest pairs match first. A detection may be off by 0.75 lane widths (or 4% of the range, if more) across the lane,
and by 20% of the distance (or half the object's length) along it. Anything within 2 m may match. A camera's range
error is thus a measurement error, and not a lost object plus a false one.
"""

import math

import numpy as np

from duecare.core.jit.kernel import allocating_kernel, kernel
from duecare.core.jit.records import Record
from duecare.core.units import Metres
from duecare.datasets.logs.ego_path import EgoPath
from duecare.sensing.assignment import cheapest_first
from duecare.validation.judging.placing import Objects, PlacedObject
from duecare.validation.settings import ValidationSettings


class _Gate(Record):
    """How far a detection may lie from a true object, along and across the lane."""

    s: Metres
    d: Metres


_NEAR = 2.0  # metres that always match: beside the ego, a share of the distance is nothing
_BEARING_GATE = 0.04  # radians; far away this is wider than the lateral gate
_OTHER_ROLE = 2.0  # metres added to a pair's cost
_ONE_TURN = 1e4  # a cost beyond any distance


class Matcher:
    """For the true objects of one drive."""

    def __init__(self, truth: Objects, path: EgoPath, settings: ValidationSettings) -> None:
        self._truth = truth
        self._gates = np.empty(len(truth), _Gate.dtype)
        self._gates["s"] = np.maximum(settings.gate_longitudinal * np.abs(truth["s"]), truth["length"] / 2)
        lateral = settings.gate_lateral * path.lane_width[truth["step"]]
        self._gates["d"] = np.maximum(lateral, _BEARING_GATE * truth["range"])
        self._steps = np.arange(len(path.time) + 1, dtype=np.int32)
        self._starts = np.searchsorted(truth["step"], self._steps)

    def match(self, seen: Objects, by_score: bool = False) -> np.ndarray:
        """Per detection, the row of its true object or -1. The nearest pairs go first or, `by_score`, the surest."""
        turn = np.unique(-seen["score"], return_inverse=True)[1] + 1.0 if by_score else np.zeros(len(seen))
        return _match(self._truth, self._gates, self._starts, seen, turn, np.searchsorted(seen["step"], self._steps))


@allocating_kernel
def _match(
    real: Objects,
    gates: np.ndarray,
    real_starts: np.ndarray,
    found: Objects,
    turn: np.ndarray,
    starts: np.ndarray,
) -> np.ndarray:
    partner = np.full(len(found), -1)
    for step in range(len(real_starts) - 1):
        first_found = starts[step]
        first_real = real_starts[step]
        cost = np.empty((starts[step + 1] - first_found, real_starts[step + 1] - first_real))
        for row in range(cost.shape[0]):
            seen = found[first_found + row]
            wait = _ONE_TURN * turn[first_found + row]
            for column in range(cost.shape[1]):
                cost[row, column] = _cost(real[first_real + column], gates[first_real + column], seen) + wait
        for row, column in enumerate(cheapest_first(cost)):
            if column >= 0:
                partner[first_found + row] = first_real + column
    return partner


@kernel
def _cost(real: PlacedObject, gate: _Gate, found: PlacedObject) -> float:
    squared = (found.x - real.x) ** 2 + (found.y - real.y) ** 2
    outside = (abs(found.s - real.s) > gate.s) | (abs(found.d - real.d) > gate.d)
    if outside & (squared > 2 * _NEAR**2):  # most pairs end here, without a square root
        return math.inf
    apart = math.hypot(found.x - real.x, found.y - real.y)
    if (outside and apart > _NEAR) or real.obstacle != found.obstacle:  # a light hangs over the cars that wait at it
        return math.inf
    return apart + _OTHER_ROLE * (found.role != real.role)
