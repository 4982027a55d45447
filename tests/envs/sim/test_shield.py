import numpy as np
import pytest

from duecare.actions.mask import count_allowed, expand
from duecare.envs.sim.state import AUTOPILOT, Style
from duecare.envs.sim.vehicles import WIDEST_ROOM
from duecare.road.rectangles import corners
from duecare.rss import Params, Roles
from duecare.rss.situation import dangerous
from tests.envs.staging import drive_at_random, started

MOTORWAYS = ["highway", "exit"]


@pytest.mark.parametrize("vehicles", [1, 2, 33, 1000])
@pytest.mark.parametrize("scenario", MOTORWAYS)
def test_episodes_start_safe(scenario, vehicles):
    assert not started(scenario, 200 if vehicles < 100 else 5, vehicles=vehicles).episodes["dangers"].any()


@pytest.mark.parametrize("ticks", [1, 10, 50])
@pytest.mark.parametrize("scenario", MOTORWAYS)
def test_no_collision_among_those_who_obey(scenario, ticks):
    episodes = drive_at_random(started(scenario, 60, traffic="worst"), ticks)
    assert not episodes["collided"].any() and not episodes["traffic_collisions"].any()
    assert episodes["distance"].mean() > 400
    assert episodes["interventions"].any() == (ticks > 1)  # an allowed action's first tick needs no correction


def test_no_collision_under_other_parameters():
    roles = Roles(
        automated=Params(response_time=0.1, brake_min=9, brake_max=10, accel_max=4, lat_accel_max=2, lat_brake_min=2),
        human=Params(response_time=0.77, brake_min=3, brake_max=5, lat_accel_max=0.5, lat_brake_min=0.4),
    )
    episodes = drive_at_random(started("highway", 100, traffic="worst", rss=roles), 10)
    assert not episodes["collided"].any() and not episodes["traffic_collisions"].any()


@pytest.mark.parametrize("scenario", MOTORWAYS)
def test_without_the_shield_the_same_policy_crashes_and_is_blamed(scenario):
    episodes = drive_at_random(started(scenario, 60, traffic="worst", shield=False))
    assert episodes["collided"].mean() > 0.2
    np.testing.assert_array_equal(episodes["at_fault"], episodes["collided"])
    assert not episodes["other_at_fault"].any()


def test_in_reckless_traffic_the_other_is_responsible():
    episodes = drive_at_random(started("highway", 300, traffic="reckless"), 10)
    assert episodes["collided"].sum() >= 3 and not episodes["at_fault"].any()
    np.testing.assert_array_equal(episodes["other_at_fault"], episodes["collided"])


def test_the_mask_is_never_empty_and_its_count_is_right():
    simulator = started("exit", 20, traffic="reckless")

    def watch():
        counts = expand(simulator.masks).sum(axis=1)
        assert counts.all() and counts.tolist() == [count_allowed(mask) for mask in simulator.masks]

    drive_at_random(simulator, 3, watch)


def test_the_sweep_finds_the_same_dangers_as_all_pairs():
    simulator, found = started("highway", 2, traffic="worst", vehicles=20), []

    def watch():
        for bodies, episode in zip(simulator.state.bodies, simulator.episodes, strict=True):
            found.append(sum(dangerous(a, b) for index, a in enumerate(bodies) for b in bodies[:index]))
            assert episode["dangers"] == found[-1]

    drive_at_random(simulator, 10, watch)
    assert sum(found) > 50


def test_each_rectangle_lies_inside_the_room_that_rss_gives_it():
    simulator = started("highway", 12, traffic="worst")
    assert 2 * simulator.state.bodies["half_width"].max() <= WIDEST_ROOM["truck"]

    def watch():
        for world, bodies in enumerate(simulator.state.bodies):
            route, points = simulator.roads[world].routes[0], corners(simulator.state.rectangles[world])
            points = np.concatenate([points, (points + np.roll(points, 1, axis=1)) / 2], axis=1)
            s, lanes = route.lane.to_lane(points[..., 0].T, points[..., 1].T)
            assert (np.abs(s - bodies["s"]) <= bodies["half_length"]).all()
            assert (np.abs(lanes * route.lane_width - bodies["d"]) <= bodies["half_width"]).all()

    drive_at_random(simulator, 40, watch)


def test_evasion_prevents_collisions_that_the_basic_response_does_not():
    """A slower, reckless car cuts in. In ordinary reckless traffic, too few episodes have a collision to count on."""
    collided = []
    for evasion in (False, True):
        simulator = started("highway", 120, vehicles=2, evasion=evasion)
        ego, other = simulator.state.bodies.T
        drivers = simulator.state.drivers[:, 1]
        other["s"], other["speed"] = ego["s"] + np.linspace(10, 25, 120), ego["speed"] - 6
        other["d"] = ego["d"] + np.where(ego["d"] > 0, -1, 1) * simulator.state.routes["lane_width"][:, 0]
        drivers["style"], drivers["aim"] = Style.RECKLESS, ego["d"]
        drivers["random_until"] = 100  # distracted, so it keeps its speed
        for world in range(120):
            simulator.restart(world)
        simulator.step(np.full(120, AUTOPILOT), 100)
        assert not simulator.episodes["at_fault"].any()
        collided.append(simulator.episodes["collided"].sum())
    assert collided[0] >= 10 and collided[1] < collided[0] / 2
