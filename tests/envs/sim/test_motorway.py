import numpy as np
import pytest

from duecare.envs.scenarios import SCENARIOS
from duecare.envs.settings import SimSettings
from duecare.envs.sim.simulator import Simulator


def driven(scenario, traffic):
    sim = Simulator(scenario, 4, SimSettings(traffic=traffic))
    for world in range(4):
        sim.reset(world, world)
    random = np.random.default_rng(0)
    rewards = [sim.step(random.integers(14400, size=4), 10) for _ in range(20)]
    return [np.array(rewards), sim.observations, *(sim.state.bodies[name] for name in ("s", "d", "speed"))]


@pytest.mark.parametrize("traffic", ["normal", "worst", "reckless"])
@pytest.mark.parametrize(("name", "marked"), [("highway", True), ("exit", True), ("two-way", False), ("signal", False)])
def test_what_is_left_out_for_motorways_changes_nothing_even_if_a_scenario_is_wrongly_marked(name, marked, traffic):
    assert SCENARIOS[name].motorway == marked
    short, whole = (driven(SCENARIOS[name]._replace(motorway=mark), traffic) for mark in (True, False))
    for ours, theirs in zip(short, whole, strict=True):
        np.testing.assert_array_equal(ours, theirs)
