import numpy as np
import pytest

from duecare.sensing.assignment import cheapest_first
from duecare.sensing.drift import ego_motion
from duecare.sensing.smoothing import smooth
from duecare.sensing.tracker import Detection, track
from duecare.sensing.velocity import velocities


def vehicles(time, position):
    found = Detection.zeros(len(time))
    found["time"] = time
    found["position"] = position
    found["axis"] = found["sight"] = found["sideslip"] = 1
    found["noise"] = 0.2
    found["speed_spread"] = (15, 1)
    found["identity"] = -1
    return found


def follow(found, ego=None):
    """The ego stands at the origin, unless its motion at each time is given."""
    times, step = np.unique(found["time"], return_inverse=True)
    if ego is None:
        ego = ego_motion(times, 0j * times, 0j * times + 1, 0 * times)
    number, new = track(found)
    return number, velocities(found, number, new, ego, step.astype(np.int32)), new


def two_cars(dt):
    time = np.arange(60) // 2 * dt
    velocity = np.tile([25, -15], 30)
    noise = np.random.default_rng(0).normal(0, 0.05, (60, 2)) @ [1, 1j]
    found = vehicles(time, np.tile([0, 60 + 3.5j], 30) + velocity * time + noise)
    return found, velocity


@pytest.mark.parametrize("dt", [0.1, 0.5])
def test_passing_cars_keep_their_tracks(dt):
    found, true_velocity = two_cars(dt)
    number, velocity, _ = follow(found)
    assert number.tolist() == [0, 1] * 30
    assert velocity[:2].tolist() == [0, 0]
    assert velocity[10:] == pytest.approx(true_velocity[10:], abs=0.5)


@pytest.mark.parametrize("seed", range(5))
def test_cutting_off_the_future_changes_no_velocity(seed):
    rng = np.random.default_rng(seed)
    found, ego, _ = drifting_street()
    found["position"] += rng.normal(0, 0.1, (len(found), 2)) @ [1, 1j]
    found["position"][::4] += 8 * found["time"][::4]
    whole = follow(found, ego)[1]
    for end in 4 * rng.integers(1, len(found) // 4, 10):
        assert np.array_equal(follow(found[:end], ego)[1], whole[:end])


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
    found = vehicles(np.arange(len(positions)) * dt, positions)
    found["ego_velocity"] = ego_velocity
    return found


def test_a_leap_needs_a_third_detection_unless_it_keeps_pace_with_the_ego():
    _, velocity, new = follow(one_object([0, 12, 24], 0.5))
    assert new.tolist() == [True, True, False]
    assert velocity == pytest.approx([0, 0, 24], abs=0.5)
    assert follow(one_object([0, 12], 0.5, ego_velocity=22))[1][1] == pytest.approx(24, abs=0.5)


def test_a_noisy_sensor_does_not_set_a_parked_car_moving():
    number, velocity, _ = follow(one_object(np.random.default_rng(0).normal(0, 1, 600), 0.1))
    assert np.mean(number[300:] == number[-1]) > 0.98
    assert np.abs(velocity[300:]).mean() < 0.7


@pytest.mark.parametrize("dt", [0.05, 0.1, 0.5])
def test_a_clean_sensor_follows_hard_braking(dt):
    time = np.arange(0, 8, dt)
    braking = np.maximum(time - 3, 0)
    velocity = follow(vehicles(time, 30 * time - 2 * braking**2))[1]
    assert velocity[time > 5] == pytest.approx(30 - 4 * braking[time > 5], abs=0.7)


def test_a_car_that_moves_off_is_followed():
    time = np.arange(150) / 10
    driving = np.maximum(time - 10, 0)
    velocity = follow(vehicles(time, driving**2))[1]
    assert velocity[time > 11] == pytest.approx(2 * driving[time > 11], abs=0.3)


def test_a_turning_car_is_followed():
    time = np.arange(60) / 10
    heading = np.exp(0.4j * time)
    found = vehicles(time, -20j * heading)
    found["axis"] = heading
    found["identity"] = 1
    assert follow(found)[1][10:] == pytest.approx(8 * heading[10:], abs=0.4)


def test_a_car_with_no_heading_may_cross_the_lane():
    time = np.arange(40) / 10
    found = vehicles(time, 8j * time + np.random.default_rng(0).normal(0, 0.03, (40, 2)) @ [1, 1j])
    found["speed_spread"] = (15, 3)
    found["sideslip"] = 3
    assert follow(found)[1][10:] == pytest.approx(8j, abs=0.6)


def drifting_street(share=1.0):
    """The ego's position sways, and that share of the sway is an error of its pose. A fourth car is seen late."""
    times = np.arange(200) / 10
    ego = ego_motion(times, 0.4j * np.sin(times), 0j * times + 1, 0 * times)
    time = times.repeat(4)
    found = vehicles(time, np.tile([10, 20, 30, 40 + 9j], 200) + share * 0.4j * np.sin(time))
    found["identity"] = np.tile([1, 2, 3, 4], 200) + (np.arange(800) % 4 == 3) * (time > 15.65)
    return found, ego, share * 0.4j * np.cos(time)


@pytest.mark.parametrize("share", [0, 1])
def test_drift_is_learnt_where_there_is_some_and_holds_for_a_new_track(share):
    found, ego, true_velocity = drifting_street(share)
    _, velocity, new = follow(found, ego)
    assert new[400:].sum() == 1
    assert velocity[400:] == pytest.approx(true_velocity[400:], abs=0.05)
