"""Lane marks as curves: follow each ridge in the cloud of observed points, a step at a time."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from duecare.mapping.geometry import smoothed, spaced, wrapped
from duecare.mapping.model import Mark

KNOWN = -1  # in place of a drive, for the points of an earlier map
_STEP, _ALONG, _ACROSS, _TURN = 1.5, 2.5, 0.25, 0.3  # the window that is moved along a mark
_CREST = 0.13  # metres
_SHORTEST = 4  # steps
_SHARE = 0.15  # of the drives that saw any mark nearby


class Cloud(NamedTuple):
    dots: np.ndarray
    drive: np.ndarray
    weight: np.ndarray  # a drive gives a mark about one point a metre, of weight 1


def trace_marks(cloud: Cloud, least_drives: int) -> list[Mark]:
    if not len(cloud.dots):
        return []
    tracer = _Tracer(cloud, least_drives)
    marks = []
    cells = np.column_stack([cloud.dots[:, :2] // 1.0, cloud.dots[:, 3] % np.pi // 0.5]).astype(np.int64)
    cells -= cells.min(axis=0)
    keys = np.ravel_multi_index(tuple(cells.T), tuple(cells.max(axis=0) + 1))
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    weights = np.bincount(inverse, cloud.weight)
    for seed in first[np.argsort(-weights, kind="stable")[: np.count_nonzero(weights >= least_drives)]]:
        if not tracer.taken[seed] and len(steps := tracer.trace(cloud.dots[seed])) >= _SHORTEST:
            xyz = np.column_stack([smoothed(steps[:, :2], 7), smoothed(steps[:, 2], 15)])
            marks.append(Mark(spaced(xyz), max(round(np.median(steps[:, 4])), 1)))
    return marks


class _Tracer:
    def __init__(self, cloud: Cloud, least_drives: int) -> None:
        self.cloud = cloud
        self.least = least_drives
        self.tree = KDTree(cloud.dots[:, :2])
        self.taken = np.zeros(len(cloud.dots), bool)

    def trace(self, seed: np.ndarray) -> np.ndarray:
        """Rows of a dot and its count of drives."""
        start = self._settle(seed, 0, 1)
        if start is None or (start := self._settle(start, 0, 1)) is None:
            return np.zeros((0, 5))
        ways: dict[int, list[np.ndarray]] = {1: [], -1: []}
        for way, steps in ways.items():
            here: np.ndarray | None = start
            while here is not None and (here := self._settle(here, _STEP, way)) is not None:
                steps.append(here)
        return np.array([*ways[-1][::-1], start, *ways[1]])

    def _settle(self, last: np.ndarray, step: float, way: int) -> np.ndarray | None:
        """A step on from `last`, and then onto the ridge. None where the mark ends or joins one that is traced."""
        heading = last[3]
        cloud = self.cloud
        forward = np.array([np.cos(heading), np.sin(heading)])
        left = np.array([-np.sin(heading), np.cos(heading)])
        here = last[:2] + way * step * forward
        near = np.array(self.tree.query_ball_point(here, _ALONG), int)
        dots = cloud.dots[near]
        along = (dots[:, :2] - here) @ forward
        turn = wrapped(dots[:, 3] - heading, directed=False)
        across = (dots[:, :2] - here) @ left - along * turn / 2  # where the arc through a point passes here
        on = (np.abs(across) < _ACROSS) & (np.abs(turn) < _TURN)
        ahead = on & (way * along > -0.3)
        if not ahead.any() or self.taken[near[ahead]].mean() > 0.7:
            return None
        drive = cloud.drive[near[on]]
        weight = cloud.weight[near[on]]
        known = drive == KNOWN
        drives = np.count_nonzero(np.bincount(drive[~known]) >= 2)  # a false observation does not recur
        if known.any():
            drives += weight[known].max()
        elif drives < max(self.least, _SHARE * len(np.unique(cloud.drive[near]))):
            return None
        if step:
            self.taken[near[(np.abs(across) < _ACROSS) & (np.abs(turn) < _TURN) & (way * along < -0.3)]] = True
        # A line through each quantity, and not its mean, since the points may lie more to one side.
        design = np.column_stack([np.ones(len(weight)), along[on]])
        values = np.column_stack([across[on], dots[on, 2] - last[2], turn[on]])
        offset = 0.0
        for _ in range(2):  # to the crest, so that a double line stays two
            weighted = design.T * weight * np.exp(-0.5 * ((across[on] - offset) / _CREST) ** 2)
            offset, rise, bend = np.linalg.solve(weighted @ design + np.diag([1e-9, 1.0]), weighted @ values)[0]
        return np.array([*(here + offset * left), last[2] + rise, heading + bend, drives])
