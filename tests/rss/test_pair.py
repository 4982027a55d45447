"""The life of a dangerous pair, as two drivers see it who each obey a Monitor of their own."""

from math import pi

import numpy as np
import pytest

from duecare import InputError, rss
from duecare.road import Lane

EAST, NORTH = Lane([[-100, 0], [100, 0]]), Lane([[0, -100], [0, 100]])
REACH = (4.6 + 1.85) / 2  # two cars overlap if both centres are this near the crossing


def views(s, v):
    """Each calls itself the ego, so names cannot settle who goes first."""

    def car(which, name):
        pose = (s[0], 0, v[0], 0) if which == 0 else (0, s[1], v[1], pi / 2)
        return rss.RoadUser(name, *pose, lane=(EAST, NORTH)[which])

    return [(car(me, "ego"), [car(1 - me, "other")]) for me in (0, 1)]


@pytest.mark.parametrize(("period", "late"), [(0.1, 0), (0.1, 4), (0.05, 9)])
def test_equals_at_a_crossing_both_get_through_and_never_touch(period, late):
    """A driver obeys `late` samples after the first dangerous one, which at most uses up its response time."""
    random = np.random.default_rng(late)
    for trial in range(6):
        s, v = -30 - random.uniform(0, 3, 2) * (trial > 0), np.full(2, 10.0)
        monitors, since = [rss.Monitor(period=period), rss.Monitor(period=period)], np.zeros(2)
        for _ in range(round(30 / period)):
            allowed = [monitor.check(*view) for monitor, view in zip(monitors, views(s, v), strict=True)]
            since = np.where([bool(one.dangerous) for one in allowed], since + 1, 0)
            most = np.where(since > late, [one.accel_max.value for one in allowed], 2.5)
            accel = np.minimum(most, (10 - v) / period)
            moving = np.where(accel < 0, np.minimum(period, v / np.maximum(-accel, 1e-12)), period)
            s, v = s + v * moving + accel * moving**2 / 2, np.maximum(v + accel * period, 0)
            assert abs(s).max() > REACH
            if s.min() > 10:
                break
        assert s.min() > 10


@pytest.mark.parametrize(("period", "samples"), [(0.1, 5), (0.02, 25)])
def test_of_two_who_stand_one_is_released_and_only_once_both_responses_are_due(period, samples):
    monitors = [rss.Monitor(period=period), rss.Monitor(period=period)]
    free = []
    for at in (-10, *[-4.5] * (samples + 2)):  # safe, and then 0.2 m short of the zone
        allowed = [monitor.check(*view) for monitor, view in zip(monitors, views([at, at], [0, 0]), strict=True)]
        free.append(sum(one.accel_max.value > 0 for one in allowed))
    assert free == [2, *[0] * (samples - 1), 1, 1, 1]


@pytest.mark.parametrize("period", [0, -1, float("nan"), float("inf"), "0.1"])
def test_a_period_that_is_no_time_is_refused(period):
    with pytest.raises(InputError, match="period"):
        rss.Monitor(period=period)
