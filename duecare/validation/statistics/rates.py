"""Error rates with confidence bounds that allow for bursts.

Bursts, not frames, are taken to be independent, so the count of bad frames is a Poisson sum of burst lengths. Its
bounds are those of Fay and Feuer's gamma method: a gamma distribution with the sum's mean and variance, to which the
upper bound adds one more burst, longer than any seen. Where drives differ more, their variance is used.

A few short bursts do not rule out long ones. With none seen, the added burst lasts 50 frames or 5 s, whichever is
longer, so a faultless sensor's bound is three such bursts over the length of the log. That allowance fades out by
about seven bursts, so a sensor with fewer errors can have a higher bound. Set `validation.unseen_burst` if you know
how long your sensors can fail for.

The bound does not cover a rare kind of long failure that hides behind many short ones and never shows in the log.

Per hour. A rate per hour is the rate per frame times the log's `frames_per_hour`, 36,000 at 10 Hz. It counts every
frame of a burst, so it also bounds the chance of any error in an hour. Each rate has `per_hour`, `per_hour_upper` and
`bursts_per_hour`.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv

from duecare.validation.schema import RateSummary
from duecare.validation.statistics.counts import Count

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

    def summary(self) -> RateSummary:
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


@dataclass(frozen=True)
class Pace:
    """How long a log's frames last, which turns its counts into rates."""

    typical: float | None  # seconds; None if no drive has two frames
    frames_per_hour: float | None
    unseen_frames: float

    @classmethod
    def of(cls, durations: Mapping[float, int], untimed: int, unseen_burst: float | None) -> "Pace":
        """`durations` says how many frames last each number of seconds. The `untimed` take the typical one."""
        seconds = np.array(sorted(durations), float)
        frames = np.array([durations[one] for one in seconds], int)
        typical = float(seconds[np.searchsorted(frames.cumsum(), frames.sum() / 2)]) if len(seconds) else None
        per_hour = float(3600 * (frames.sum() + untimed) / (seconds @ frames + typical * untimed)) if typical else None
        unseen = (unseen_burst or _UNSEEN_SECONDS) / (typical or _UNSEEN_SECONDS)
        return cls(typical, per_hour, max(unseen, 1.0 if unseen_burst else _UNSEEN_FRAMES))

    def rate(self, found: Count) -> Rate:
        hours = (found.seconds + found.untimed * self.typical) / 3600 if self.typical else None
        longest = float(max(found.longest, 1))
        next_burst = _next_burst(found.bursts, longest, self.unseen_frames)
        return Rate(
            found.count, found.frames, found.bursts, longest, hours, found.variance, next_burst, self.unseen_frames
        )


def _next_burst(bursts: float, longest: float, unseen: float) -> float:
    if not bursts:
        return unseen
    return max(longest * (1 + min(_FEW_BURSTS / bursts, 1)), unseen_burst(bursts, unseen))


def unseen_burst(bursts: float, unseen: float) -> float:
    """A few bursts say little about how long one can be. The shape is set by simulating the bound's coverage."""
    return unseen * (1 + bursts) * math.exp(-((bursts / _FEW_BURSTS) ** 2))


def _gamma_quantile(mean: float, variance: float, level: float) -> float:
    return float(gammaincinv(mean**2 / variance, level) * variance / mean)
