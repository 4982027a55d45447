"""Red lights, stop signs and the kerb, whatever the policy wants."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from duecare.actions import describe, encode, reasons, space
from duecare.actions.mask import expand
from duecare.envs.settings import SimSettings
from duecare.envs.sim.geometric import code_of
from duecare.models.baselines import Random
from duecare.models.loading import load_policy
from duecare.road.lane import Lane
from duecare.road.lane_map import LaneMap
from duecare.road.rectangles import corners
from duecare.road.route import Light
from duecare.rss import Params, Roles
from duecare.rss.response import Rule
from tests.envs.recorded.test_recorded import Always, outcome, scenario
from tests.envs.staging import finish, started
from tests.road.maps import crossroads, lanelet, road

FASTEST = encode(9, space.SLOW_FOR_SIGN - 1, aggressiveness=2)
STOP = encode(9, space.STOP_AT_LINE)
FLAT_OUT = code_of(5, 9)
WEAK_BRAKES = Roles(automated=Params(response_time=0.1, accel_max=4, brake_min=1.2, brake_min_correct=1))


class Dithering:
    """It speeds up and brakes by turns, and so is slow to cross a line that it can no longer stop for."""

    def __init__(self):
        self.random = np.random.default_rng(0)

    def act(self, scenes, masks, observations):
        return self.random.choice([FLAT_OUT, FLAT_OUT, code_of(5, 0), code_of(5, 3)], len(scenes))


@pytest.mark.parametrize("settings", [{}, {"condition": "icy"}, {"rss": WEAK_BRAKES}], ids=["dry", "icy", "weak"])
@pytest.mark.parametrize(
    ("policy", "ticks"), [(Always(FASTEST), 1), (Always(FLAT_OUT), 50), (Random(0), 10), (Dithering(), 4)]
)
def test_no_policy_runs_a_red_light(policy, ticks, settings):
    simulator = started("signal", 40, vehicles=1, **settings)
    episodes = finish(simulator, policy, ticks)
    ego = simulator.state.bodies[:, 0]
    assert not episodes["ran_red"].any() and np.isfinite(episodes["could_stop_at"]).all()
    assert (ego["s"] > simulator.state.lines["at"][:, 0]).mean() > 0.7
    assert episodes["success"].all() or not isinstance(policy, Always)


@pytest.mark.parametrize("off", ["traffic_rules", "shield"])
def test_without_the_rules_it_does(off):
    assert finish(started("signal", 40, vehicles=1, **{off: False}), Always(FASTEST))["ran_red"].mean() > 0.25


def approach(start=-70.0, speed=12.0, **rules):
    """The line is at x = -10.5."""
    lane_map = crossroads({(0, 0): rules})
    return scenario(lane_map, start=(start, -1.75, 0, speed), goal=(40, -1.75), deadline=40)


def test_a_light_with_no_amber_leaves_no_dilemma():
    simulator = started(approach(light=Light(10.0, 0.0, 5.0, 0.0)), 100)
    simulator.episodes["start_time"] = np.linspace(0, 10, 100)
    episodes = finish(simulator, Dithering(), 3)
    assert not episodes["ran_red"].any() and episodes["success"].mean() > 0.9


def test_a_start_too_close_to_stop_is_not_blamed():
    red = Light(60.0, 30.0, 20.0, 3.0)
    too_close = outcome(approach(-20.0, light=red), "cruise")
    assert too_close.success and too_close.ticks < 100 and not too_close.ran_red
    assert outcome(approach(light=red), "cruise", traffic_rules=False).ran_red


@pytest.mark.parametrize("colour", [(9.0, 0.0), (0.0, 9.0)], ids=["green", "amber"])
def test_a_light_that_is_never_red_holds_nobody(colour):
    row = outcome(approach(light=Light(9.0, 0.0, *colour)), "cruise")
    assert row.success and row.interventions == 0


@pytest.mark.parametrize(
    ("rules", "rule", "words"),
    [
        ({"priority": -1, "stop_sign": True}, Rule.STOP_SIGN, "stop sign"),
        ({"light": Light(60.0, 12.0, 30.0, 3.0)}, Rule.RED_LIGHT, "red light"),
    ],
)
def test_the_ego_comes_to_rest_at_the_line_by_name_and_then_goes_on(rules, rule, words):
    simulator = started(approach(**rules), 1)
    assert f"stop at the {words}" in describe(STOP, simulator.scenes[0])
    masked, rests = [], []

    def watch():
        scene = simulator.scenes[0]
        assert expand(simulator.masks).any()
        if scene["box"]["accel_rule"] == rule:
            masked.append(reasons.count_masked(scene, simulator.masks[0])[reasons.Reason.ACCEL_LIMIT])
        if scene["ego"]["speed"] < 0.1:
            rests.append(simulator.state.rectangles["x"][0, 0] + 2.3)

    assert finish(simulator, Always(FLAT_OUT), 1, watch)["success"].all()
    assert max(masked) > 0 and -12 < min(rests) <= max(rests) < -10.5


@pytest.mark.parametrize("policy", ["pretrained", "planner", "idm"])
def test_a_policy_that_stops_for_the_sign_goes_on(policy):
    assert outcome(approach(priority=-1, stop_sign=True), policy).success


def test_a_sign_to_give_way_asks_for_no_stop():
    assert outcome(approach(priority=-1), "cruise").ticks < 100


@pytest.mark.parametrize("name", ["exit", "two-way", "merge"])
def test_the_whole_body_stays_on_the_road(name):
    simulator, beyond = started(name, 6, vehicles=1), []

    def watch():
        for world, bodies in enumerate(simulator.state.bodies):
            route = simulator.roads[world].routes[bodies["route"][0]]
            s, lanes = route.lane.to_lane(*corners(simulator.state.rectangles[world])[0].T)
            rules = route.rules[np.clip(s / route.lane.spacing, 0, len(route.s) - 1).astype(int)]
            outside = np.maximum(lanes - rules["lane_max"], rules["lane_min"] - lanes) - 0.5
            beyond.append(outside.max() * route.lane_width - route.shoulder)

    outward = Always(np.array([code_of(0, 6), code_of(9, 6)] * 3))
    finish(simulator, outward, 5, watch)
    assert -1.3 < max(beyond) <= 0


class Straddling:
    """It leaves a lane that ends, and then presses back toward it, each world from a little farther left."""

    def act(self, scenes, masks, observations):
        return np.where(scenes["ego"]["d"] > np.linspace(0.3, 1.5, len(scenes)), encode(6, 54), code_of(7, 6))


def test_no_part_of_the_body_goes_on_where_a_lane_has_ended():
    lanelets = dict(road(Lane.from_arcs([(400, 0)], 4.0)).lanelets)
    lanelets["1/3"] = replace(lanelets["1/3"], successors=())  # the left lane ends at x = 160
    for piece in range(4, 10):
        del lanelets[f"1/{piece}"]
        lanelets[f"0/{piece}"] = replace(lanelets[f"0/{piece}"], left_neighbour=None)
    simulator = started(scenario(LaneMap(lanelets.values()), start=(30, 4, 0, 10), goal=(260, 0), deadline=40), 20)
    leftmost = []

    def watch():
        x, y = corners(simulator.state.rectangles[:, 0]).T
        leftmost.extend(y[x > 160])

    assert finish(simulator, Straddling(), 2, watch)["success"].mean() > 0.5
    assert 1.5 < max(leftmost) <= 2.0


def street_of_lines(*rules):
    """Each of the rules holds at x = 65, 125 and so on, 5 m into its lanelet."""
    pieces = [
        replace(lanelet(str(k), Lane.from_arcs([(60, 0)], 3.5, (60 * k, 0, 0))), line_at=5.0, **own)
        for k, own in enumerate([{}, *rules, {}])
    ]
    linked = [replace(one, successors=(following.id,)) for one, following in pairwise(pieces)]
    goal = (60.0 * len(pieces) - 30, 0)
    return scenario(LaneMap([*linked, pieces[-1]]), start=(10, 0, 0, 10), goal=goal, deadline=120)


@pytest.mark.parametrize("policy", ["flat out", "planner", "idm"])
def test_every_line_of_the_way_holds(policy):
    sign, red = {"priority": -1, "stop_sign": True}, {"light": Light(200.0, 50.0, 100.0, 3.0)}
    green = {"light": Light(200.0, 0.0, 150.0, 3.0)}
    simulator, rests = started(street_of_lines(sign, green, red, sign), 1), []

    def watch():
        if simulator.state.bodies["speed"][0, 0] < 0.1:
            rests.append(simulator.state.rectangles["x"][0, 0] + 2.3)

    driver = Always(FLAT_OUT) if policy == "flat out" else load_policy(policy, SimSettings(), 0)
    episodes = finish(simulator, driver, 1, watch)
    assert episodes["success"][0] and not episodes["ran_red"][0]
    stood_at = np.ceil((np.array(rests) - 5) / 60)
    assert set(stood_at) == {1, 3, 4} and (stood_at == 1).sum() < 10


def test_running_a_later_light_counts():
    green, red = {"light": Light(200.0, 0.0, 150.0, 3.0)}, {"light": Light(200.0, 100.0, 50.0, 3.0)}
    assert outcome(street_of_lines(green, red), "cruise", traffic_rules=False).ran_red
