import numpy as np
import pytest
import torch

from duecare.actions import space
from duecare.envs.sim.observation import CAR_FEATURES, EGO_FEATURES
from duecare.models.qnet import factors
from duecare.models.qnet.network import QNetwork
from duecare.models.qnet.policy import QPolicy
from duecare.models.qnet.settings import NetworkSettings


@pytest.fixture
def q_table():
    torch.manual_seed(0)
    policy = QPolicy(QNetwork(NetworkSettings()))
    ego = np.random.default_rng(0).normal(size=len(EGO_FEATURES))
    return lambda cars: factors.all_values(policy.terms(np.append(ego, cars)[None])).reshape(space.SHAPE)


@pytest.fixture
def cars():
    cars = np.random.default_rng(1).normal(size=(space.CARS, len(CAR_FEATURES)))
    cars[:, 0] = 1
    return cars


def test_a_goal_keeps_its_value_when_the_cars_are_reordered(q_table, cars):
    order = np.array([3, 0, 7, 1, 2, 6, 4, 5])
    goals = np.arange(space.LONGITUDINALS)
    goals[: space.FIRST_SPEED] = goals[: space.FIRST_SPEED].reshape(space.CARS, -1)[order].ravel()
    np.testing.assert_allclose(q_table(cars[order]), q_table(cars)[:, goals], atol=1e-5)
    assert not np.allclose(q_table(cars[order]), q_table(cars), atol=1e-5)


def test_an_absent_car_has_no_effect(q_table, cars):
    cars[-1, 0] = 0
    before = q_table(cars)
    cars[-1, 1:] += 5
    np.testing.assert_array_equal(q_table(cars), before)


def test_the_worth_of_a_goal_depends_on_the_lane(q_table, cars):
    table = q_table(cars)[:, :, 0, 0]
    assert np.ptp(table[0] - table[space.LANE_POSITIONS]) > 1e-3
