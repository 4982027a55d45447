import gymnasium as gym
import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

from duecare import InputError
from duecare.actions import decode, describe, encode, space, trajectory
from duecare.actions.goals import SHORT_OF_LINE, STANDSTILL_GAP, lateral_target
from duecare.actions.mask import Mask, expand, fill_mask
from duecare.actions.profiles import Profile


@pytest.fixture(scope="module")
def cases():
    """(scene, action) pairs from erratic driving, whether the shield allows them or not."""
    env, random, found = gym.make("duecare/Highway-v0", traffic="worst"), np.random.default_rng(0), []
    for seed in range(12):
        _, info = env.reset(seed=seed)
        for _ in range(10):
            _, _, _, _, info = env.step(random.choice(np.flatnonzero(info["action_mask"])))
            scene, mask = env.unwrapped.scene, Mask.zeros(1)
            fill_mask(mask[0], scene, False, Profile.blank())
            found += [(scene, action) for action in random.choice(np.flatnonzero(expand(mask)), 4)]
    return found


def alone():
    env = gym.make("duecare/Highway-v0", vehicles=1)
    env.reset(seed=1)
    return env.unwrapped.scene


def test_actions_are_numbered_row_major():
    factors = np.unravel_index(np.arange(14400), (16, 60, 5, 3))
    assert [decode(action) for action in range(14400)] == list(zip(*factors, strict=True))
    assert all(encode(*decode(action)) == action for action in range(0, 14400, 7))


def test_every_action_has_words_of_its_own():
    assert len({describe(action) for action in range(14400)}) == 14400
    words = "move to the centre of the left lane, then after 3 s fall in 2 s behind car 1, gently"
    assert describe(encode(13, 0, 0, 0)) == words


@pytest.mark.parametrize("action", [-1, 14400, 2.5])
def test_no_such_action(action):
    with pytest.raises(InputError, match="0 to 14399"):
        decode(action)


def test_a_car_that_is_not_there_has_no_trajectory():
    with pytest.raises(InputError, match="not there"):
        trajectory(encode(9, 0), alone())


def test_trajectories_keep_their_limits_and_never_reverse(cases):
    for scene, action in cases:
        path, level = trajectory(action, scene, 40), decode(action).aggressiveness
        assert path.accel.max() <= 2.5 * space.ACCEL_SHARES[level] + 1e-9
        assert path.accel.min() >= -4 * space.BRAKE_SHARES[level] - 1e-9
        steered = np.abs(path.lat_speed[1:]) < scene["steepest"] * path.speed[1:] - 1e-9  # else braking takes it away
        assert np.abs(path.lat_accel[:-1][steered]).max(initial=0) <= 1.2 * space.ACCEL_SHARES[level] + 1e-9
        assert path.speed.min() >= -1e-9


@pytest.mark.parametrize("speed", [0.0, 1.0, 4.0])
@pytest.mark.parametrize("goal", [space.FIRST_SPEED, space.FIRST_SPEED + 1, space.AT_THE_LIMIT])
@pytest.mark.parametrize("lateral", [8, 11])
def test_a_slow_trajectory_is_one_that_a_car_can_drive(speed, goal, lateral):
    scene = slowed(alone(), speed)
    path = trajectory(encode(lateral, goal, aggressiveness=2), scene)
    assert (np.abs(np.diff(path.d)) <= 0.25 * np.diff(path.s) + 1e-12).all()
    assert (np.ptp(path.d) == 0) == (speed == 0 and goal == space.FIRST_SPEED)
    heading, axle = 0.0, 0.3 * 4.6
    for step in np.repeat(np.diff(path.s + 1j * path.d) / 20, 20):  # the body trails its centre
        slip = np.angle(step) - heading if abs(step) > 1e-9 else 0.0
        assert abs(np.tan(slip)) / axle <= 0.2
        heading += abs(step) * np.sin(slip) / axle


def slowed(scene, speed):
    scene["ego"]["speed"] = speed
    scene["lane_max"] = 9
    return scene


def test_trajectories_agree_with_numerical_integration(cases):
    for scene, action in cases:
        path = trajectory(action, scene)
        assert len(path.time) == 101
        for position, speed, accel, rate in (
            (path.s, path.speed, path.accel, 4),
            (path.d, path.lat_speed, path.lat_accel, 1.2),
        ):
            np.testing.assert_allclose(position[0] + cumulative_trapezoid(speed, path.time), position[1:], atol=0.02)
            np.testing.assert_allclose(speed[0] + cumulative_trapezoid(accel, path.time), speed[1:], atol=0.25 * rate)


