"""The paper's four examples of occlusion."""

from itertools import product

import numpy as np
import pytest

from duecare.actions import encode, space
from duecare.envs.sim.state import EGO, Style
from duecare.rss.response import Rule
from tests.envs.staging import arrange, first_layout

FLAT_OUT = encode(9, space.AT_THE_LIMIT + 1, aggressiveness=space.Aggressiveness.FIRM)
SIDE_STREET, CHILD, BUS = 2, 4, 5


def street(vehicles=2, **settings):
    return first_layout("occlusion", lambda road: road.routes[0].rules["speed_limit"][0] > 11, vehicles, **settings)


def conflict_with(simulator, route):
    return simulator.roads[0].conflicts[simulator.roads[0].links[route]["first"]]


def seen(simulator):
    return simulator.scenes[0]["cars"]["id"][: simulator.scenes["count"][0]].tolist()


@pytest.mark.parametrize("route", [SIDE_STREET, CHILD, BUS])
def test_the_shield_slows_for_a_hiding_place_though_nobody_is_there(route):
    simulator, rules = street(), []
    zone = conflict_with(simulator, route)["mine"]
    arrange(simulator, {EGO: (0, zone["enter"] - 30, 11)})
    while simulator.state.bodies[0]["s"][EGO] < zone["enter"]:
        simulator.step([FLAT_OUT], 1)
        rules.append(simulator.state.boxes[0]["accel_rule"][EGO])
        assert simulator.state.bodies[0]["speed"][EGO] > 2
    assert Rule.HIDDEN_ROAD_USER in rules


@pytest.mark.parametrize(("route", "who", "back"), [(SIDE_STREET, 1, 14), (CHILD, 2, 2.5), (BUS, 2, 2.5)])
def test_the_policy_sees_a_road_user_only_from_its_exposure_time(route, who, back):
    simulator = street()
    conflict = conflict_with(simulator, route)
    for distance, visible in ((25, False), (3, True)):
        places = {
            EGO: (0, conflict["mine"]["enter"] - distance, 0),
            who: (route, conflict["theirs"]["enter"] - back, 0),
        }
        arrange(simulator, places)
        assert (who in seen(simulator)) == visible


def test_nobody_may_exceed_the_reasonable_speed():
    simulator = street(traffic="worst")
    arrange(simulator, {1: (0, 0, 12.7), EGO: (0, -200, 0)})
    driver = simulator.state.drivers[0][1]
    driver["random_accel"], driver["random_until"] = 2.5, 100
    simulator.step([FLAT_OUT], 20)
    assert driver["style"] == Style.HARSH and simulator.state.boxes[0]["accel_rule"][1] == Rule.REASONABLE_SPEED
    assert simulator.state.bodies[0]["speed"][1] == pytest.approx(1.15 * 11.1)


@pytest.mark.parametrize(("shield", "runs"), [(True, True), (False, False)])
def test_blame_for_hitting_a_hidden_child(shield, runs):
    """A child who runs out is unreasonably fast. A driver who did not slow for the gap was careless."""
    simulator, outcomes = street(shield=shield, evasion=False), []
    conflict = conflict_with(simulator, CHILD)
    for distance, back in product(range(8, 30, 2), np.arange(0.5, 5, 0.2)):
        simulator.episodes["ticks"] = 0
        simulator.episodes[["terminated", "collided", "at_fault", "other_at_fault"]] = (False,) * 4
        speed = min(1.9 * (distance - 3) ** 0.5, 11) if shield else 11
        child = (CHILD, conflict["theirs"]["enter"] - back * (3 if runs else 0.6), 3.5 if runs else 1.1)
        arrange(simulator, {EGO: (0, conflict["mine"]["enter"] - distance, speed), 2: child})
        if simulator.episodes["dangers"][0]:
            continue
        driver = simulator.state.drivers[0][2]
        driver["style"], driver["speed_share"] = Style.RECKLESS, 3.2 if runs else 1.0
        simulator.step([FLAT_OUT], 60)
        if simulator.episodes["collided"][0]:
            outcomes.append(simulator.episodes[["at_fault", "other_at_fault"]][0].tolist())
    assert outcomes and all(at_fault == (not shield) for at_fault, _ in outcomes)
    assert not runs or all(other for _, other in outcomes)


def test_a_stopped_car_hidden_by_the_one_in_front_is_not_feared():
    """Keeping a safe distance from the leader is enough, since the leader must keep its own."""
    simulator = street(3)
    arrange(simulator, {EGO: (0, 0, 8), 1: (0, 18, 8), 2: (0, 45, 0)})
    simulator.state.drivers[0]["style"][2] = Style.WRECKED
    simulator.restart(0)
    assert seen(simulator) == [1] and simulator.state.boxes[0]["accel_max"][EGO] > 0
    simulator.step([FLAT_OUT], 150)
    assert not simulator.episodes["collided"][0] and simulator.state.bodies[0]["speed"][:3].max() < 0.1
