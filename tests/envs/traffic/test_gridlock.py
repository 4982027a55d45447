from dataclasses import replace

import numpy as np
import pytest

from duecare.actions import encode, space
from duecare.envs.recorded import map_traffic
from duecare.envs.scenarios import find_scenario
from duecare.envs.scenarios.start import Scenario
from duecare.envs.settings import SimSettings
from duecare.envs.sim.state import AUTOPILOT, EGO, Style
from duecare.evaluation.episodes import run_episodes, summarise
from duecare.models.baselines import Idm
from duecare.reports.evaluate.report import verdict
from duecare.road.lane_map import LaneMap
from duecare.rss.situation import dangerous, longitudinal_gap
from tests.envs.staging import finish, started
from tests.road.maps import crossroads

STAND = encode(9, space.FIRST_SPEED)
ONCOMING = 3


def three_way():
    lanelets = crossroads().lanelets
    gone = {"in1", "out3", "1:-1", "1:0", "1:1", "0:-1", "2:1", "3:0"}
    kept = [one for name, one in lanelets.items() if name not in gone]
    return LaneMap([replace(one, successors=tuple(way for way in one.successors if way not in gone)) for one in kept])


def all_way_stop():
    return crossroads({(arm, turn): {"priority": -1} for arm in range(4) for turn in (-1, 0, 1)})


@pytest.mark.parametrize("junction", [crossroads, three_way, all_way_stop])
def test_junctions_on_a_bare_map_clear(junction):
    layouts = [map_traffic.lay_out(junction(), layout, 1.0) for layout in range(2)]

    def build(random, settings, count):
        return map_traffic.populate(layouts[random.integers(2)], random, settings, count, count)._replace(seconds=240.0)

    for traffic in ("normal", "worst"):
        episodes = finish(started(Scenario(build, lambda _: 20, 20), 12, traffic=traffic), Idm(), 50)
        assert episodes["success"].all() and not episodes["gridlock"].any()


def test_harsh_drivers_cross_the_centre_line_and_brake_their_hardest_but_do_not_park():
    simulator = started("two-way", 16, traffic="worst")
    bodies = simulator.state.bodies
    harsh = simulator.state.drivers["style"] == Style.HARSH
    crossed, stamped = np.zeros((2, *harsh.shape), bool)

    def watch():
        crossed[:] |= bodies["direction"] * (bodies["d"] - simulator.state.routes["oncoming_from"]) > 0
        stamped[:] |= bodies["accel"] < -0.99 * bodies["rss"]["brake_max"]

    episodes = finish(simulator, Idm(), 5, watch)
    assert crossed[harsh].mean() > 0.5 and stamped[harsh].mean() > 0.5
    assert episodes["moving"].sum() > 0.85 * episodes["ticks"].sum()


def head_on(gap, speed):
    """The ego stands in the oncoming lane, and a car comes toward it from `gap` metres."""

    def build(random, settings, count):
        start = find_scenario("two-way", settings).build(random, settings, count)
        bodies = start.bodies
        bodies["s"][1:ONCOMING] = (2000, 1500)
        bodies["s"][ONCOMING] = bodies["s"][EGO] + gap + bodies["half_length"][[EGO, ONCOMING]].sum()
        bodies["speed"][[EGO, ONCOMING]] = (0, speed)
        bodies["d"][EGO] = start.drivers["aim"][EGO] = bodies["d"][ONCOMING]
        return start

    return Scenario(build, lambda _: 4, 4)


@pytest.mark.parametrize("traffic", ["normal", "worst"])
def test_an_ego_that_stands_in_the_oncoming_lane_is_left_the_room_to_get_back(traffic):
    simulator = started(head_on(150, 15), 4, traffic=traffic)
    simulator.step(np.full(4, STAND), 300)
    for bodies in simulator.state.bodies:
        assert bodies["speed"][ONCOMING] == 0 and longitudinal_gap(bodies[EGO], bodies[ONCOMING]) > 20
    assert not simulator.episodes["gridlock"].any(), "the ego stands by choice"
    simulator.step(np.full(4, AUTOPILOT), 300)
    assert (simulator.state.bodies["s"][:, EGO] > simulator.state.bodies["s"][:, ONCOMING] + 100).all()


def test_two_who_stand_nose_to_nose_are_reported_as_gridlock():
    result = run_episodes(head_on(0.2, 0), Idm(), SimSettings(), range(2), 50)
    summary = summarise(result)
    assert result.episodes["gridlock"].all() and summary["gridlocks"] == 2
    assert summary["moving_share"] < 0.01 and summary["dangers_survived"] == 0
    assert "2 of the episodes ended in gridlock" in summary["warnings"][0]
    assert "2 episodes ended in gridlock" in verdict(summary)


def test_a_queue_at_a_red_light_or_behind_an_idle_ego_is_no_gridlock():
    simulator = started("signal", 8)
    for _ in range(12):
        simulator.step(np.full(8, STAND), 100)
        assert not simulator.episodes["gridlock"].any()
    assert (simulator.state.bodies["speed"] == 0).sum() > 16


def test_dangers_survived_and_moving_ticks_match_a_count_from_outside():
    simulator = started("two-way", 1, traffic="worst")
    bodies, episode = simulator.state.bodies[0], simulator.episodes[0]
    in_danger, ended, moving = set(), 0, 0
    while not (episode["terminated"] or episode["truncated"]):
        simulator.step(np.full(1, AUTOPILOT), 1)
        now = {who for who in range(1, len(bodies)) if dangerous(bodies[EGO], bodies[who])}
        ended += len(in_danger - now)
        moving += bodies["speed"][EGO] >= 0.1
        in_danger = now
    assert episode["dangers_survived"] == ended > 0 and episode["moving"] == moving
