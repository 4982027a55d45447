"""Every task is driven or counted, and none succeeds without being done."""

import numpy as np
import pandas as pd
import pytest

import duecare
from duecare import InputError
from duecare.actions import encode, space
from duecare.datasets.recordings.recording import Problem
from duecare.envs.recorded.drive import Drive
from duecare.envs.recorded.replay import MOST_BARRIERS, replay
from duecare.envs.recorded.tasks import in_place_of, posed
from duecare.envs.scenarios.start import Scenario
from duecare.envs.settings import SimSettings
from duecare.envs.sim.simulator import Simulator
from duecare.evaluation.episodes import run_episodes
from duecare.models.loading import load_policy
from duecare.road.lane import Lane
from duecare.road.lane_map import LaneMap
from tests.envs.recorded.test_recorded import STRAIGHT, Always, outcome, scenario, track
from tests.road.maps import crossroads, lanelet, road

BACK = Lane.from_arcs([(400, 0)], start=(400, 3.5, np.pi))
TWO_WAY = LaneMap([lanelet("east", STRAIGHT, 0, 400), lanelet("west", BACK, 0, 400)])
PARKED = track("parked", 110, -1.2, 0, end=40)


def in_the_place_of(name, tracks, lane_map):
    drive = Drive("d", pd.concat(tracks), lane_map)
    task = in_place_of(drive, next(one for one in drive.tracks if one.id == name))
    slots = 1 + len(task.others) + MOST_BARRIERS
    return Scenario(lambda random, settings, count: replay(task, settings, slots), lambda _: slots, 1, slots=slots)


def tracks_of(task, policy="planner", **settings):
    tables = []
    settings = SimSettings(**settings)
    row = run_episodes(task, load_policy(policy, settings, 0), settings, [0], on_tracks=tables.append).episodes.iloc[0]
    return row, tables[0][tables[0]["id"].astype(str) == "0"]


@pytest.mark.parametrize("policy", ["planner", "idm", "pretrained"])
def test_a_parked_car_is_passed_through_the_oncoming_lane_at_a_safe_distance(policy):
    row, ego = tracks_of(scenario(TWO_WAY, [PARKED], goal=(190, 0), deadline=30), policy)
    abreast = ego[(ego["x"] - 110).abs() < 4.5]
    assert row.success and not row.collided and row.manoeuvre == "passing"
    assert (abreast["y"] - 1.85 / 2 - (-1.2 + 0.9)).min() > 0.4
    assert abs(ego["y"].iloc[-1]) < 0.1


def test_it_waits_for_an_oncoming_car_before_it_passes():
    blocking = track("parked", 110, -0.2, 0, end=40)
    oncoming = track("oncoming", 170, 3.5, -10, end=16)
    row, ego = tracks_of(scenario(TWO_WAY, [blocking, oncoming], goal=(190, 0), deadline=30))
    assert row.success and not row.collided
    assert ego["y"][ego["time"] < 6].max() < 0.8 < 2 < ego["y"].max()


def test_it_does_not_leave_the_road_to_pass():
    row, ego = tracks_of(scenario(road(STRAIGHT, 1), [track("parked", 110, 0, 0, end=40)], goal=(190, 0), deadline=30))
    assert not row.success and not row.collided and ego["y"].abs().max() < 0.9


def test_it_gives_way_to_a_walker_who_crosses():
    walker = track("walker", 100, -5, 0, 1.3, end=12).assign(kind="pedestrian", length=0.6, width=0.6)
    row, ego = tracks_of(scenario(road(STRAIGHT, 1), [walker], goal=(160, 0), deadline=20))
    passes_at = ego["time"][ego["x"] > 97].iloc[0]
    assert row.success and not row.collided and row.evasions == 0 and -5 + 1.3 * passes_at > 1.5


