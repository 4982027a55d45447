"""The interval on a paired difference, on simulated bursts. benchmarks/no_worse.py runs many more cases."""

import numpy as np
import pytest
from scipy.stats import binom

from duecare.validation.statistics.comparison import half_width, sum_paired
from duecare.validation.statistics.counts import Timeline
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


@pytest.mark.parametrize("drives", [2, 12])
def test_a_gross_loss_on_one_drive_is_caught(drives):
    time = np.arange(6000) / 10
    timeline = Timeline(time, 0.1, 1.0)
    everywhere = np.ones(len(time), bool)
    sums = sum_paired(np.arange(len(time)) % 100 < 5, everywhere, time, timeline)
    for _ in range(drives - 1):
        sums += sum_paired(np.zeros(len(time), int), everywhere, time, timeline)
    assert half_width(sums, 50, 0.025) < sums.net.count == 300
