import numpy as np
import pytest

from duecare import InputError
from duecare.envs.scenarios import SCENARIOS
from duecare.envs.settings import SimSettings
from duecare.envs.sim.fleet import Fleet, parse_mix
from duecare.envs.sim.simulator import Simulator


def test_a_mix_names_scenarios_and_their_weights():
    assert parse_mix("exit:3, merge") == {"exit": 0.75, "merge": 0.25}
    everything = parse_mix("all,exit:2")
    assert list(everything) == list(SCENARIOS) and everything["exit"] == 2 * everything["merge"]


@pytest.mark.parametrize("mix", ["", "exit,", "exit:0", "exit:-1", "exit:nan", "exits"])
def test_a_bad_mix_is_refused(mix):
    with pytest.raises(InputError, match="scenario"):
        parse_mix(mix)


def test_each_world_runs_as_it_would_alone():
    fleet, actions = Fleet("exit:2,two-way,junction:0.01", 5, SimSettings()), np.full(5, 8950)
    for world in range(5):
        fleet.reset(world, world)
    rewards = fleet.step(actions, 30)
    for scenario, part in fleet.slices.items():
        alone = Simulator(scenario, 1, SimSettings())
        alone.reset(0, part.start)
        assert alone.step(actions[:1], 30)[0] == rewards[part.start]
        np.testing.assert_array_equal(alone.observations[0], fleet.observations[part.start])
