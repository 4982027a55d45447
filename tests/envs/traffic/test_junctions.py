import numpy as np
import pytest

from duecare.actions import encode, space
from duecare.envs.sim.reward import RewardTerm
from duecare.envs.sim.state import AUTOPILOT, EGO
from duecare.road.lines import Signal, light_at
from duecare.road.rectangles import corners, overlap
from duecare.rss.geometry import cleared, lead_over, to_zone
from duecare.rss.priority import who_yields
from duecare.rss.response import NOBODY
from tests.envs.staging import arrange, drive_at_random, first_layout, started

SEVERAL_ROUTES = ["merge", "junction", "signal", "roundabout", "crossing", "occlusion"]
CRUISE, STOP = encode(9, space.AT_THE_LIMIT), encode(9, space.STOP_AT_LINE)
RIGHT, STRAIGHT, LEFT = range(3)  # on a four-way junction, route 3 × arm + turn


def has_major_road(road):
    return len(road.routes) == 12 and road.routes[STRAIGHT].lines[0].rank == 3


@pytest.mark.parametrize("condition", ["dry", "wet", "icy"])
@pytest.mark.parametrize("scenario", [*SEVERAL_ROUTES, "two-way"])
def test_episodes_start_safe_and_stay_free_of_collisions(scenario, condition):
    simulator = started(scenario, 20, traffic="worst", condition=condition)
    assert not simulator.episodes["dangers"].any()
    episodes = drive_at_random(simulator, 10)
    assert not episodes["collided"].any() and not episodes["traffic_collisions"].any()


@pytest.mark.parametrize("scenario", ["merge", "junction", "signal", "roundabout", "occlusion"])
def test_all_traffic_gets_through(scenario):
    simulator = started(scenario, worlds := 100 if scenario == "occlusion" else 20)
    simulator.state.drivers["goal"]["at"], simulator.episodes["tick_limit"] = np.inf, 3000
    simulator.step(np.full(worlds, AUTOPILOT), 3000)
    assert (simulator.state.bodies["speed"] > 0.5).all() and not simulator.episodes["ran_red"].any()


@pytest.mark.parametrize("scenario", ["merge", "junction", "roundabout", "occlusion"])
def test_bodies_that_touch_are_in_a_conflict_where_neither_is_in_front(scenario):
    """Without the shield, and through one another: the zones against plain rectangles."""
    simulator, random, touches = started(scenario, 1, vehicles=12), np.random.default_rng(0), 0
    road, bodies, rectangles = simulator.roads[0], simulator.state.bodies[0], simulator.state.rectangles[0]
    zones = road.conflicts["mine"]["enter"]
    for _ in range(300):
        for body in bodies:
            links = road.links.reshape(len(road.routes), -1)[body["route"]]
            ahead = zones[links["first"][0] : links["first"][0] + links["count"].sum()]
            body["s"], body["speed"] = random.choice(ahead[np.isfinite(ahead)]) + random.uniform(-5, 12), 0
            body["d"] = random.uniform(-1, 1) * (road.routes[body["route"]].lane_width / 2 - body["half_width"])
        simulator.restart(0)
        for a, b in zip(*np.nonzero(bodies["route"][:, None] != bodies["route"]), strict=True):
            if overlap(rectangles[a], rectangles[b]):
                link, touches = road.links[bodies["route"][a] * len(road.routes) + bodies["route"][b]], touches + 1
                assert any(
                    to_zone(bodies[a], conflict["mine"]) <= 0
                    and not cleared(bodies[a], conflict["mine"])
                    and lead_over(bodies[a], conflict["mine"], bodies[b]) <= 0
                    for conflict in road.conflicts[link["first"] : link["first"] + link["count"]]
                )
    assert touches > 30


@pytest.mark.parametrize("scenario", ["junction", "roundabout"])
def test_bodies_keep_inside_their_strips_on_tight_bends(scenario):
    simulator = started(scenario, 3, traffic="worst")

    def watch():
        for world, bodies in enumerate(simulator.state.bodies):
            for body, points in zip(bodies, corners(simulator.state.rectangles[world]), strict=True):
                s, lanes = simulator.roads[world].routes[body["route"]].lane.to_lane(*points.T)
                assert np.abs(lanes).max() <= 0.5 and np.abs(s - body["s"]).max() <= body["half_length"]

    drive_at_random(simulator, 20, watch)


