"""From objects to a verdict on each frame, for one view and for the vote.

An onset is the least margin, in metres on top of the safe distance along the lane, at which a view says something: one
per frame and bit of `Says`. The view says it as it stands if that is at most 0.
"""

from collections.abc import Sequence

import numpy as np

from duecare.validation.judging.placing import Objects
from duecare.validation.statistics.errors import Says

BITS = np.array(list(Says), np.uint8)


def onsets(objects: Objects, frames: int) -> np.ndarray:
    """(frames, bits), from the objects that count."""
    return _least(objects, np.repeat(objects["slack"][:, None], len(BITS), axis=1), frames)


def said(onset: np.ndarray) -> np.ndarray:
    """The bits of each frame."""
    return (onset <= 0) @ BITS


def carried(margins: np.ndarray, voters: np.ndarray) -> np.ndarray:
    """The least margin at which half of the voters or more agree: a frame is safe only by a strict majority.

    `margins` is (cases, sensors), and `voters` a mask of the same shape. Without a voter it is infinite.
    """
    ordered = np.sort(np.where(voters, margins, np.inf), axis=1)
    return ordered[np.arange(len(ordered)), np.maximum((voters.sum(axis=1) + 1) // 2 - 1, 0)]


def vote_onsets(objects: Sequence[Objects], voters: Sequence[np.ndarray], own: Sequence[np.ndarray]) -> np.ndarray:
    """A detection carries the vote if enough of the sensors that can see its place say the same of the frame.

    Each argument has an entry per sensor: the objects that count, who can see each (objects, sensors), and its onsets.
    """
    by_sensor = np.stack(own, axis=1)
    found = np.full(own[0].shape, np.inf)
    for seen, can_see in zip(objects, voters, strict=True):
        agreed = np.column_stack([carried(by_sensor[seen["step"], :, bit], can_see) for bit in range(len(BITS))])
        found = np.minimum(found, _least(seen, np.maximum(agreed, seen["slack"][:, None]), len(found)))
    return found


def _least(objects: Objects, margins: np.ndarray, frames: int) -> np.ndarray:
    found = np.full((frames, len(BITS)), np.inf)
    rows, bits = np.nonzero(objects["says"][:, None] & BITS)
    np.minimum.at(found, (objects["step"][rows], bits), margins[rows, bits])
    return found
