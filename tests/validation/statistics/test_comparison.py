"""The interval on a paired difference, on simulated bursts. benchmarks/no_worse.py runs many more cases."""

import numpy as np
import pytest
from scipy.stats import binom

from tests.validation.statistics.paired_bursts import RISK, Case, alarm_rate


@pytest.mark.parametrize(
    "case",
    [
        Case(1, 3, 20),
        Case(1, 40, 50),
        Case(5, 40, 5, common=1, shared_spread=1),
        Case(20, 400, 1, own_spread=1),
        Case(20, 10, 20, shorter=3),
    ],
    ids=["few", "long", "common causes", "drive effects", "unequal lengths"],
)
def test_equal_rates_seldom_raise_an_alarm(case):
    """Where drive effects dominate, Student's interval uses up the whole risk, so sampling error is allowed for."""
    assert alarm_rate(case, 400, np.random.default_rng(0)) <= binom.ppf(0.95, 400, RISK) / 400


@pytest.mark.parametrize(("times", "bursts"), [(2, 100), (3, 40)])
def test_a_higher_rate_is_caught(times, bursts):
    assert alarm_rate(Case(20, bursts, 5, times=times), 100, np.random.default_rng(0)) >= 0.85
