import numpy as np
import pytest
from scipy import stats

from duecare.evaluation.intervals import mean, paired_proportions, proportion, rate, ratio, root_mean_square


def coverage(estimates, truth):
    return np.mean([low <= truth <= high for _, (low, high) in estimates])


@pytest.mark.parametrize(("count", "trials"), [(0, 1), (0, 100), (7, 40), (40, 40)])
def test_a_proportion_has_scipys_exact_interval(count, trials):
    assert proportion(count, trials).interval == pytest.approx(tuple(stats.binomtest(count, trials).proportion_ci()))


@pytest.mark.parametrize(("count", "limits"), [(0, (0, 3.689)), (1, (0.0253, 5.572)), (10, (4.795, 18.39))])
def test_a_rate_has_the_tabulated_poisson_limits(count, limits):
    assert np.multiply(rate(count, 2.0).interval, 2.0) == pytest.approx(limits, rel=1e-3)


def test_a_mean_has_scipys_student_interval():
    values = np.random.default_rng(0).normal(size=6)
    assert mean(values).interval == pytest.approx(tuple(stats.ttest_1samp(values, 0).confidence_interval()))


def test_what_cannot_be_estimated_is_none():
    assert mean([3.0]) == (3.0, None)
    assert ratio([0, 0, 0], [5, 6, 7]) == (0.0, None)
    assert ratio([1, 2], [0, 0]) == rate(0, 0.0) == root_mean_square([0], [0]) == (None, None)


def test_a_ratio_weighs_episodes_by_their_length_and_stays_in_range():
    assert ratio([1, 90], [10, 90], most=1.0).value == pytest.approx(0.91)
    assert ratio([1, 90], [10, 90], most=1.0).interval == (0.0, 1.0)
    assert root_mean_square([4 * 10, 16 * 30], [10, 30]).value == pytest.approx(13**0.5)


def test_a_ratio_covers_the_truth_when_ticks_within_an_episode_are_alike():
    random = np.random.default_rng(1)
    lengths, speeds = random.integers(100, 600, (1000, 50)), random.normal(25, 3, (1000, 50))
    assert 0.93 < coverage(map(ratio, lengths * speeds, lengths), 25) < 0.97


def test_paired_proportions_cover_the_truth_and_detect_a_clear_lead():
    luck = np.random.default_rng(2).random((500, 60))
    estimates = list(map(paired_proportions, luck < 0.9, (luck > 0.55) & (luck < 0.95)))
    assert coverage(estimates, 0.5) >= 0.95
    assert np.mean([low > 0 for _, (low, _) in estimates]) > 0.95
    low, high = paired_proportions([True] * 10, [True] * 10).interval
    assert low < -0.3 and high > 0.3
