"""Small recordings and maps of our own making, each of a kind that real ones brought up."""

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import check_env

import duecare
from duecare import InputError
from duecare.actions import encode, space
from duecare.datasets.recordings.recording import Problem
from duecare.envs.recorded import map_traffic
from duecare.envs.recorded.drive import Drive
from duecare.envs.recorded.replay import MOST_BARRIERS, replay
from duecare.envs.recorded.tasks import posed
from duecare.envs.scenarios.start import Scenario
from duecare.envs.settings import SimSettings
from duecare.envs.sim.geometric import code_of
from duecare.envs.sim.simulator import Simulator
from duecare.evaluation.episodes import run_episodes
from duecare.models.loading import load_policy
from duecare.road.lane import Lane
from duecare.road.lane_map import LaneMap
from duecare.road.wayfinding import find_way
from tests.road.maps import crossroads, lanelet, road

STRAIGHT = Lane.from_arcs([(400, 0)])
CRUISE = encode(9, space.AT_THE_LIMIT)
HELD = {"cruise": CRUISE, "flat out": code_of(5, 9)}


def track(name, x, y, vx, vy=0.0, start=0.0, end=10.0):
    time = np.round(np.arange(start, end + 0.05, 0.1), 1)
    moved = {"x": x + vx * (time - start), "y": y + vy * (time - start), "heading": np.arctan2(vy, vx)}
    body = {"vx": vx, "vy": vy, "length": 4.5, "width": 1.8}
    return pd.DataFrame({"drive": "d", "time": time, "id": name, "kind": "car", **moved, **body})


def scenario(lane_map, tracks=(), start=(60.0, 0.0, 0.0, 10.0), goal=(150.0, 0.0), deadline=10.0, lanelets=()):
    drive = Drive("d", pd.concat(tracks) if len(tracks) else None, lane_map, "simulated")
    areas = () if lanelets else (np.array([goal]),)
    task = posed(drive, Problem("1", 0.0, *start, deadline, lanelets, areas))
    slots = 1 + len(task.others) + MOST_BARRIERS
    return Scenario(lambda random, settings, count: replay(task, settings, slots), lambda _: slots, 1, slots=slots)


def outcome(scenario, policy="planner", **settings):
    settings = SimSettings(**settings)
    driver = Always(HELD[policy]) if policy in HELD else load_policy(policy, settings, 0)
    return run_episodes(scenario, driver, settings, [0]).episodes.iloc[0]


class Always:
    def __init__(self, action):
        self.action = action

    def act(self, scenes, masks, observations):
        return np.full(len(scenes), self.action)


def test_a_replayed_car_that_runs_into_the_ego_is_responsible_and_one_that_reacts_does_not():
    chased = scenario(road(STRAIGHT, 1), [track("fast", 10, 0, 25), track("slow", 85, 0, 8)], goal=(130, 0))
    replayed, reacting = outcome(chased), outcome(chased, others="idm")
    assert (replayed.collided, replayed.at_fault, replayed.other_at_fault) == (True, False, True)
    assert not reacting.collided and reacting.success


def test_only_the_shield_keeps_the_ego_from_a_standing_car():
    blocked = scenario(road(STRAIGHT, 1), [track("standing", 110, 0, 0)])
    shielded, bare = (outcome(blocked, "flat out", shield=shield) for shield in (True, False))
    assert not shielded.collided and not shielded.success and bare.at_fault


@pytest.mark.parametrize(("stands_at", "success"), [(125, False), (148, True)])
def test_success_is_four_fifths_of_the_way(stands_at, success):
    row = outcome(scenario(road(STRAIGHT, 1), [track("standing", stands_at, 0, 0, end=20)], deadline=20), "idm")
    assert row.success == success == (row.distance >= 0.8 * 90)


def test_the_planner_hurries_for_a_near_deadline():
    tasks = (scenario(road(STRAIGHT, 1), start=(60, 0, 0, 13), goal=(220, 0), deadline=time) for time in (10, 60))
    hurried, calm = (row.distance / row.ticks for row in map(outcome, tasks))
    assert hurried > 1.03 * calm


@pytest.mark.parametrize(("lanes", "y", "heading"), [(1, 0.5, 0.5), (1, -1.2, 0.0), (2, 1.0, 0.1), (2, 0.0, -0.4)])
def test_the_ego_starts_with_the_pose_and_speed_that_it_was_given(lanes, y, heading):
    task = scenario(road(STRAIGHT, lanes), [track("other road", 0, 12, 20)], start=(60, y, heading, 8))
    simulator = Simulator(task, 1, SimSettings())
    simulator.reset(0, 0)
    body = simulator.state.bodies[0, 0]
    assert simulator.state.rectangles[0, 0][["x", "y", "heading"]].tolist() == pytest.approx((60, y, heading), abs=1e-4)
    assert np.hypot(body["speed"], body["lat_speed"]) == pytest.approx(8)
    row = outcome(task)
    assert row.success and not row.collided


def test_the_ego_gives_way_to_a_recorded_car_that_crosses():
    lane_map = crossroads({(0, 0): {"priority": -1}, (1, 0): {"priority": 1}})
    crossing = [track("crossing", 1.75, -50, 0, 12, end=12)]
    task = scenario(lane_map, crossing, start=(-50, -1.75, 0, 12), goal=(40, -1.75), deadline=15)
    row = outcome(task, "idm")
    assert row.success and not row.collided and row.ticks > 90


