"""Error rates with confidence bounds that allow for bursts.

Bursts, not frames, are taken to be independent, so the count of bad frames is a Poisson sum of burst lengths. Its
bounds are those of Fay and Feuer's gamma method: a gamma distribution with the sum's mean and variance, to which the
upper bound adds one more burst as long as the longest. Where drives differ more, their variance is used.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from duecare.validation.settings import ValidationSettings

CONFIDENCE = 0.95
_ENOUGH_BURSTS = 5  # about where the lengths seen take over from the assumed one


@dataclass(frozen=True)
class Rate:
    count: int
    frames: int
    bursts: int
    variance: float  # of the count
    next_burst: float  # frames in the burst that the upper bound adds

    @property
    def rate(self) -> float | None:
        return self.count / self.frames if self.frames else None

    def upper(self, confidence: float = CONFIDENCE) -> float | None:
        if not self.frames:
            return None
        count = _gamma_quantile(self.count + self.next_burst, self.variance + self.next_burst**2, confidence)
        return min(count / self.frames, 1.0)

    def lower(self, confidence: float = CONFIDENCE) -> float:
        return _gamma_quantile(self.count, self.variance, 1 - confidence) / self.frames if self.count else 0.0

    def summary(self) -> dict[str, Any]:
        return {"count": self.count, "rate": self.rate, "upper": self.upper(), "bursts": self.bursts}


class Timeline:
    """Measures rates over a frame table, which is sorted by drive and time."""

    def __init__(self, frames: pd.DataFrame, settings: ValidationSettings) -> None:
        self._drive = pd.factorize(frames["drive"])[0]
        self._time = frames["time"].to_numpy()
        duration = frames["duration"].fillna(settings.unseen_burst).to_numpy()
        self._gap = np.maximum(settings.burst_gap, duration) + duration / 2  # neighbouring frames always join
        self._unseen = max(settings.unseen_burst / float(np.median(duration)), 1.0)

    def rate(self, wrong: np.ndarray, among: np.ndarray) -> Rate:
        """The share of the frames `among` that are `wrong`; both are masks."""
        rows = np.flatnonzero(wrong & among)
        begins = np.ones(len(rows), bool)
        begins[1:] = (np.diff(self._drive[rows]) != 0) | (np.diff(self._time[rows]) > self._gap[rows[1:]])
        lengths = np.diff(np.flatnonzero(begins), append=len(rows))
        variance = float((lengths**2).sum())
        exposure = np.bincount(self._drive[among])
        if (drives := np.count_nonzero(exposure)) > 1:
            excess = np.bincount(self._drive[rows], minlength=len(exposure)) - len(rows) * exposure / exposure.sum()
            variance = max(variance, float(drives / (drives - 1) * (excess**2).sum()))
        assumed = self._unseen * math.exp(-((len(lengths) / _ENOUGH_BURSTS) ** 2))
        return Rate(len(rows), int(among.sum()), len(lengths), variance, max(float(lengths.max(initial=1)), assumed))


def _gamma_quantile(mean: float, variance: float, level: float) -> float:
    return float(gammaincinv(mean**2 / variance, level) * variance / mean)
