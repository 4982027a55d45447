"""Quantiles of any number of values, in bounded memory."""

from typing import Self

import numpy as np

EXACT = 100_000  # values; beyond this many, all are rounded into a histogram
_DROPPED_BITS = 42  # of a float's 52, which moves no value by more than 0.05%


class Distribution:
    """Those of several drives add up, and the order of adding makes no difference. NaN is no value."""

    def __init__(self, values: np.ndarray | None = None) -> None:
        known = np.zeros(0) if values is None else values[~np.isnan(values)]
        self.count = len(known)
        self.lowest = float(known.min(initial=np.inf))
        self.highest = float(known.max(initial=-np.inf))
        self._loose = [known]
        self._loose_count = len(known)
        self._histogram: tuple[np.ndarray, np.ndarray] | None = None  # values and their counts

    def __iadd__(self, other: "Distribution") -> Self:
        self.count += other.count
        self.lowest = min(self.lowest, other.lowest)
        self.highest = max(self.highest, other.highest)
        if other._loose_count:
            self._loose += other._loose
            self._loose_count += other._loose_count
        if other._histogram or self._loose_count > (EXACT // 8 if self._histogram else EXACT):
            self._bin(other._histogram)
        return self

    def quantile(self, share: float) -> float:
        """NaN without values."""
        if self.count <= EXACT:
            return float(np.quantile(np.concatenate(self._loose), share)) if self.count else np.nan
        values, counts = self._bin(None)
        rank = share * (self.count - 1)
        below, above = values[np.searchsorted(np.cumsum(counts), (np.floor(rank), np.ceil(rank)), "right")]
        return float(below + (above - below) * (rank % 1))

    def at_most(self, limit: float) -> int:
        """How many values do not exceed it."""
        if limit >= self.highest:
            return self.count
        if self.count <= EXACT:
            self._loose = [np.concatenate(self._loose)]
            return int(np.count_nonzero(self._loose[0] <= limit))
        values, counts = self._bin(None)
        return int(counts[values <= limit].sum())

    def summary(self) -> dict[str, float]:
        return {"median": self.quantile(0.5), "p95": self.quantile(0.95)}

    def _bin(self, more: tuple[np.ndarray, np.ndarray] | None) -> tuple[np.ndarray, np.ndarray]:
        bits = np.concatenate(self._loose).view(np.int64) + (1 << _DROPPED_BITS - 1)
        own = np.unique((bits >> _DROPPED_BITS << _DROPPED_BITS).view(float), return_counts=True)
        values, counts = map(np.concatenate, zip(*(part for part in (self._histogram, own, more) if part), strict=True))
        order = np.argsort(values, kind="stable")
        starts = np.flatnonzero(np.diff(values[order], prepend=np.nan) != 0)
        self._histogram = values[order][starts], np.add.reduceat(counts[order], starts)
        self._loose = [np.zeros(0)]
        self._loose_count = 0
        return self._histogram
