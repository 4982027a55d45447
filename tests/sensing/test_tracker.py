import numpy as np
import pytest

from duecare.sensing.assignment import cheapest_first
from duecare.sensing.smoothing import smooth
from duecare.sensing.tracker import Detection, track


def two_cars(dt):
    found = Detection.zeros(60)
    found["time"] = np.arange(60) // 2 * dt
    velocity = np.tile([25, -15], 30)
    found["position"] = np.tile([0, 60 + 3.5j], 30) + velocity * found["time"]
    found["axis"], found["noise"], found["speed_spread"], found["identity"] = 1, 0.2, (15, 1), -1
    found["position"] += np.random.default_rng(0).normal(0, 0.05, (60, 2)) @ [1, 1j]
    return found, velocity


@pytest.mark.parametrize("dt", [0.1, 0.5])
def test_passing_cars_keep_their_tracks(dt):
    found, true_velocity = two_cars(dt)
    number, velocity, _ = track(found)
    assert number.tolist() == [0, 1] * 30
    assert velocity[:2].tolist() == [0, 0]
    assert velocity[10:] == pytest.approx(true_velocity[10:], abs=0.5)


def test_the_future_changes_nothing():
    found, _ = two_cars(0.1)
    assert np.array_equal(track(found[:20])[1], track(found)[1][:20])


def test_smoothing_is_exact_on_parabolas_and_keeps_series_apart():
    time = np.tile(np.cumsum(np.random.default_rng(0).uniform(0.05, 0.6, 20)), 2)
    series = np.repeat([0, 1], 20)
    level, rate = smooth(time, (series + 1j) * time**2, series)
    assert level == pytest.approx((series + 1j) * time**2)
    assert rate == pytest.approx((series + 1j) * 2 * time)


def test_cheapest_first_agrees_with_sorting():
    rng = np.random.default_rng(0)
    for _ in range(100):
        cost = rng.random(rng.integers(0, 7, 2))
        cost[cost > 0.6] = np.inf
        expected = [-1] * len(cost)
        for (row, column), value in sorted(np.ndenumerate(cost), key=lambda entry: entry[1]):
            if value < np.inf and expected[row] < 0 and column not in expected:
                expected[row] = column
        assert cheapest_first(cost).tolist() == expected


def one_object(positions, dt, ego_velocity=0):
    found = Detection.zeros(len(positions))
    found["time"], found["position"], found["ego_velocity"] = np.arange(len(found)) * dt, positions, ego_velocity
    found["axis"], found["noise"], found["speed_spread"], found["identity"] = 1, 0.2, (15, 1), -1
    return found


def test_a_leap_needs_a_third_detection_unless_it_keeps_pace_with_the_ego():
    _, velocity, new = track(one_object([0, 12, 24], 0.5))
    assert new.tolist() == [True, True, False]
    assert velocity == pytest.approx([0, 0, 24], abs=0.5)
    assert track(one_object([0, 12], 0.5, ego_velocity=22))[1][1] == pytest.approx(24, abs=0.5)


def test_a_noisy_sensor_does_not_set_a_parked_car_moving():
    number, velocity, _ = track(one_object(np.random.default_rng(0).normal(0, 1, 600), 0.1))
    assert np.mean(number[300:] == number[-1]) > 0.98
    assert np.abs(velocity[300:]).mean() < 0.7
