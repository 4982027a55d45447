import numpy as np
import pandas as pd
import pytest

from duecare.validation.rates import Timeline
from duecare.validation.settings import ValidationSettings

COUNT = 40_000
FRAMES = pd.DataFrame({"drive": np.arange(COUNT) // 4000, "time": np.arange(COUNT) / 10, "duration": 0.1})
TIMELINE, ALL = Timeline(FRAMES, ValidationSettings()), np.ones(COUNT, bool)


@pytest.mark.parametrize("geometric", [False, True])
@pytest.mark.parametrize("bursts", [1, 3, 10, 40])
@pytest.mark.parametrize("length", [1, 10, 50])
def test_the_bound_covers_the_true_rate_and_is_tight(length, bursts, geometric):
    rng, true_rate, uppers = np.random.default_rng(0), -np.expm1(-bursts * length / COUNT), []
    for _ in range(300):
        wrong = np.zeros(COUNT, bool)
        for start in rng.integers(COUNT, size=rng.poisson(bursts)):
            wrong[start : start + (rng.geometric(1 / length) if geometric else length)] = True
        uppers.append(TIMELINE.rate(wrong, ALL).upper())
    assert np.mean(np.array(uppers) >= true_rate) >= 0.93
    assert bursts < 10 or np.median(uppers) < 4 * true_rate


def test_flicker_is_one_burst_and_drives_part_bursts():
    assert TIMELINE.rate(np.isin(np.arange(COUNT), [10, 12, 19, 3999, 4000]), ALL).bursts == 3


def test_no_frames_give_no_rate():
    assert TIMELINE.rate(ALL, ~ALL).summary() == {"count": 0, "rate": None, "upper": None, "bursts": 0}
