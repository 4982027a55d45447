"""Against the real highway-env."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from duecare import InputError
from duecare.actions import encode
from duecare.actions.space import AT_THE_LIMIT
from duecare.envs.bridges import ShieldedHighway
from duecare.envs.bridges.highway import make_highway
from tests.envs.test_conventions import COPIES, go_on

KEEP_LANE, GO_LEFT = encode(9, AT_THE_LIMIT), encode(13, AT_THE_LIMIT, aggressiveness=2)
AHEAD_OF_FIRST_CAR = encode(9, 3, aggressiveness=2)


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped")
def test_it_is_a_gymnasium_environment():
    env = ShieldedHighway(make_highway(vehicles_count=3))
    check_env(env, skip_render_check=True)
    _, info = env.reset(seed=0)
    assert np.array_equal(info["action_mask"], env.action_masks())
    with pytest.raises(InputError, match="action"):
        env.step(-1)
    with pytest.raises(InputError, match="expected highway-v0"):
        ShieldedHighway(gym.make("CartPole-v1"))


def test_left_is_left_and_the_bicycle_follows_the_plan():
    env = ShieldedHighway(make_highway(vehicles_count=0, initial_lane_id=3))
    env.reset(seed=0)
    ego = env.unwrapped.vehicle
    for _ in range(100):
        env.step(GO_LEFT if ego.lane_index[2] == 3 else KEEP_LANE)
    assert ego.position[1] == pytest.approx(8.0, abs=0.05) and ego.speed == pytest.approx(30.0, abs=0.1)
    assert (np.abs(env.pilot.errors).max(axis=0) < (0.02, 0.01, 1e-6, 1e-6)).all()


@pytest.mark.parametrize("shield", [True, False])
def test_only_the_shield_stops_the_ego_before_a_standing_car(shield):
    env = ShieldedHighway(make_highway(vehicles_count=1, lanes_count=1, duration=15), shield=shield)
    env.reset(seed=0)
    ego, wreck = env.unwrapped.road.vehicles
    wreck.position, wreck.speed, wreck.crashed = np.add(ego.position, (130, 0)), 0.0, True
    terminated = truncated = False
    while not (terminated or truncated):
        _, _, terminated, truncated, info = env.step(AHEAD_OF_FIRST_CAR)
    assert ego.crashed == info["collided"] == info["at_fault"] == (not shield)


@pytest.mark.filterwarnings("ignore:.*out of date")
def test_what_the_shield_would_not_see_is_refused():
    from highway_env.vehicle.objects import Obstacle

    env = ShieldedHighway(make_highway(vehicles_count=0))
    env.reset(seed=0)
    road = env.unwrapped.road
    road.objects.append(Obstacle(road, (500, 0)))
    with pytest.raises(InputError, match="only vehicles"):
        env.step(KEEP_LANE)
    with pytest.raises(InputError, match="one straight stretch"):
        ShieldedHighway(gym.make("exit-v0"))


@pytest.mark.parametrize("how", COPIES)
def test_a_copy_goes_on_as_the_original_does(how):
    env = ShieldedHighway(make_highway(vehicles_count=3))
    assert env.reset(seed=0)[1].keys() == env.step(KEEP_LANE)[4].keys()
    twin = COPIES[how](env)
    np.testing.assert_equal(go_on(twin), go_on(env))
