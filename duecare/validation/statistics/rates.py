"""Error rates with confidence bounds that allow for bursts.

Bursts, not frames, are taken to be independent, so the count of bad frames is a Poisson sum of burst lengths. Its
bounds are those of Fay and Feuer's gamma method: a gamma distribution with the sum's mean and variance, to which the
upper bound adds one more burst, longer than any seen. Where drives differ more, their variance is used.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from duecare.validation.settings import ValidationSettings

CONFIDENCE = 0.95
_UNSEEN_FRAMES, _UNSEEN_SECONDS = 50, 5.0  # a burst not yet seen is taken to last the longer of these
_FEW_BURSTS = 3  # beyond this, the lengths seen take over from the assumed one


@dataclass(frozen=True)
class Rate:
    count: float  # these three are whole unless scaled
    frames: float
    bursts: float
    longest: float  # frames in the longest burst, or 1
    hours: float | None
    variance: float  # of the count
    next_burst: float  # frames in the burst that the upper bound adds
    unseen: float  # what that is when no burst has been seen

    @property
    def rate(self) -> float | None:
        return self.count / self.frames if self.frames else None

    def upper(self, confidence: float = CONFIDENCE) -> float | None:
        if not self.frames:
            return None
        return min(self.upper_count(confidence) / self.frames, 1.0)

    def upper_count(self, confidence: float) -> float:
        return _gamma_quantile(self.count + self.next_burst, self.variance + self.next_burst**2, confidence)

    def lower(self, confidence: float = CONFIDENCE) -> float:
        return _gamma_quantile(self.count, self.variance, 1 - confidence) / self.frames if self.count else 0.0

    def scaled(self, times: float) -> "Rate":
        """What so many times the data would give, were they like these."""
        next_burst = _next_burst(self.bursts * times, self.longest, self.unseen)
        count, frames, bursts = (whole * times for whole in (self.count, self.frames, self.bursts))
        hours = self.hours and self.hours * times
        return Rate(count, frames, bursts, self.longest, hours, self.variance * times, next_burst, self.unseen)

    def per_hour(self, rate: float | None) -> float | None:
        """Wrong frames per hour, from their share of the frames."""
        return rate * self.frames / self.hours if self.hours and rate is not None else None

    def summary(self) -> dict[str, Any]:
        return {
            "count": self.count,
            "rate": self.rate,
            "lower": self.lower() if self.frames else None,
            "upper": self.upper(),
            "bursts": self.bursts,
            "per_hour": self.per_hour(self.rate),
            "per_hour_upper": self.per_hour(self.upper()),
            "bursts_per_hour": self.bursts / self.hours if self.hours else None,
        }


class Timeline:
    """Measures rates over a frame table, which is sorted by drive and time."""

    def __init__(self, frames: pd.DataFrame, settings: ValidationSettings) -> None:
        self._drive = pd.factorize(frames["drive"])[0]
        self._time = frames["time"].to_numpy()
        typical = frames["duration"].dropna().median()  # a drive of one frame has no duration of its own
        self._hours = frames["duration"].fillna(typical).to_numpy() / 3600
        self.frames_per_hour = float(1 / self._hours.mean()) if typical > 0 else None
        duration = frames["duration"].fillna(typical if typical > 0 else _UNSEEN_SECONDS).to_numpy()
        self._gap = np.maximum(settings.burst_gap, duration) + duration / 2  # neighbouring frames always join
        unseen = (settings.unseen_burst or _UNSEEN_SECONDS) / float(np.median(duration))
        self.unseen_frames = max(unseen, 1.0 if settings.unseen_burst else _UNSEEN_FRAMES)

    def begins(self, rows: np.ndarray) -> np.ndarray:
        """Which of these rows, in rising order, begin a burst."""
        begins = np.ones(len(rows), bool)
        begins[1:] = (np.diff(self._drive[rows]) != 0) | (np.diff(self._time[rows]) > self._gap[rows[1:]])
        return begins

    def rate(self, wrong: np.ndarray, among: np.ndarray) -> Rate:
        """The share of the frames `among` that are `wrong`; both are masks."""
        rows = np.flatnonzero(wrong & among)
        lengths = np.diff(np.flatnonzero(self.begins(rows)), append=len(rows))
        variance = float((lengths**2).sum())
        exposure = np.bincount(self._drive[among])
        if (drives := np.count_nonzero(exposure)) > 1:
            excess = np.bincount(self._drive[rows], minlength=len(exposure)) - len(rows) * exposure / exposure.sum()
            variance = max(variance, float(drives / (drives - 1) * (excess**2).sum()))
        longest = float(lengths.max(initial=1))
        hours = float(self._hours[among].sum()) if self.frames_per_hour else None
        next_burst = _next_burst(len(lengths), longest, self.unseen_frames)
        return Rate(len(rows), int(among.sum()), len(lengths), longest, hours, variance, next_burst, self.unseen_frames)


def _next_burst(bursts: float, longest: float, unseen: float) -> float:
    """A few bursts say little about how long one can be. The shape is set by simulating the bound's coverage."""
    if not bursts:
        return unseen
    assumed = unseen * (1 + bursts) * math.exp(-((bursts / _FEW_BURSTS) ** 2))
    return max(longest * (1 + min(_FEW_BURSTS / bursts, 1)), assumed)


def _gamma_quantile(mean: float, variance: float, level: float) -> float:
    return float(gammaincinv(mean**2 / variance, level) * variance / mean)
