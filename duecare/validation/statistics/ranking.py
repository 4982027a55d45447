"""Detections in the order of their scores, and the average precision that follows. Rankings add up over drives."""

from dataclasses import dataclass
from typing import Self

import numpy as np

_MOST_KEPT = 10_000  # detections. Among so few, the place of a single one can move AP by 0.001
_BINS_PER_OCTAVE = 512
_RECALLS = np.linspace(0, 1, 101)[11:]  # nuScenes' points, above a recall of 0.1
_LEAST_PRECISION = 0.1


@dataclass
class Ranking:
    """A row holds a score, the detections that have it, and how many of those matched, under each tolerance.

    Each detection has its own row until there are many. From then on they are pooled in a histogram of scores.
    """

    objects: int  # in the truth
    kept: dict[str, np.ndarray]  # by drive
    kept_rows: int
    histogram: np.ndarray

    @classmethod
    def of(cls, drive: str, objects: int, scores: np.ndarray, matched: np.ndarray) -> Self:
        """`matched` is (detections, tolerances). A detection with no score passes any threshold, so it comes first."""
        rows = np.column_stack([np.where(np.isnan(scores), np.inf, scores), np.ones(len(scores)), matched])
        ranking = cls(objects, {drive: rows} if len(rows) else {}, len(rows), rows[:0].copy())
        ranking._limit()
        return ranking

    def __iadd__(self, other: Self) -> Self:
        self.objects += other.objects
        self.kept |= other.kept
        self.kept_rows += other.kept_rows
        if len(other.histogram):
            self.histogram = _pooled(np.concatenate([self.histogram, other.histogram]))
        self._limit()
        return self

    def _limit(self) -> None:
        if self.kept_rows > _MOST_KEPT:
            self.histogram = self._all_binned()
            self.kept = {}
            self.kept_rows = 0

    def _all_binned(self) -> np.ndarray:
        rows = np.concatenate([self.histogram[:0], *self.kept.values()])
        rows[:, 0] = _binned(rows[:, 0])
        return _pooled(np.concatenate([self.histogram, rows]))

    def _falling(self) -> np.ndarray:
        """Of equal scores the later comes first, as in nuScenes' devkit."""
        if len(self.histogram) or not self.kept:
            return self._all_binned()[::-1]
        rows = np.concatenate([self.kept[drive] for drive in sorted(self.kept)])
        return rows[np.argsort(rows[:, 0], kind="stable")[::-1]]

    def area(self) -> float | None:
        """Under the curve of the best precision at each recall or beyond. Equal scores are one point of it."""
        if not self.objects:
            return None
        _, reported, matched = _pooled(self._falling())[::-1].T
        precision = matched.cumsum() / reported.cumsum()
        best = np.maximum.accumulate(precision[::-1])[::-1]
        return float(best @ matched / self.objects)

    def nuscenes_ap(self) -> float | None:
        """The mean over the tolerances and 90 recalls of the precision above 0.1, scaled to reach 1."""
        if not self.objects:
            return None
        reported, *matched = self._falling()[:, 1:].cumsum(axis=0).T
        if not len(reported):
            return 0.0
        precision = np.array([np.interp(_RECALLS, own / self.objects, own / reported, right=0) for own in matched])
        return float(np.maximum(precision - _LEAST_PRECISION, 0).mean() / (1 - _LEAST_PRECISION))


def _binned(scores: np.ndarray) -> np.ndarray:
    """Scores have any scale, so bins are relative. They narrow towards 1 as well, where probabilities crowd."""
    near_one = (scores > 0.5) & (scores < 1)
    mantissa, exponent = np.frexp(np.where(near_one, 1 - scores, scores))
    rounded = np.ldexp(np.round(mantissa * 2 * _BINS_PER_OCTAVE) / (2 * _BINS_PER_OCTAVE), exponent)
    return np.where(near_one, 1 - rounded, rounded)


def _pooled(rows: np.ndarray) -> np.ndarray:
    """One row for each score, rising."""
    scores, which = np.unique(rows[:, 0], return_inverse=True)
    return np.column_stack([scores, *(np.bincount(which, counts, len(scores)) for counts in rows[:, 1:].T)])
