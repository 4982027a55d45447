"""Pairs that no rule of the audit covers. They are safe only while they are out of each other's reach.

No rule of the audit covers a pair that is on open ground, or on different routes without a map. On a map, none covers
two who are both off the lanes, or one who comes at a lane from afar, off the map or the wrong way down a side road.

Such a pair is safe only while the two could not reach each other before stopping, whichever way they turned, or while
neither moves at over 1 m/s. Otherwise it counts in `unjudged_pairs`. `unjudged_share` is the share of rows that are in
such a pair and in no known danger, so the time in danger lies between `dangerous_share` and the sum of the two. The
terminal and the report say so.

A collision of such a pair has `judged: false`. So has one that no dangerous situation came before. That clears nobody.
"""

from dataclasses import dataclass

import numpy as np

from duecare.auditing.danger.pairs import reaches
from duecare.auditing.tracks.samples import Samples
from duecare.core.jit.records import Array
from duecare.rss.situation import Body

_MOVING = 1.0  # m/s; the tracks of parked cars slide at less


@dataclass(frozen=True)
class Discs:
    """Per sample, a disc that holds the body until it has responded and stopped, whichever way it turns."""

    centre: np.ndarray  # x + iy
    radius: np.ndarray
    moving: np.ndarray

    def meet(self, pairs: np.ndarray) -> np.ndarray:
        """Per pair of samples, whether the two could reach each other, with at least one on the move."""
        a, b = pairs.T
        near = np.abs(self.centre[a] - self.centre[b]) <= self.radius[a] + self.radius[b]
        return near & (self.moving[a] | self.moving[b])


def stopping_discs(samples: Samples, bodies: Array[Body]) -> Discs:
    in_the_world = bodies.copy()
    in_the_world["speed"] = np.hypot(samples["vx"], samples["vy"])
    radius = np.hypot(samples["length"], samples["width"]) / 2 + reaches(in_the_world)
    return Discs(samples["x"] + 1j * samples["y"], radius, in_the_world["speed"] > _MOVING)
