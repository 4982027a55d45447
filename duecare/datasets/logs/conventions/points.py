"""Objects as bare points, frame by frame, and the rigid motion that lays one set of them on another."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

_APART = 1e4  # metres between frames, so that one tree serves them all
_FAR = 5.0  # metres; a larger error counts as this
_REACH = 8.0  # metres that a sensor may sit from the ego's centre
_CELL = 0.5  # metres
_SECTORS = 120
_MOST_PAIRS = 200_000
_ROUNDS = 5


class Points(NamedTuple):
    """`place` is x + iy in the ego's coordinates of each point's `frame`, in metres."""

    frame: np.ndarray
    place: np.ndarray

    def at(self, place: np.ndarray) -> "Points":
        return Points(self.frame, place)


class Neighbours:
    """Finds the nearest of some points within the same frame."""

    def __init__(self, points: Points) -> None:
        self.points = points
        self._place = np.append(points.place, np.inf)
        self._tree = KDTree(_spread_out(points), balanced_tree=False, compact_nodes=False)

    def rows(self, others: Points) -> np.ndarray:
        """The nearest point to each of `others`; one past the last if its frame has none."""
        return self._tree.query(_spread_out(others), distance_upper_bound=_APART / 2)[1]

    def offsets(self, others: Points) -> np.ndarray:
        """From the nearest point to each of `others`; infinite if its frame has none."""
        return others.place - self._place[self.rows(others)]

    def distances(self, others: Points) -> np.ndarray:
        return np.minimum(np.abs(self.offsets(others)), _FAR)

    def error(self, others: Points) -> float:
        """The median distance, which clutter and lost objects hardly move."""
        return float(np.median(self.distances(others)))

    def share_near(self, others: Points) -> float:
        """Within 2 m and a tenth of the range, which even a poor camera mostly is."""
        return float((np.abs(self.offsets(others)) <= 2 + 0.1 * np.abs(others.place)).mean())


class Rigid(NamedTuple):
    """A turn about the origin in radians, and then a shift."""

    yaw: float
    shift: complex

    def __call__(self, points: Points) -> Points:
        return points.at(points.place * np.exp(1j * self.yaw) + self.shift)


def fit_shift(truth: Neighbours, seen: Points) -> Rigid:
    """The shift that best lays `seen` on the truth."""
    true_place, seen_place = _pairs(truth.points, seen)
    starts = (Rigid(0.0, 0j), Rigid(0.0, _commonest_shift(true_place - seen_place)))
    return min((_refined(truth, seen, start, turns=False) for start in starts), key=lambda fit: truth.error(fit(seen)))


def fit_rigid(truth: Neighbours, seen: Points) -> Rigid:
    """The same with a turn of any size, as for a sensor that looks sideways or back."""
    true_place, seen_place = _pairs(truth.points, seen)
    alike = np.abs(np.abs(true_place) - np.abs(seen_place)) < _REACH / 2
    turn = np.angle(true_place[alike] * seen_place[alike].conjugate())
    votes, edges = np.histogram(turn, _SECTORS, (-np.pi, np.pi))
    yaws = [0.0, *(edges[np.argsort(votes)[-2:]] + np.pi / _SECTORS)]
    starts = [Rigid(yaw, _commonest_shift(true_place - seen_place * np.exp(1j * yaw))) for yaw in yaws]
    return min((_refined(truth, seen, start, turns=True) for start in starts), key=lambda fit: truth.error(fit(seen)))


def fit_with_delay(truth: Neighbours, drift: np.ndarray, seen: Points, fit: Rigid) -> tuple[Rigid, float]:
    """`fit` refined, with the seconds by which the truth must be moved on at its `drift` to meet `seen`."""
    seconds = 0.0
    for _ in range(_ROUNDS):
        moved = Neighbours(truth.points.at(truth.points.place + seconds * drift))
        placed = fit(seen)
        offset = moved.offsets(placed)
        good = _better_part(offset)
        if good.sum() < 4:
            break
        ones = np.ones(good.sum())
        terms = np.column_stack(
            [ones, 1j * ones, 1j * (placed.place[good] - fit.shift), -drift[moved.rows(placed)[good]]]
        )
        wanted = -np.concatenate([offset[good].real, offset[good].imag])
        x, y, yaw, later = np.linalg.lstsq(np.vstack([terms.real, terms.imag]), wanted, rcond=1e-6)[0].tolist()
        fit = Rigid(fit.yaw + yaw, fit.shift + complex(x, y))
        seconds += later
    return fit, seconds


def _better_part(offset: np.ndarray) -> np.ndarray:
    size = np.abs(offset)
    return size <= min(2 * np.median(size) + 1e-9, 2 * _FAR)


def _spread_out(points: Points) -> np.ndarray:
    return np.column_stack([points.frame * _APART, points.place.real, points.place.imag])


def _pairs(truth: Points, seen: Points) -> tuple[np.ndarray, np.ndarray]:
    """The places of every true and seen object that share a frame."""
    order = np.argsort(truth.frame, kind="stable")
    first = np.searchsorted(truth.frame[order], seen.frame)
    counts = np.searchsorted(truth.frame[order], seen.frame, "right") - first
    counts[np.cumsum(counts) > _MOST_PAIRS] = 0
    rows = np.repeat(np.arange(len(counts)), counts)
    within = np.arange(len(rows)) - np.repeat(np.cumsum(counts) - counts, counts)
    return truth.place[order[first[rows] + within]], seen.place[rows]


def _commonest_shift(shifts: np.ndarray) -> complex:
    edges = np.arange(-_REACH, _REACH + _CELL, _CELL)
    votes = np.histogram2d(shifts.real, shifts.imag, (edges, edges))[0]
    x, y = np.unravel_index(votes.argmax(), votes.shape)
    return complex(edges[x], edges[y]) + _CELL * (0.5 + 0.5j) if votes.any() else 0j


def _refined(truth: Neighbours, seen: Points, fit: Rigid, turns: bool) -> Rigid:
    """Iterative closest point, on the better part of the pairs."""
    for _ in range(_ROUNDS):
        placed = fit(seen)
        offset = truth.offsets(placed)
        good = _better_part(offset)
        if good.sum() < 3:
            break
        given = seen.place[good]
        wanted = (placed.place - offset)[good]
        spread = np.vdot(given - given.mean(), wanted - wanted.mean())
        yaw = float(np.angle(spread)) if turns and abs(spread) > len(given) else fit.yaw
        fit = Rigid(yaw, complex((wanted - given * np.exp(1j * yaw)).mean()))
    return fit