@pytest.mark.parametrize("scenario", SEVERAL_ROUTES)
def test_somebody_always_yields_and_never_to_a_red_light(scenario):
    for road in started(scenario, 4).roads.values():
        for conflict in road.conflicts:
            for time in np.arange(0.0, 60, 7):
                yields = who_yields(conflict, time)
                assert any(yields)
                if [light_at(conflict[role]["light"], time) for role in ("mine", "theirs")] == [
                    Signal.GREEN,
                    Signal.RED,
                ]:
                    assert yields == (False, True)


def test_routes_that_end_together_stay_in_conflict_beyond_their_ends():
    """One of the two zones once ended a centimetre early, and cars collided far down the exit."""
    for road in started("roundabout", 140).roads.values():
        np.testing.assert_array_equal(*(np.isinf(road.conflicts[role]["leave"]) for role in ("mine", "theirs")))


def test_nobody_waits_for_one_who_is_held_until_he_goes():
    simulator = first_layout("crossing", lambda road: len(road.routes) == 4 and not road.routes[0].lines[0].light, 1)
    conflict, bodies = simulator.roads[0].conflicts[0], simulator.state.bodies[0]
    car_at, walker_at = conflict["mine"]["enter"] - bodies["half_length"][0], conflict["theirs"]["enter"] - 0.4
    arrange(simulator, {EGO: (0, car_at - 0.7, 0), 1: (conflict["their_route"], walker_at - 0.02, 0)})
    bodies["s"][EGO] += 0.6
    simulator.step([AUTOPILOT], 300)
    assert simulator.episodes["success"][0]


@pytest.mark.parametrize("signals", [True, False])
def test_every_route_that_the_other_could_take_counts(signals):
    """The ego turns right from the minor road. The other will turn off before it gets there, but may not say so."""
    simulator = first_layout("junction", has_major_road, 2)
    arrange(simulator, {EGO: (3 + RIGHT, 118, 7), 1: (RIGHT, 112, 13)})
    simulator.state.drivers[0]["gives_no_signal"][1] = not signals
    simulator.restart(0)
    simulator.step([CRUISE], 2)
    assert (simulator.state.boxes[0]["accel_by"][EGO] == 1) == (not signals)
    assert simulator.state.boxes[0]["accel_by"][1] == NOBODY  # only its turn slows the other


@pytest.mark.parametrize(("action", "runs_it"), [(STOP, False), (CRUISE, True)])
def test_the_stop_goal_serves_a_red_light(action, runs_it):
    simulator = first_layout("signal", lambda road: True, 1, traffic_rules=False)
    (line,) = simulator.roads[0].routes[simulator.state.bodies[0]["route"][EGO]].lines
    simulator.episodes["start_time"] = sum(line.light[1:])
    arrange(simulator, {EGO: (simulator.state.bodies[0]["route"][EGO], 80, 8)})
    assert simulator.scenes["must_stop"][0] and simulator.scenes["light"][0] == Signal.RED
    simulator.step([action], 120)
    ego, episode = simulator.state.bodies[0][EGO], simulator.episodes[0]
    assert (
        episode["ran_red"] == runs_it
        and (episode["rewards"][RewardTerm.RULES] < 0) == runs_it
        and not episode["success"]
    )
    assert runs_it or (ego["speed"] == 0 and 0 < line.at - ego["s"] - ego["half_length"] < 1)


def test_pulling_out_in_front_of_a_car_with_priority_is_safe_but_costs():
    simulator = first_layout("junction", has_major_road, 2)
    arrange(simulator, {EGO: (3 + STRAIGHT, 116, 0), 1: (STRAIGHT, 60, 13)})
    assert simulator.scenes["must_stop"][0]
    simulator.step([encode(9, space.AT_THE_LIMIT, aggressiveness=space.Aggressiveness.FIRM)], 150)
    assert simulator.episodes["rewards"][0, RewardTerm.RULES] == -10 and not simulator.episodes["collided"][0]


def test_the_ego_overtakes_in_the_oncoming_lane():
    simulator = started("two-way", 10)
    simulator.step(np.full(10, AUTOPILOT), 900)
    assert simulator.episodes["success"].all() and (simulator.episodes["lane_changes"] >= 2).all()
    assert (simulator.episodes["rewards"][:, RewardTerm.RULES] < 0).all()