@pytest.mark.parametrize(("speed", "noticed"), [(12, True), (1.5, False), (-12, False)])
def test_a_car_off_the_map_concerns_the_ego_from_afar_if_it_comes_fast(speed, noticed):
    task = scenario(road(STRAIGHT, 1), [track("from a field", 100, -30, 0, speed)])
    simulator = Simulator(task, 1, SimSettings())
    simulator.reset(0, 0)
    assert simulator.starts[0].script["concerns_ego"][0, 1] == noticed


def two_lanes_of_which_one_ends(successors):
    turning = [lanelet("away", Lane.from_arcs([(40, -0.02)], start=(120, 0, 0)))]
    return LaneMap(
        [
            lanelet("right", STRAIGHT, 0, 120, successors=successors, left_neighbour="left"),
            lanelet("left", STRAIGHT, 0, 120, 1, successors=("on",), right_neighbour="right"),
            lanelet("on", STRAIGHT, 120, 300, 1),
            *(turning if successors else []),
        ]
    )


def test_a_lane_that_ends_has_a_barrier_and_the_ego_starts_where_it_was_told():
    task = scenario(two_lanes_of_which_one_ends(()), start=(20, 0, 0, 10), goal=(200, 3.5), deadline=25)
    simulator = Simulator(task, 1, SimSettings())
    simulator.reset(0, 0)
    assert simulator.state.rectangles[0, 0][["x", "y"]].tolist() == pytest.approx((20, 0), abs=0.05)
    stuck = outcome(task, "cruise")
    assert not stuck.success and not stuck.collided and stuck.distance < 100 and stuck.ticks == 250
    assert outcome(task).success


def test_a_lane_that_turns_off_ends_the_episode():
    task = scenario(two_lanes_of_which_one_ends(("away",)), start=(20, 0, 0, 10), goal=(200, 3.5), deadline=25)
    missed = outcome(task, "cruise")
    assert not missed.success and missed.ticks < 120
    assert outcome(task).success


def test_the_way_changes_lanes_as_late_as_it_can():
    way = find_way(road(STRAIGHT, 2), {"0/0": 0.0}, {"1/3": 0.0})
    assert [tuple(segment) for segment in way] == [("0/0", -1, -1), ("0/1", -1, -1), ("0/2", -1, -1), ("1/3", 0, -1)]
    assert find_way(road(STRAIGHT, 2), {"0/3": 0.0}, {"0/1": 0.0}) == []


def test_a_hairpin_leaves_the_ego_a_finite_room_and_an_action():
    hairpin = Lane.from_arcs([(80, 0), (np.pi * 5, 1 / 5), (70, 0)], spacing=0.25)
    pieces = [
        lanelet(str(n), hairpin, 10 * n, 10 * n + 10, successors=(str(n + 1),) if n < 15 else ()) for n in range(16)
    ]
    row = outcome(scenario(LaneMap(pieces), start=(50, 0, 0, 8), lanelets=("13",), deadline=30))
    assert row.success and np.isfinite(row["return"])


@pytest.mark.parametrize("traffic", ["normal", "worst"])
def test_nobody_collides_on_a_bare_map(traffic):
    layouts = [map_traffic.lay_out(crossroads(), layout, 1.0) for layout in range(3)]

    def build(random, settings, count):
        return map_traffic.populate(layouts[random.integers(3)], random, settings, count, count)

    settings = SimSettings(traffic=traffic)
    policy = load_policy("random", settings, 0)
    table = run_episodes(Scenario(build, lambda _: 20, 20), policy, settings, range(24), 5).episodes
    assert not table["collided"].any() and not table["traffic_collisions"].any()
    assert table["distance"].mean() > 50


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "tracks.csv"
    pd.concat([track("007", 0, 0, 12), track("b", 40, 0, 12), track("c", 10, 3.66, 13)]).to_csv(path, index=False)
    return path


def test_a_track_table_gives_each_cars_place_beside_its_driver(table):
    summary = duecare.evaluate("planner", str(table))
    assert (summary["episodes"], summary["success_rate"], summary["at_fault"]) == (3, 1.0, 0)
    assert summary["replay"]["human_speed_mean"] == pytest.approx(37 / 3)
    assert duecare.evaluate("idm", str(table), ego="007")["replay"]["human_speed_mean"] == pytest.approx(12)


@pytest.mark.parametrize(("settings", "message"), [({"ego": "7"}, "cars include: 007"), ({"traffic": "worst"}, "own")])
def test_what_does_not_fit_a_recording_is_refused(table, settings, message):
    with pytest.raises(InputError, match=message):
        duecare.evaluate("idm", str(table), **settings)


@pytest.mark.filterwarnings("error")
def test_the_replay_environment(table):
    check_env(gym.make("duecare/Replay-v0", scenario=table, render_mode="rgb_array").unwrapped)
    envs = gym.make_vec("duecare/Replay-v0", num_envs=3, scenario=table)
    envs.reset(seed=0)
    ends = sum(np.logical_or(*envs.step(np.full(3, CRUISE))[2:4]).sum() for _ in range(12))
    assert ends == 3
    with pytest.raises(InputError, match="path of a recording"):
        gym.make("duecare/Replay-v0")


def test_real_traffic_on_us_101(data):
    path = next((data / "commonroad").rglob("USA_US101-4_1_T-1.xml"))
    summary = duecare.evaluate("pretrained", str(path), ego="each")
    assert summary["episodes"] > 10 and summary["at_fault"] == 0 and summary["success_rate"] > 0.7
