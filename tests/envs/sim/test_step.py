"""The one step loop, in a batch that has both ways to move."""

import numpy as np

from duecare.envs.scenarios.start import in_town
from duecare.envs.settings import SimSettings
from duecare.envs.sim.simulator import Simulator
from duecare.envs.sim.state import AUTOPILOT
from tests.envs.staging import started


def test_a_world_is_the_same_alone_as_among_lanes_and_open_ground():
    mixed = started("crossing", 8)
    assert set(mixed.episodes["on_open_ground"]) == {False, True}
    mixed.step(np.full(8, AUTOPILOT), 30)
    assert (mixed.episodes["ticks"] == 30).all()
    for world in range(8):
        alone = Simulator("crossing", 1, SimSettings())
        alone.reset(0, world)
        alone.step([AUTOPILOT], 30)
        assert alone.episodes["distance"][0] == mixed.episodes["distance"][world]
        assert np.array_equal(alone.observations[0], mixed.observations[world])


def test_starting_one_world_leaves_the_others_alone():
    simulator = started("crossing", 8)
    first = simulator.observations.copy()
    simulator.step(np.full(8, AUTOPILOT), 30)
    expected = simulator.observations.copy()
    for world in range(8):
        simulator.reset(world, world)
        expected[world] = first[world]
        assert np.array_equal(simulator.observations, expected)


def test_a_motorway_is_no_town_even_where_ice_lowers_its_limit():
    for scenario, town in (("highway", False), ("junction", True)):
        for condition in ("dry", "icy"):
            simulator = started(scenario, 1, condition=condition)
            assert in_town(simulator.starts[0], simulator.settings.grip) == town