def test_trajectories_reach_their_goals(cases):
    stations = 0
    for scene, action in cases[::2]:
        path, (lateral, goal, _, _), ego = trajectory(action, scene, 300), decode(action), scene["ego"]
        if path.speed[-1] > 1e-9:  # one that comes to rest stops on both axes
            assert (path.d[-1], path.lat_speed[-1]) == pytest.approx((lateral_target(scene, lateral), 0), abs=1e-6)
        if goal < space.FIRST_SPEED and 10 < (car := scene["cars"][goal // 6])["speed"] < scene["speed_limit"] - 2:
            ahead = ego["s"] + path.s[-1] - car["s"] - 300 * car["speed"]
            gap = STANDSTILL_GAP + space.HEADWAYS[goal % 3] * car["speed"] + ego["half_length"] + car["half_length"]
            assert (ahead, path.speed[-1]) == pytest.approx((gap if goal % 6 >= 3 else -gap, car["speed"]), abs=1e-4)
            stations += 1
    assert stations > 50


@pytest.mark.parametrize("level", range(3))
@pytest.mark.parametrize("mixing", range(5))
def test_speed_and_position_goals_on_an_empty_road(level, mixing):
    scene = alone()
    for index, share in enumerate(space.SPEED_SHARES):
        path = trajectory(encode(9, space.FIRST_SPEED + index, mixing, level), scene, 40)
        assert path.speed[-1] == pytest.approx(share * scene["speed_limit"], abs=1e-9)
    path = trajectory(encode(9, space.SLOW_FOR_SIGN, mixing, level), scene, 80)
    assert np.interp(scene["slow_at"] - scene["ego"]["s"], path.s, path.speed) == pytest.approx(
        scene["slow_to"], abs=0.1
    )
    assert path.speed.max() == pytest.approx(scene["speed_limit"])
    path, ego = trajectory(encode(9, space.STOP_AT_LINE, mixing, level), scene, 120), scene["ego"]
    assert ego["s"] + path.s[-1] + ego["half_length"] == pytest.approx(scene["stop_at"] - SHORT_OF_LINE)


def test_every_factor_has_its_effect():
    env = gym.make("duecare/Highway-v0", vehicles=60)
    scene = next(s for s in (env.reset(seed=n) and env.unwrapped.scene for n in range(200)) if roomy(s))
    scene["lane_max"] = 4  # so that the left line of the left lane exists
    base = [5, space.FIRST_SPEED + 3, 2, 1]
    for factor, size in enumerate(space.SHAPE):
        paths = [trajectory(encode(*base[:factor], value, *base[factor + 1 :]), scene, 60) for value in range(size)]
        distinct = len({(path.s.round(3).tobytes(), path.d.round(3).tobytes()) for path in paths})
        assert distinct >= (size if factor != 1 else 54)  # speed goals coincide while a slower car is in the way


def roomy(scene):
    return scene["lane"] == 2 and scene["lane_max"] == 3 and scene["count"] == 8


@pytest.mark.parametrize("goal", [space.FIRST_SPEED + 4, space.AT_THE_LIMIT])
@pytest.mark.parametrize("level", range(3))
def test_the_car_follows_the_trajectory_with_a_small_lag(goal, level):
    env, action = gym.make("duecare/Highway-v0", vehicles=1, ticks_per_step=1), encode(10, goal, 2, level)
    env.reset(seed=0)
    path, accels = trajectory(action, env.unwrapped.scene), [0.0]
    for tick in range(1, 60):
        env.step(action)
        ego = env.unwrapped.scene["ego"]
        accels.append(ego["accel"])
        assert ego["speed"] == pytest.approx(path.speed[tick], abs=1.25)  # braking × lag
        assert ego["d"] == pytest.approx(path.d[tick], abs=np.abs(np.diff(path.d)).max() / 0.1 * space.STEERING_LAG)
    assert 0 < np.abs(np.diff(accels)).max() <= np.abs(path.accel).max() * 0.1 / space.PEDAL_LAGS[level] + 1e-9


def test_a_trajectory_can_be_plotted():
    import matplotlib

    matplotlib.use("Agg")
    path = trajectory(encode(9, 50), alone())
    np.testing.assert_array_equal(path.plot()[1].lines[0].get_ydata(), path.speed)
