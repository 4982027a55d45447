"""Estimates with two-sided 95% intervals. The independent unit is the episode, never the tick."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

_TAIL = 0.025


class Estimate(NamedTuple):
    """A figure and its 95% interval. Either is None where the episodes cannot give it."""

    value: float | None
    interval: tuple[float, float] | None


def proportion(count: int, trials: int) -> Estimate:
    """Clopper and Pearson's exact interval, which stays wide when nothing was seen."""
    return Estimate(count / trials, _exact_binomial(count, trials, _TAIL))


def rate(count: int, exposure: float) -> Estimate:
    """Events per unit of exposure, with the exact Poisson interval."""
    if exposure <= 0:
        return Estimate(None, None)
    low = special.gammaincinv(count, _TAIL) if count else 0.0
    high = special.gammaincinv(count + 1, 1 - _TAIL)
    return Estimate(count / exposure, (float(low / exposure), float(high / exposure)))


def mean(values: ArrayLike) -> Estimate:
    """Student's interval. Values that never vary give no measure of their spread, and so no interval."""
    sample = np.asarray(values, float)
    return _student(float(sample.mean()), sample)


def ratio(amounts: ArrayLike, exposures: ArrayLike, most: float = math.inf) -> Estimate:
    """Total amount over total exposure, between 0 and `most`, with the delta method's interval."""
    top = np.asarray(amounts, float)
    bottom = np.asarray(exposures, float)
    if bottom.sum() <= 0:
        return Estimate(None, None)
    value = float(top.sum() / bottom.sum())
    _, interval = _student(value, (top - value * bottom) / bottom.mean())
    return Estimate(value, interval and (max(interval[0], 0.0), min(interval[1], most)))


def root_mean_square(squares: ArrayLike, counts: ArrayLike) -> Estimate:
    """From each episode's sum of squares and its number of samples, in the samples' own unit."""
    value, interval = ratio(squares, counts)
    return Estimate(value and math.sqrt(value), interval and (math.sqrt(interval[0]), math.sqrt(interval[1])))


def paired_proportions(first: ArrayLike, second: ArrayLike) -> Estimate:
    """P(first) − P(second) on the same trials: exact bounds on each kind of disagreement, at half the risk each."""
    a = np.asarray(first, bool)
    b = np.asarray(second, bool)
    wins = int((a & ~b).sum())
    losses = int((b & ~a).sum())
    won, lost = (_exact_binomial(count, len(a), _TAIL / 2) for count in (wins, losses))
    return Estimate((wins - losses) / len(a), (won[0] - lost[1], won[1] - lost[0]))


def values_and_intervals(estimates: Mapping[str, Estimate]) -> dict[str, Any]:
    """Part of a summary: plain values by name, and their intervals by the same names under `intervals`."""
    intervals = {name: interval and list(interval) for name, (_, interval) in estimates.items()}
    return {name: value for name, (value, _) in estimates.items()} | {"intervals": intervals}


def _exact_binomial(count: int, trials: int, tail: float) -> tuple[float, float]:
    low = special.betaincinv(count, trials - count + 1, tail) if count else 0.0
    high = special.betaincinv(count + 1, trials - count, 1 - tail) if count < trials else 1.0
    return float(low), float(high)


def _student(value: float, spread: np.ndarray) -> Estimate:
    if np.ptp(spread) <= 1e-12 * abs(value):
        return Estimate(value, None)
    margin = float(special.stdtrit(len(spread) - 1, 1 - _TAIL) * spread.std(ddof=1) / math.sqrt(len(spread)))
    return Estimate(value, (value - margin, value + margin))