def test_a_goal_just_behind_the_start_of_a_ring_takes_a_lap():
    ring = Lane.from_arcs([(120 * np.pi, 1 / 60)])
    quarter = ring.length / 4
    quarters = [lanelet(str(n), ring, n * quarter, (n + 1) * quarter, successors=(str((n + 1) % 4),)) for n in range(4)]
    for start in (0.0, 40.0):
        pose = (*ring.to_world(start), ring.heading(start), 0.0)
        goal = ring.to_world((start - 10) % ring.length)
        row = outcome(scenario(LaneMap(quarters), start=pose, goal=goal, deadline=90))
        assert row.success and row.to_goal == pytest.approx(ring.length - 10, abs=3) and row.distance > 360


def test_the_ego_takes_the_place_of_its_recorded_double():
    drive = Drive("d", track("double", 60, 0, 10), road(STRAIGHT, 1))
    task = posed(drive, Problem("1", 0.0, 60.0, 0.0, 0.0, 10.0, 10.0))
    assert task.replaced.id == "double" and task.others == []


def test_a_car_that_leaves_the_map_gets_a_lane_along_its_path():
    leaving = track("leaving", 60, 0, 8)
    leaving["y"] = -0.004 * np.maximum(leaving["x"] - 80, 0) ** 2
    leaving["heading"] = np.arctan(np.gradient(leaving["y"], leaving["x"]))
    row, ego = tracks_of(in_the_place_of("leaving", [leaving], road(STRAIGHT, 1)))
    assert row.success and row.route == "laid" and ego["y"].iloc[-1] == pytest.approx(leaving["y"].iloc[-1], abs=1.5)
    assert outcome(in_the_place_of("staying", [track("staying", 60, 0, 8)], road(STRAIGHT, 1))).route == "map"


def test_a_first_velocity_that_the_track_belies_is_not_the_start():
    belied = track("belied", 60, 0, 11).assign(vx=0.0)
    simulator = Simulator(in_the_place_of("belied", [belied], road(STRAIGHT, 1)), 1, SimSettings())
    simulator.reset(0, 0)
    assert simulator.state.bodies[0, 0]["speed"] == pytest.approx(11)


def test_a_reacting_car_does_not_appear_inside_the_ego():
    tracks = [track("standing", 68, 0, 0), track("late", 60, 0, 0.6, start=3.0)]
    task = scenario(road(STRAIGHT, 1), tracks, start=(60, 0, 0, 0))
    assert outcome(task).collided and not outcome(task, others="idm").collided


@pytest.fixture
def table(tmp_path):
    reversing = track("reversing", 200, 0, -2).assign(heading=0.0)
    pd.concat([track("driving", 0, 0, 12), track("standing", 0, 3.66, 0), reversing]).to_csv(
        tmp_path / "tracks.csv", index=False
    )
    return tmp_path / "tracks.csv"


def test_a_task_that_cannot_be_driven_counts_as_a_failure(table):
    result = duecare.evaluate("planner", table)
    assert (result["replay"]["tasks"], result["replay"]["left_out"], result["success_rate"]) == (2, 1, 0.5)
    assert any("reverses" in warning for warning in result["warnings"])
    assert not result["replay"]["real_traffic"]  # a plain table does not show where it is from


def test_a_car_that_goes_nowhere_is_no_task(table):
    with pytest.raises(InputError, match="'standing' goes nowhere"):
        duecare.evaluate("planner", table, ego="standing")


def test_a_car_that_crosses_far_off_its_lane_is_judged_where_it_is():
    """Its lane's zone does not hold it. A collision that no danger preceded would count against the ego."""
    wide = track("wide", -0.6, -40, 0, 9, end=9)
    task = scenario(crossroads(), [wide], start=(-3.6, -1.75, 0, 0), goal=(40, -1.75), deadline=9)
    row = run_episodes(task, Always(encode(9, space.FIRST_SPEED)), SimSettings(), [0]).episodes.iloc[0]
    assert row.collided and not row.at_fault
