"""Quantiles of any number of values, in bounded memory."""

from typing import Self

import numpy as np

EXACT = 100_000  # values; beyond this many, all are rounded into a histogram
_EXACT_IF_SMALL = 10_000
_DROPPED_BITS = 42  # of a float's 52, which moves no value by more than 0.05%
_MOST_PIECES = 16  # of loose values; each costs as much memory as a dozen values

_Histogram = tuple[np.ndarray, np.ndarray]  # the leading bits of the values, and their counts


class Distribution:
    """Those of several drives add up, and the order of adding makes no difference. NaN is no value."""

    def __init__(self, values: np.ndarray | None = None) -> None:
        known = np.zeros(0) if values is None else values[~np.isnan(values)]
        self.count = len(known)
        self.lowest = float(known.min(initial=np.inf))
        self.highest = float(known.max(initial=-np.inf))
        self._loose = [known]
        self._loose_count = len(known)
        self._histogram: _Histogram | None = None

    @property
    def _most_exact(self) -> int:
        return EXACT

    @property
    def _is_exact(self) -> bool:
        return self._histogram is None and self.count <= self._most_exact

    def __iadd__(self, other: "Distribution") -> Self:
        self.count += other.count
        self.lowest = min(self.lowest, other.lowest)
        self.highest = max(self.highest, other.highest)
        if other._loose_count:
            self._loose += other._loose
            self._loose_count += other._loose_count
        if other._histogram or self._loose_count > self._most_exact // (8 if self._histogram else 1):
            self._bin(other._histogram)
        elif len(self._loose) > _MOST_PIECES:
            self._loose = [np.concatenate(self._loose)]
        return self

    def quantile(self, share: float) -> float:
        """NaN without values."""
        if self._is_exact:
            return float(np.quantile(np.concatenate(self._loose), share)) if self.count else np.nan
        values, counts = self._rounded()
        rank = share * (self.count - 1)
        below, above = values[np.searchsorted(np.cumsum(counts), (np.floor(rank), np.ceil(rank)), "right")]
        return float(below + (above - below) * (rank % 1))

    def at_most(self, limit: float) -> int:
        """How many values do not exceed it."""
        if limit >= self.highest:
            return self.count
        if self._is_exact:
            self._loose = [np.concatenate(self._loose)]
            return int(np.count_nonzero(self._loose[0] <= limit))
        values, counts = self._rounded()
        return int(counts[values <= limit].sum())

    def summary(self) -> dict[str, float]:
        return {"median": self.quantile(0.5), "p95": self.quantile(0.95)}

    def _rounded(self) -> tuple[np.ndarray, np.ndarray]:
        """Rising values, and their counts."""
        codes, counts = self._bin(None) if self._loose_count or not self._histogram else self._histogram
        values = (codes.astype(np.int64) << _DROPPED_BITS).view(float)
        order = np.argsort(values, kind="stable")
        return values[order], counts[order].astype(np.int64)

    def _bin(self, more: _Histogram | None) -> _Histogram:
        bits = np.concatenate(self._loose, dtype=float).view(np.int64) + (1 << _DROPPED_BITS - 1)
        own = np.unique((bits >> _DROPPED_BITS).astype(np.int32), return_counts=True)
        parts = [part for part in (self._histogram, own, more) if part]
        codes = np.concatenate([part[0] for part in parts])
        counts = np.concatenate([part[1] for part in parts], dtype=np.int64)
        order = np.argsort(codes, kind="stable")
        starts = np.flatnonzero(np.diff(codes[order], prepend=np.nan) != 0)
        sums = np.add.reduceat(counts[order], starts)
        self._histogram = codes[order][starts], sums.astype(np.min_scalar_type(sums.max()))
        self._loose = [np.zeros(0)]
        self._loose_count = 0
        return self._histogram


class SmallDistribution(Distribution):
    """Rounds sooner, for where hundreds are kept."""

    @property
    def _most_exact(self) -> int:
        return _EXACT_IF_SMALL
