"""Maps from simulated drives, judged against the world that they were driven in."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from duecare.core.errors import InputError
from duecare.datasets.maps.crowd_map import map_text, parse_map
from duecare.mapping.accuracy import Judge
from duecare.mapping.build import build_map
from duecare.mapping.geometry import shifted
from duecare.mapping.lanes import road_length
from duecare.mapping.localise import Localiser
from duecare.mapping.settings import MapSettings, Simulation
from duecare.mapping.simulate import sense, simulate_drives
from duecare.mapping.world import hilly_road, make_world
from duecare.road.lane import Lane
from duecare.road.lane_map import Lanelet, LaneMap

SETTINGS = MapSettings()
ROAD = {"length": 320, "false_share": 0.1, "landmark_spacing": 25}


def driven(lanes=None, **changes):
    simulation = Simulation(**ROAD | changes)
    world = make_world(lanes or hilly_road(simulation), simulation)
    return world, *simulate_drives(world, simulation)


@pytest.fixture(scope="module")
def mapped():
    world, drives, _ = driven(drives=16)
    return world, parse_map(map_text(build_map(drives, SETTINGS).map), Path("map.json"))


def test_biased_drives_with_false_observations_make_a_small_exact_map(mapped):
    world, made = mapped
    errors = Judge(made, world).map_errors()
    assert max(errors["lane_p95"], errors["mark_p95"], errors["height_p95"]) < 0.1
    assert errors["lanes_found"] > 0.97 and errors["false_landmarks"] == 0
    assert road_length(made.lanes) == approx(320, rel=0.03) and len(map_text(made)) < 20 * 320
    assert len(made.marks) == 5 and [lane.width for lane in made.lanes] == approx([3.5] * 4, abs=0.05)
    lanes = LaneMap(made.lanes)
    inner = [lane for lane in made.lanes if lane.right_neighbour]
    assert len(inner) == 2 and all(lanes[lane.right_neighbour].left_neighbour == lane.id for lane in inner)
    assert not any(lane.left_neighbour for lane in inner)  # oncoming traffic is no neighbour


def test_a_fork_is_linked_to_both_ways():
    def lanelet(name, arcs, start, successors=()):
        lane = Lane.from_arcs(arcs, start=(start, 0, 0))
        s = np.linspace(0, lane.length, 100)
        return Lanelet(name, *(np.column_stack(lane.to_world(s, d)) for d in (0.5, -0.5)), successors)

    fork = [lanelet("in", [(90, 0)], 0, ("on", "off")), lanelet("on", [(70, 0)], 90)]
    _, drives, _ = driven(LaneMap([*fork, lanelet("off", [(7.5 * np.pi, -1 / 15), (50, 0)], 90)]), drives=8)
    lanes = LaneMap(build_map(drives, SETTINGS).map.lanes)
    (stem,) = (lane for lane in lanes.lanelets.values() if lane.successors)
    assert sorted(lanes[name].turn for name in stem.successors) == approx([-np.pi / 2, 0], abs=0.25)


def test_cars_that_wait_at_a_light_with_a_wandering_gps_heading_make_the_same_map():
    world, _, truths = driven(drives=4, length=200)
    simulation, random = Simulation(**ROAD), np.random.default_rng(0)
    waits = [np.repeat(poses, np.where(np.arange(len(poses)) == 25, 200, 1), axis=0) for poses in truths]

    def driven_at(poses):
        drive = sense(str(len(poses)), poses, world, simulation, random)
        drive.gps[~drive.moving, 3] = random.uniform(-np.pi, np.pi, np.sum(~drive.moving))
        return drive

    moving, waiting = (build_map(list(map(driven_at, own)), SETTINGS).map for own in (truths, waits))
    assert Judge(waiting, world).map_errors()["mark_p95"] < 0.15
    assert sum(lane.length for lane in waiting.lanes) == approx(sum(lane.length for lane in moving.lanes), rel=0.03)
    with pytest.raises(InputError, match="too little road"):
        build_map([driven_at(waits[0][25:200])], SETTINGS)


def test_cars_that_creep_in_a_jam_draw_no_marks_of_their_own():
    world, _, truths = driven(drives=5, length=200)
    simulation, random, drives = Simulation(**ROAD), np.random.default_rng(0), []
    for poses in truths:
        frames = np.arange(len(poses))
        slowed = np.union1d(frames, np.arange(15, 30, 0.1).round(1))
        poses = np.column_stack([np.interp(slowed, frames, column) for column in poses.T])
        drives.append(sense(str(len(drives)), poses, world, simulation, random))
    assert Judge(build_map(drives, SETTINGS).map, world).map_errors()["mark_p95"] < 0.15


def test_a_drive_without_landmarks_is_left_out_by_name():
    _, drives, _ = driven(drives=3, length=200)
    blind = [replace(drive, landmarks=drive.landmarks.where(slice(0))) for drive in drives]
    assert build_map([*drives[:2], blind[2]], SETTINGS).left_out == [drives[2].name]
    with pytest.raises(InputError, match="none can be aligned"):
        build_map(blind, SETTINGS)


def test_an_unchanged_road_raises_no_alarm_and_keeps_what_was_not_driven(mapped):
    world, made = mapped
    built = build_map(driven(drives=4, seed=1)[1], SETTINGS, made)
    assert built.changes == [] and (built.map.revision, built.map.drives) == (2, 20)
    errors = Judge(built.map, world).map_errors()
    assert errors["lane_p95"] < 0.1 and errors["lanes_found"] > 0.97


def test_drives_that_cannot_judge_the_map_do_not_change_it(mapped):
    drives = [replace(drive, marks=drive.marks.where(slice(0))) for drive in driven(drives=3, seed=1)[1]]
    assert build_map(drives, SETTINGS, mapped[1]).changes == []
    with pytest.raises(InputError, match="same frame"):
        build_map([replace(drive, gps=drive.gps + np.array([5e5, 0, 0, 0])) for drive in drives], SETTINGS, mapped[1])


def test_roadworks_are_reported_and_mapped(mapped):
    world, drives, _ = driven(drives=9, seed=2, roadworks=True)
    built = build_map(drives, SETTINGS, mapped[1])
    landmarks = sorted(change.change for change in built.changes if change.kind != "mark")
    assert landmarks == ["added", "moved", "removed", "removed"]
    assert [change.moved_by for change in built.changes if change.kind == "mark"] == approx([0.8] * 5, abs=0.15)
    assert Judge(built.map, world).map_errors()["lane_p95"] < 0.1 < Judge(mapped[1], world).map_errors()["lane_p95"]


def test_a_mark_that_is_gone_is_removed_and_added_when_it_returns(mapped):
    world, made = mapped
    bound = world.lanes["1/0/1"].right
    worn = replace(world, marks=world.marks[np.linalg.norm(world.marks[:, None, :2] - bound, axis=2).min(axis=1) > 1])
    simulation = Simulation(**ROAD, drives=7, seed=3)
    without = build_map(simulate_drives(worn, simulation)[0], SETTINGS, made)
    again = build_map(simulate_drives(world, simulation)[0], SETTINGS, without.map)
    for built, name in ((without, "removed"), (again, "added")):
        assert [(one.change, one.kind, one.length) for one in built.changes] == [(name, "mark", approx(107, abs=12))]


@pytest.fixture(scope="module")
def trip():
    _, drives, truths = driven(drives=3, seed=4)
    return max(zip(drives, truths, strict=True), key=lambda pair: len(pair[1]))


def test_a_pose_is_right_to_15_cm_and_uses_no_later_frame(mapped, trip):
    (world, made), (drive, truth) = mapped, trip
    poses = Localiser(made, SETTINGS).follow(drive)
    errors = Judge(made, world).pose_errors([poses], [truth])
    first_fix = poses[:, 4].argmin()
    assert errors["lateral_p95"] < 0.15 and drive.time[first_fix] < 6 and poses[first_fix:, 4].mean() < 0.1
    early = {name: getattr(drive, name)[:40] for name in ("frame", "time", "gps", "speed", "yaw_rate")}
    early |= {name: (seen := getattr(drive, name)).where(seen.row < 40) for name in ("marks", "landmarks")}
    np.testing.assert_array_equal(Localiser(made, SETTINGS).follow(replace(drive, **early)), poses[:40])


@pytest.mark.parametrize("aside", [3.5, 200.0], ids=["by a lane, which GPS and marks cannot tell", "off the map"])
def test_a_kidnapped_car_is_lost_at_once_and_found_again_only_on_the_map(mapped, trip, aside):
    (world, made), truth, at = mapped, trip[1].copy(), 30
    truth[at:] = shifted(truth[at:], aside)
    drive = sense("kidnapped", truth, world, Simulation(**ROAD), np.random.default_rng(0))
    poses = Localiser(made, SETTINGS).follow(replace(drive, speed=trip[0].speed, yaw_rate=trip[0].yaw_rate))
    assert not poses[at - 1, 4] and poses[at : at + 3, 4].any()
    if aside > 100:
        assert poses[at:, 4].all()
    else:
        errors = Judge(made, world).pose_errors([poses[at + 2 :]], [truth[at + 2 :]])
        assert errors["lost_share"] < 0.5 and errors["lateral_max"] < 0.3


def test_without_landmarks_or_on_another_road_the_car_is_lost(mapped, trip):
    localiser, drive = Localiser(mapped[1], SETTINGS), trip[0]
    assert localiser.follow(replace(drive, landmarks=drive.landmarks.where(slice(0))))[:, 4].all()
    lost = localiser.follow(replace(drive, landmarks=drive.landmarks.where(drive.landmarks.row < 30)))[:, 4]
    assert not lost[31] and lost[-1]
    same_lanes_other_landmarks = driven(mapped[0].lanes, drives=1, road_seed=1)[1][0]
    assert localiser.follow(same_lanes_other_landmarks)[:, 4].all()
