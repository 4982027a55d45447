from dataclasses import astuple

import numpy as np
import pytest

from duecare.validation.statistics.counts import Count, Timeline
from duecare.validation.statistics.rates import Pace

COUNT = 20_000
DRIVE, ALL = np.arange(COUNT) // 4000, np.ones(COUNT, bool)
TIMELINE, PACE = Timeline(np.arange(COUNT) / 10, 0.1, 1.0, DRIVE), Pace.of({0.1: COUNT}, 0, None)


def rate(wrong, among=ALL):
    return PACE.rate(TIMELINE.count(wrong, among))


@pytest.mark.parametrize("spread", ["fixed", "geometric", "uniform"])
@pytest.mark.parametrize("bursts", [0.5, 1, 3, 5, 10, 40])
@pytest.mark.parametrize("length", [1, 3, 10, 25, 50])
def test_the_bound_covers_the_true_rate_and_is_tight(length, bursts, spread):
    rng, true_rate, uppers = np.random.default_rng(0), -np.expm1(-bursts * length / COUNT), []
    draw = {
        "fixed": lambda: length,
        "geometric": lambda: rng.geometric(1 / length),
        "uniform": lambda: rng.integers(1, 2 * length),
    }[spread]
    for _ in range(300):
        wrong = np.zeros(COUNT, bool)
        for start in rng.integers(COUNT, size=rng.poisson(bursts)):
            wrong[start : start + draw()] = True
        uppers.append(rate(wrong, ALL).upper())
    assert np.mean(np.array(uppers) >= true_rate) >= 0.93
    assert bursts < 10 or np.median(uppers) < 4 * true_rate


def test_flicker_is_one_burst_and_drives_part_bursts():
    assert rate(np.isin(np.arange(COUNT), [10, 12, 19, 3999, 4000]), ALL).bursts == 3


def test_no_frames_give_no_rate():
    defined = {key: value for key, value in rate(ALL, ~ALL).summary().items() if value is not None}
    assert defined == {"count": 0, "bursts": 0}


def test_a_slow_log_also_allows_for_an_unseen_burst_of_fifty_frames():
    slow = Pace.of({0.5: COUNT}, 0, None).rate(Timeline(np.arange(COUNT) / 2, 0.5, 1.0, DRIVE).count(~ALL, ALL))
    assert slow.upper() == pytest.approx(150 / COUNT, rel=0.01)
    assert slow.summary()["per_hour_upper"] == pytest.approx(7200 * slow.upper())


def test_the_counts_of_drives_add_up_and_give_the_variance_between_them():
    wrong = np.random.default_rng(0).random(COUNT) < 0.002 * DRIVE**2
    parts = [TIMELINE.count(wrong, drive == DRIVE) for drive in range(5)]
    assert astuple(sum(parts, Count())) == pytest.approx(astuple(TIMELINE.count(wrong, ALL)))
    assert rate(wrong).variance == pytest.approx(5 * np.var([part.count for part in parts], ddof=1))
