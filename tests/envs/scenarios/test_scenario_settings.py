import gymnasium as gym
import numpy as np
import pytest

from duecare import InputError
from duecare.envs.scenarios import SCENARIOS
from duecare.envs.settings import SimSettings
from duecare.envs.sim.simulator import Simulator
from duecare.envs.sim.state import AUTOPILOT


def started(name, worlds=4, **settings):
    sim = Simulator(name, worlds, SimSettings(**settings))
    for world in range(worlds):
        sim.reset(world, world)
    return sim


@pytest.mark.parametrize("lanes", [1, 8])
@pytest.mark.parametrize("name", ["highway", "exit"])
def test_a_motorway_has_the_lanes_asked_for_and_nobody_collides(name, lanes):
    sim = started(name, lanes=lanes, density=100, traffic="worst")
    assert {road.rules["lane_max"].max() + 1 for road in sim.roads.values()} == {lanes}
    sim.step(np.full(4, AUTOPILOT), 300)
    assert not sim.episodes["collided"].any()
    assert not sim.episodes["traffic_collisions"].any()


@pytest.mark.parametrize("name", [name for name, scenario in SCENARIOS.items() if "density" in scenario.takes])
def test_denser_traffic_takes_less_road_and_still_starts_safe(name):
    sparse, usual, dense = (started(name, 2, density=density) for density in (0.5, None, 100))
    spans = [np.ptp(sim.state.bodies["s"], axis=1).sum() for sim in (sparse, usual, dense)]
    assert spans[0] > spans[1] > spans[2]
    assert not dense.episodes["dangers"].any()


@pytest.mark.parametrize(
    ("name", "seconds", "success"), [("highway", 5, True), ("highway", 90, True), ("exit", 3, False)]
)
def test_an_episode_lasts_for_its_duration(name, seconds, success):
    sim = started(name, 1, duration=seconds)
    sim.step(np.array([AUTOPILOT]), 2000)
    assert sim.episodes[["ticks", "truncated", "success"]][0].tolist() == (10 * seconds, True, success)


def test_dawdling_through_a_duration_is_no_success():
    sim = started("highway", 1, duration=30)
    sim.state.drivers["speed_share"][0, 0] = 0.1
    sim.step(np.array([AUTOPILOT]), 300)
    assert sim.episodes[["truncated", "success"]][0].tolist() == (True, False)


@pytest.mark.parametrize(("env", "setting"), [("Roundabout", "lanes"), ("Parking", "density")])
def test_a_setting_that_does_not_apply_is_refused(env, setting):
    with pytest.raises(InputError, match=f"'{setting}': does not apply to '{env.lower()}', only to highway, exit"):
        gym.make(f"duecare/{env}-v0", **{setting: 2})
