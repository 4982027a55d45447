import numpy as np
import pytest

from duecare.core.errors import InputError
from duecare.envs.settings import SimSettings
from duecare.envs.sim.geometric import CHOICES, LOWEST_CODE, code_of
from duecare.envs.sim.simulator import Simulator


def started(worlds, **settings):
    simulator = Simulator("highway", worlds, SimSettings(**settings))
    for world in range(worlds):
        simulator.reset(world, world)
    return simulator


def test_a_geometric_action_holds_its_two_accelerations():
    simulator = started(2, vehicles=1)
    before = simulator.scenes["ego"].copy()
    simulator.step([code_of(7, 0), code_of(3, 7)], 10)
    after = simulator.scenes["ego"]
    assert after["lat_speed"] == pytest.approx([0.3 * 1.2, -0.25 * 1.2])
    assert after["speed"] - before["speed"] == pytest.approx([-4.0, 0.3 * 2.5])


@pytest.mark.parametrize("shield", [True, False])
def test_random_accelerations_collide_only_without_the_shield(shield):
    simulator, random = started(20, traffic="worst", shield=shield), np.random.default_rng(0)
    for _ in range(30):
        simulator.step(code_of(random.integers(CHOICES, size=20), random.integers(4, CHOICES, size=20)), 20)
    assert simulator.episodes["collided"].any() != shield


def test_a_code_below_the_lowest_is_refused():
    with pytest.raises(InputError, match="actions"):
        started(1).step([LOWEST_CODE - 1], 1)
