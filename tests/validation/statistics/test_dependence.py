"""Simulated sensors with a known common cause, and so a known c."""

import numpy as np
import pytest

from duecare.validation.statistics.counts import Timeline
from duecare.validation.statistics.dependence import count_jointly, dependence
from duecare.validation.statistics.rates import Pace

COUNT = 20_000
TIMELINE, ALL = Timeline(np.arange(COUNT) / 10, 0.1, 1.0, np.arange(COUNT) // 2000), np.ones(COUNT, bool)
PACE = Pace.of({0.1: COUNT}, 0, None)


def bursts(rng, share, length):
    """Bursts of 1 to 2 * length - 1 frames, which cover each frame with probability `share`."""
    mask = np.zeros(COUNT + 2 * length, bool)
    starts = rng.integers(len(mask), size=rng.poisson(-np.log1p(-share) * len(mask) / length))
    for start, frames in zip(starts, rng.integers(1, 2 * length, len(starts)), strict=True):
        mask[start : start + frames] = True
    return mask[2 * length :]


def simulate(common, own, length, danger, runs=200):
    """The measurements, and the true c given danger. The common cause blinds both sensors."""
    rng, found = np.random.default_rng(0), []
    for _ in range(runs):
        possible, cause = bursts(rng, danger, 50) if danger < 1 else ALL, bursts(rng, common, length)
        a, b = ((cause | bursts(rng, own, length)) & possible for _ in range(2))
        found.append(dependence(count_jointly(a, b, possible, ALL, TIMELINE), PACE))
    return found, (common + (1 - common) * own**2) / (common + (1 - common) * own) ** 2


@pytest.mark.parametrize("danger", [0.2, 1])
@pytest.mark.parametrize("length", [1, 5, 25])
@pytest.mark.parametrize(("common", "own"), [(0, 0.05), (0.002, 0.02), (0.02, 0.02), (0.02, 0.002)])
def test_the_interval_covers_the_true_c(common, own, length, danger):
    found, c = simulate(common, own, length, danger)
    for given_truth, true in ((True, c), (False, c / danger)):
        intervals = [each.interval(given_truth) for each in found]
        assert np.mean([lower is None or lower <= true <= upper for lower, upper in intervals]) >= 0.93


def test_a_common_cause_is_recovered_within_a_useful_interval():
    found, c = simulate(common=0.02, own=0.02, length=5, danger=0.4, runs=50)  # some 35 joint bursts
    for given_truth, true in ((True, c), (False, c / 0.4)):
        assert np.median([each.c(given_truth) for each in found]) == pytest.approx(true, rel=0.1)
        lower, upper = np.median([each.interval(given_truth) for each in found], axis=0)
        assert true / 2 < lower < true < upper < true * 2


def test_independent_sensors_have_c_of_one_only_given_danger():
    found, _ = simulate(common=0, own=0.1, length=2, danger=0.2, runs=20)
    assert np.mean([[each.c(True), each.c()] for each in found], axis=0) == pytest.approx([1, 5], rel=0.15)
