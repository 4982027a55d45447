"""Towns: what is drawn, and that traffic flows safely in them."""

import numpy as np
import pytest
import shapely

from duecare.envs.scenarios.town.plan import draw_town
from duecare.envs.settings import SimSettings
from duecare.envs.sim.state import AUTOPILOT, Style
from duecare.envs.sim.tracks import TrackRecorder
from duecare.models.loading import load_policy
from duecare.road.rectangles import corners
from tests.envs.recorded.test_recorded import Always
from tests.envs.staging import drive_at_random, finish, started

WORLDS = 24


@pytest.fixture(scope="module")
def towns():
    return [draw_town(number, 1.0) for number in range(20)]


def test_every_kind_of_place_is_drawn(towns):
    kinds = {kind for town in towns for kind in town.kinds}
    assert kinds >= {"give way", "stop", "all-way stop", "lights", "roundabout"}
    assert {int(town.road.rules["lane_max"].max()) for town in towns if "roundabout" in town.kinds} == {0, 1}
    assert max(len(route.painted) for town in towns for route in town.road.routes) >= 3
    assert any(town.road.records["footpath"].any() for town in towns)


def test_parked_cars_stand_clear_of_all_the_ground_that_traffic_may_cover(towns):
    nearest = []
    for town in (town for town in towns if len(town.parked)):
        cars = shapely.union_all(shapely.polygons(corners(town.parked)))
        for route in town.road.routes:
            right, left = (side / route.lane_width + 0.5 for side in route.overhang(route.s))
            edges = [np.column_stack(route.lane.to_world(route.s, d)) for d in (-right, route.rules["lane_max"] + left)]
            nearest.append(shapely.Polygon([*edges[0], *edges[1][::-1]]).distance(cars))
    assert 0 < min(nearest) < 0.5


@pytest.mark.parametrize("policy", ["idm", "planner"])
def test_a_good_driver_gets_through(policy):
    episodes = finish(started("town", WORLDS if policy == "idm" else 6), load_policy(policy, SimSettings(), 0), 10)
    assert episodes["success"].mean() > 0.9
    assert not episodes["gridlock"].any() and not episodes["traffic_collisions"].any()


def test_nobody_collides_under_the_shield():
    simulator = started("town", WORLDS, traffic="worst")
    assert not simulator.episodes["dangers"].any()
    episodes = drive_at_random(simulator, 10)
    assert not episodes["collided"].any() and not episodes["traffic_collisions"].any()
    assert episodes["dangers_survived"].sum() > 5 * WORLDS


def test_everybody_stops_at_every_stop_sign():
    simulator = started("town", WORLDS)
    state = simulator.state
    rested_at = np.full(state.bodies.shape, -np.inf)
    short = []

    def watch():
        fronts = state.bodies["s"] + state.bodies["half_length"]
        rested_at[:] = np.where(state.bodies["speed"] < 0.1, fronts, rested_at)
        moved = state.bodies["s"] - state.before["s"]
        running = ~(simulator.episodes["terminated"] | simulator.episodes["truncated"])
        for world, who in np.argwhere((moved > 0) & running[:, None]):
            for line in simulator.roads[world].routes[state.bodies["route"][world, who]].lines:
                if line.stop_sign and 0 <= fronts[world, who] - line.at - 1 < moved[world, who]:
                    short.append(line.at - rested_at[world, who])

    simulator.episodes["tick_limit"] = 200
    finish(simulator, Always(AUTOPILOT), 1, watch)
    assert len(short) > 20 and max(short) < 4


def test_one_who_comes_back_is_somebody_else_in_the_tracks():
    simulator = started("town", 1)
    simulator.state.drivers["goal"]["at"][0, 0] = np.inf
    recorder = TrackRecorder(simulator)
    for _ in range(600):
        recorder.capture(0)
        simulator.step([AUTOPILOT], 1)
    tracks = recorder.table(0, "town")
    assert tracks["id"].max() >= simulator.state.bodies.shape[1]
    assert tracks.groupby("id")[["x", "y"]].diff().abs().max().max() < 2
    assert (simulator.state.drivers["style"] != Style.WRECKED).all()
