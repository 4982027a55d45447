"""Two simulated sensors whose errors come in bursts, judged as `--require no-worse` judges one kind of error."""

from dataclasses import dataclass

import numpy as np

from duecare.validation.statistics.comparison import half_width, sum_paired
from duecare.validation.statistics.counts import Timeline

FRAMES = 12_000  # of the whole log: 20 minutes
PERIOD = 0.1
UNSEEN_FRAMES = 50
RISK = 0.025  # each kind's half of the 5%


@dataclass(frozen=True)
class Case:
    drives: int
    bursts: float  # the baseline's own, expected in the whole log
    length: float  # their mean, in frames
    common: float = 0  # bursts that strike both sensors, for each of the baseline's own
    shared_spread: float = 0  # the coefficient of variation of a drive's rate, for both sensors alike
    own_spread: float = 0  # and for each sensor by itself
    shorter: float = 1  # the new sensor's bursts are so many times shorter, and as many times more frequent
    times: float = 1  # its rate of own bursts over the baseline's


def alarm_rate(case, trials, rng):
    frames = FRAMES // case.drives
    drive = np.repeat(np.arange(case.drives), frames)
    time = np.arange(len(drive)) * PERIOD
    timeline = Timeline(time, PERIOD, 1.0, drive)
    everywhere = np.ones(len(time), bool)

    def factors(spread):
        return rng.gamma(spread**-2, spread**2, case.drives) if spread else np.ones(case.drives)

    def wrong(expected, length):
        """Bursts wrap round within their drive, so that its ends favour no length."""
        owner = np.repeat(np.arange(case.drives), rng.poisson(expected))
        lengths = rng.geometric(1 / length, len(owner))
        offsets = np.repeat(rng.integers(frames, size=len(owner)), lengths) + np.arange(lengths.sum())
        mask = np.zeros(len(time), bool)
        mask[np.repeat(owner, lengths) * frames + offsets % frames] = True
        return mask

    alarms = 0
    for _ in range(trials):
        expected = case.bursts / case.drives * factors(case.shared_spread)
        both = wrong(expected * case.common, case.length)
        old = both | wrong(expected * factors(case.own_spread), case.length)
        new = both | wrong(expected * factors(case.own_spread) * case.shorter * case.times, case.length / case.shorter)
        sums = sum_paired(new.astype(int) - old, everywhere, time, timeline)
        alarms += sums.net.count > half_width(sums, UNSEEN_FRAMES, RISK)
    return alarms / trials
