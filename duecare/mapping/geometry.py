"""Curves as dots (x, y, z, heading), and the questions that are asked of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from duecare.road.lane_map import distances_along

_METRES_PER_RADIAN = 3.0  # how much a difference of heading counts in "nearest"


def wrapped(angle: np.ndarray, directed: bool = True) -> np.ndarray:
    """A lane mark has no direction, so its headings repeat every half turn."""
    half = np.pi if directed else np.pi / 2
    return (angle + half) % (2 * half) - half


def turned(points: np.ndarray, angle: np.ndarray | float) -> np.ndarray:
    cos = np.cos(angle)
    sin = np.sin(angle)
    x = points[..., 0]
    y = points[..., 1]
    return np.stack([cos * x - sin * y, sin * x + cos * y], axis=-1)


def to_world(poses: np.ndarray, seen: np.ndarray) -> np.ndarray:
    return poses + np.column_stack([turned(seen, poses[..., 3]), seen[:, 2:]])


def to_car(poses: np.ndarray, dots: np.ndarray) -> np.ndarray:
    apart = dots - poses
    return np.concatenate([turned(apart, -poses[..., 3]), apart[..., 2:]], axis=-1)


def shifted(dots: np.ndarray, left: np.ndarray | float) -> np.ndarray:
    moved = dots.copy()
    moved[:, 0] -= left * np.sin(dots[:, 3])
    moved[:, 1] += left * np.cos(dots[:, 3])
    return moved


def stacked(parts: Sequence[np.ndarray], columns: int = 4) -> np.ndarray:
    return np.concatenate([np.zeros((0, columns)), *parts])


def dots_of(xyz: np.ndarray) -> np.ndarray:
    steps = np.gradient(xyz[:, :2], axis=0)
    return np.column_stack([xyz[:, :3], np.unwrap(np.arctan2(steps[:, 1], steps[:, 0]))])


def spaced(curve: np.ndarray, spacing: float = 1.0) -> np.ndarray:
    """Every column at even steps along the first two."""
    along = distances_along(curve[:, :2])
    at = np.linspace(0, along[-1], max(round(along[-1] / spacing), 1) + 1)
    return np.column_stack([np.interp(at, along, column) for column in curve.T])


def smoothed(curve: np.ndarray, window: int) -> np.ndarray:
    """By local parabolas, which do not cut bends."""
    from scipy.signal import savgol_filter  # slow to import, and reading a map does without it

    window = min(window, len(curve) - 1 + len(curve) % 2)
    return curve[0] + savgol_filter(curve - curve[0], window, 2, axis=0) if window > 3 else curve


def runs(flags: np.ndarray) -> list[tuple[int, int]]:
    """The start and stop of each stretch that is true."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], flags.astype(int), [0]])))
    return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))


def pairs_within(first: np.ndarray, second: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray]:
    pairs = KDTree(first[:, :2]).sparse_distance_matrix(KDTree(second[:, :2]), reach, output_type="ndarray")
    return pairs["i"], pairs["j"]


def frames_in_view(points: np.ndarray, poses: np.ndarray, far: float, wide: float) -> np.ndarray:
    """For each point, in how many of the poses any forward camera should have seen it."""
    point, pose = pairs_within(points, poses, far)
    ahead, left = turned(points[point, :2] - poses[pose, :2], -poses[pose, 3]).T
    return np.bincount(point[(ahead > 6) & (np.abs(left) < np.minimum(0.6 * ahead, wide))], minlength=len(points))


class Offsets(NamedTuple):
    """Of dots from their nearest on a curve, in the frame of that one."""

    nearest: np.ndarray
    along: np.ndarray
    across: np.ndarray
    turn: np.ndarray

    def within(self, across: float, turn: float = 0.3, along: float = 1.0) -> np.ndarray:
        return (np.abs(self.across) < across) & (np.abs(self.turn) < turn) & (np.abs(self.along) < along)


class Dots:
    """Curves to search."""

    def __init__(self, dots: np.ndarray, directed: bool) -> None:
        self.dots = dots
        self.directed = directed
        self._tree = KDTree(self._features(dots))
        self._flat = KDTree(dots[:, :2])

    def _features(self, dots: np.ndarray) -> np.ndarray:
        fold = 1 if self.directed else 2
        angle = fold * dots[:, 3]
        weight = _METRES_PER_RADIAN / fold
        return np.column_stack([dots[:, :2], weight * np.cos(angle), weight * np.sin(angle)])

    def offsets(self, dots: np.ndarray) -> Offsets:
        if not len(self.dots):
            return Offsets(np.zeros(len(dots), int), *np.full((3, len(dots)), np.inf))
        nearest = self._tree.query(self._features(dots))[1]
        along, across, _, turn = to_car(self.dots[nearest], dots).T
        return Offsets(nearest, along, across, wrapped(turn, self.directed))

    def beside(self, dots: np.ndarray, side: int, reach: float, turn: float) -> tuple[np.ndarray, np.ndarray]:
        """The distance to the first curve that runs along the left (1) or the right (-1), or NaN, and its height."""
        if not len(self.dots):
            return np.full(len(dots), np.nan), dots[:, 2]
        distance, near = self._flat.query(dots[:, :2], 32, distance_upper_bound=reach)
        others = self.dots[np.minimum(near, len(self.dots) - 1)]
        along, across, _, angle = np.moveaxis(to_car(dots[:, None], others), -1, 0)
        angle = wrapped(angle, self.directed)
        across = side * (across - along * angle)
        fits = np.isfinite(distance) & (np.abs(along) < 0.75) & (np.abs(angle) < turn) & (across > 0)
        best = np.arange(len(dots)), np.where(fits, across, np.inf).argmin(axis=1)
        return np.where(fits[best], across[best], np.nan), np.where(fits[best], others[best][:, 2], dots[:, 2])
