"""How much two subsystems fail together: c = P(both err) / (P(a errs) P(b errs)), with an interval.

The three counts each have burst-proof limits. These are combined on a logarithmic scale by the method of variance
estimates recovery (MOVER), allowing for the bursts that the counts share. That gives c among the frames where the
error is possible. Plain c is that over the share of such frames, whose own uncertainty is then added.

Each entry of `fusion.pairs` has, for `miss` and likewise for `ghost`, `any_miss` and `any_ghost`:

- `counts_miss`, `joint_miss`, `joint_miss_bursts`: each subsystem's wrong frames, those they share, and the bursts
  that these form.
- `c_miss`, `c_miss_lower`, `c_miss_upper`: c and its 95% interval. With no joint error, c is null and the interval
  starts at 0.
- `c_miss_given_truth`, with `_lower` and `_upper`: the same among dangerous frames (for ghosts, safe ones), where
  unrelated sensors have c = 1.
"""

import math
from dataclasses import dataclass, fields, replace

import numpy as np
from scipy.special import ndtri

from duecare.validation.statistics.counts import Count, Timeline
from duecare.validation.statistics.rates import Pace, Rate

INTERVAL_TAIL = 0.025
_SIGNS = np.array([1, -1, -1])  # of both, a and b in log c


@dataclass(frozen=True)
class Dependence:
    both: Rate
    first: Rate
    second: Rate
    joint_upper: float | None  # on the rate of `both`, allowing for an unseen long burst
    correlation: np.ndarray  # (3, 3), of those counts
    share: float  # of the frames in which this kind of error is possible
    share_error: float  # its relative standard error

    def c(self, given_truth: bool = False) -> float | None:
        return self._ratio(self.both.count, given_truth) if self.both.count else None

    def interval(self, given_truth: bool = False, tail: float = INTERVAL_TAIL) -> tuple[float | None, float | None]:
        """Each end is wrong with probability `tail`. A subsystem that never erred leaves c unbounded."""
        if not (self.first.count and self.second.count):
            return None, None
        level = 1 - tail
        singles = (self.first, self.second)
        scene = 0.0 if given_truth else float(ndtri(level)) * self.share_error
        down = [math.log(rate.count / rate.frames / rate.lower(level)) for rate in singles]
        # Both cannot err more often than either does.
        ceiling = (self.share if given_truth else 1) / max(rate.lower(level) for rate in singles)
        most = self.both.upper_count(level)
        if not self.both.count:
            return 0.0, min(self._ratio(most, given_truth) * math.exp(math.hypot(*down, scene)), ceiling)
        up = [math.log(rate.upper_count(level) / rate.count) for rate in singles]
        joint_up = math.log(most / self.both.count)
        joint_down = math.log(self.both.count / self.both.frames / self.both.lower(level))
        # Where nearly every error is shared, c falls as the joint count rises, so both its margins are tried.
        below = max(self._combined([joint, *up], scene) for joint in (joint_down, joint_up))
        above = self._combined([joint_up, *down], scene)
        c = self._ratio(self.both.count, given_truth)
        return c * math.exp(-below), min(c * math.exp(above), ceiling)

    def _ratio(self, joint: float, given_truth: bool) -> float:
        return joint * self.both.frames * (self.share if given_truth else 1) / (self.first.count * self.second.count)

    def _combined(self, margins: list[float], scene: float) -> float:
        signed = _SIGNS * margins
        return math.sqrt(max(signed @ self.correlation @ signed, 0) + scene**2)


@dataclass(frozen=True, slots=True)
class JointCount:
    """Two subsystems' errors of one kind, over the frames that both covered."""

    both: Count
    first: Count
    second: Count
    possible: Count  # the frames whose truth leaves room for such an error
    impossible: Count
    products: np.ndarray  # (3, 3): of the first three's frames within each burst of either subsystem, summed

    def __add__(self, other: "JointCount") -> "JointCount":
        return JointCount(*(getattr(self, one.name) + getattr(other, one.name) for one in fields(self)))


def count_jointly(
    a: np.ndarray, b: np.ndarray, possible: np.ndarray, among: np.ndarray, timeline: Timeline
) -> JointCount:
    """From masks of each subsystem's errors, of the frames where such an error is `possible`, and of those to use."""
    both, first, second, can, cannot = (timeline.count(mask, among) for mask in (a & b, a, b, possible, ~possible))
    rows = np.flatnonzero((a | b) & among)
    burst = np.cumsum(timeline.begins(rows)) - 1
    counts = np.array([np.bincount(burst, wrong[rows]) for wrong in (a & b, a, b)], float)
    return JointCount(both, first, second, can, cannot, counts @ counts.T)


def dependence(joint: JointCount, pace: Pace) -> Dependence:
    both, first, second, can, cannot = map(
        pace.rate, (joint.both, joint.first, joint.second, joint.possible, joint.impossible)
    )
    joint_upper = both.upper(1 - INTERVAL_TAIL)
    # An unseen long burst would enter both sides of the ratio, so the lengths seen stand in for it.
    first, second = (replace(rate, next_burst=rate.longest) for rate in (first, second))
    both = replace(both, next_burst=max(both.longest, min(both.next_burst, first.longest, second.longest)))
    scale = np.sqrt(np.maximum(joint.products.diagonal(), [max(rate.variance, 1) for rate in (both, first, second)]))
    correlation = joint.products / np.outer(scale, scale)
    np.fill_diagonal(correlation, 1)
    share_error = math.sqrt(min(can.variance, cannot.variance)) / max(can.count, 1)
    return Dependence(both, first, second, joint_upper, correlation, can.rate or 0.0, share_error)
