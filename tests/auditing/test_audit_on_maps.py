from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from duecare import rss
from duecare.auditing.run import audit_recordings
from duecare.auditing.settings import AuditSettings
from duecare.datasets.recordings.recording import Recording
from duecare.datasets.recordings.sources import open_recording, open_recordings
from duecare.reports.audit.report import write_report
from duecare.road.lane import Lane
from duecare.road.lane_map import LaneMap
from duecare.road.route import Light
from tests.auditing.scripted import CRASHES, LANE_CHANGE, blamed, crash, noisy, track
from tests.road.maps import crossroads, laid_on, lanelet, road, way

STRAIGHT = Lane.from_arcs([(300, 0)], start=(4e5, -5e6, 2.5))
BENT = Lane.from_arcs([(30, 0), (110, 1 / 150), (160, -1 / 200)], start=(70, 20, -1.0))
GREEN, RED = {"light": Light(60, 0, 30, 3)}, {"light": Light(60, 30, 25, 3)}


def recording(drives, lane_map=None, path="tracks"):
    def read(name):
        return drives[name].sort_values(["id", "time"], ignore_index=True)

    return Recording(Path(path), tuple(drives), read, lane_map=lane_map)


def audit(drives, lane_map=None, **settings):
    drives = drives if isinstance(drives, dict) else {"1": drives}
    settings = AuditSettings(**{"pictures": 0, "sensitivity": False} | settings)
    return audit_recordings(Path("tracks"), [recording(drives, lane_map)], settings)


def on(arm, turn, *arguments, **named):
    return laid_on(way(arm, turn), track(*arguments, **named))


@pytest.mark.parametrize(("lane", "near"), [(STRAIGHT, 1e-9), (BENT, 0.21)], ids=["moved", "bent"])
def test_a_scene_has_the_same_verdicts_wherever_its_road_lies(lane, near):
    drives = {name: crash(name) for name in CRASHES}
    plain = audit(drives, sensitivity=True)
    mapped = audit({name: laid_on(lane, table) for name, table in drives.items()}, road(lane), sensitivity=True)
    assert blamed(mapped) == [responsible for *_, responsible in CRASHES.values()] and not mapped.summary["warnings"]
    for ours, theirs in zip(mapped.summary["collisions"], plain.summary["collisions"], strict=True):
        assert (ours["axis"], ours["threshold_time"]) == (
            theirs["axis"],
            pytest.approx(theirs["threshold_time"], abs=near),
        )
    shares = [[row["dangerous_share"] for row in [one.summary, *one.summary["sensitivity"]]] for one in (mapped, plain)]
    assert shares[0] == pytest.approx(shares[1], abs=near / 10)
    following = [one.summary["driving"]["following"]["samples"] for one in (mapped, plain)]
    assert following[0] == pytest.approx(following[1], rel=near / 10)


def test_noise_does_not_change_the_verdicts_on_a_bend():
    drives = {name: noisy(laid_on(BENT, crash(name)), seed) for seed, name in enumerate(CRASHES)}
    assert blamed(audit(drives, road(BENT))) == [responsible for *_, responsible in CRASHES.values()]


def test_a_situation_lasts_through_lanelets_and_changes_of_lane():
    cars = [track(name, x, 20, y=3.5, drift=LANE_CHANGE) for name, x in (("a", 0), ("b", 25))]
    (row,) = audit(laid_on(BENT, pd.concat(cars)), road(BENT)).situations.to_dict("records")
    assert (row["threshold_time"], row["end_time"], row["breach_a"]) == (0, 8, "braked too little")


def test_oncoming_traffic_is_safe_in_its_lane_and_to_blame_out_of_it():
    lane_map, a = road(BENT, 1, oncoming=True), track("a", 0, 15, accel=[(0.6, -4)])
    assert audit(laid_on(BENT, pd.concat([a, track("b", 120, -15, y=3.5)])), lane_map).summary["dangerous_share"] == 0
    strays = track("b", 125, -15, y=3.5, drift=[(0, -2), (1.3, 2), (2.6, 0)])
    result = audit(laid_on(BENT, pd.concat([track("a", 0, 15, accel=[(1, -3)]), strays])), lane_map)
    assert blamed(result) == ["b"] and "for oncoming" in result.summary["collisions"][0]["why"]


def test_the_lanes_of_the_map_are_room_to_evade():
    table = laid_on(STRAIGHT, crash("head-on"))
    missed = [audit(table, road(STRAIGHT, lanes)).summary["collisions"][0]["missed_evasion"] for lanes in (1, 2)]
    assert missed == [[], ["a"]]


# The way of b, and where it starts. Car a goes straight along arm 0, and neither slows down.
MEETINGS = {"crossing": ((1, 0), 60), "merging": ((1, -1), 56), "turning across": ((2, 1), 59)}


@pytest.mark.parametrize("meeting", MEETINGS)
def test_whoever_had_to_give_way_is_responsible(meeting):
    route, start = MEETINGS[meeting]
    table = pd.concat([on(0, 0, "a", 63.5, 10), on(*route, "b", start, 10)])
    for mine, theirs, responsible in [
        ({}, {}, "ab"),
        ({}, {"priority": -1}, "b"),
        ({"priority": 1}, {}, "b"),
        ({"priority": -1}, {"priority": 1}, "a"),
        (RED | {"priority": 1}, GREEN, "a"),
    ]:
        result = audit(table, crossroads({(0, 0): mine, route: theirs}))
        assert blamed(result) == [responsible], (mine, theirs, result.summary["collisions"])
        assert result.situations["at_junction"].iloc[0]


def test_lights_run_on_the_clock_of_the_recording():
    table = pd.concat([on(0, 0, "a", 63.5, 10), on(1, 0, "b", 60, 10)])
    drives = {str(late): table.assign(time=table["time"] + late) for late in (0, 35)}
    assert blamed(audit(drives, crossroads({(0, 0): GREEN, (1, 0): RED}))) == ["b", "a"]


def test_priority_is_no_licence_and_turning_off_hides_nobody():
    lane_map = crossroads({(0, 0): {"priority": 1}})
    stalled = pd.concat([on(0, 0, "a", 60, 10), on(1, 0, "b", 108, 0)])
    turns_off = pd.concat([on(0, 0, "a", 50, 12), on(0, -1, "b", 92, 7, accel=[(0, -2)])])
    assert blamed(audit({"1": stalled, "2": turns_off}, lane_map)) == ["a", "a"]


def test_waiting_and_ways_that_do_not_meet_are_safe():
    a = on(0, 0, "a", 63.5, 10)
    others = [on(1, 0, "b", 72, 10, accel=[(0, -2)]), on(2, -1, "b", 70, 8), on(3, -1, "b", 70, 8)]
    assert audit({str(k): pd.concat([a, b]) for k, b in enumerate(others)}, crossroads()).situations.empty


def test_what_is_off_the_map_is_judged_beside_a_lane_or_counted():
    parked = pd.concat([track("a", 0, 15, y=-1.0), track("b", 80, 0, y=-2.6).assign(heading=1.0)])
    summary = audit(laid_on(BENT, parked), road(BENT)).summary
    assert summary["collisions"][0]["responsible"] == ["a"] and summary["unjudged_pairs"] == 0
    in_a_field = crash("parked car").assign(y=60.0)
    summary = audit(laid_on(STRAIGHT, in_a_field), road(STRAIGHT)).summary
    assert (summary["off_map_share"], summary["unjudged_pairs"]) == (1, 1)
    assert not summary["collisions"][0]["judged"] and "same coordinates" in summary["warnings"][0]


def test_one_who_is_over_the_line_is_a_danger_although_the_lanes_merge_only_later():
    ramp = Lane.from_arcs([(200, 0)], start=(0, -20, np.arcsin(0.1)))
    main = Lane.from_arcs([(300, 0)])
    ends = {"successors": ("on",)}
    lanelets = [lanelet("main", main, 0, 199, **ends), lanelet("ramp", ramp, 0, 200, **ends)]
    lane_map = LaneMap([*lanelets, lanelet("on", main, 199, 300)])
    a = track("a", 50, 20, accel=[(1.5, -5)])
    for heading, dangerous in ((0.1, False), (0.9, True)):
        truck = track("b", 148, 0, y=-5.1, kind="truck").assign(heading=heading, length=12.0)
        result = audit(pd.concat([a, truck]), lane_map)
        assert result.summary["off_map_share"] == 0 and result.situations.empty != dangerous


def test_one_who_comes_the_wrong_way_to_a_crossing_is_not_taken_for_safe():
    backward = on(1, 0, "b", 150, -10, accel=[(2.6, -8)])
    summary = audit(pd.concat([on(0, 0, "a", 63.5, 10, accel=[(3, -8)]), backward]), crossroads()).summary
    assert summary["unjudged_pairs"] == 1 and summary["unjudged_share"] > 0


def test_a_gap_on_the_inside_of_a_bend_has_its_true_length():
    bend = Lane.from_arcs([(300, 1 / 100)])
    safe = rss.same_direction_distance(15, 15, rss.Params())
    inner = Lane.from_arcs([(279, 1 / 93)], start=(0, 7, 0))
    for spare, share in ((0.6, 0), (-0.3, 1)):
        table = laid_on(inner, pd.concat([track("a", 20, 15), track("b", 24.5 + safe + spare, 15)]))
        assert audit(table, road(bend, 3)).summary["dangerous_share"] == share


def test_a_folder_keeps_its_drives_apart_and_a_bare_map_is_drawn(tmp_path):
    table = pd.concat([on(0, 0, "a", 63.5, 10), on(1, 0, "b", 60, 10)])
    files = [recording({"1": table}, crossroads(), f"all/{name}") for name in ("x.csv", "y/x.csv")]
    result = audit_recordings(Path("all"), files, AuditSettings(pictures=1, maps=1), ["z.txt: <unreadable>"])
    assert [one["drive"] for one in result.summary["collisions"]] == ["x.csv:1", "y/x.csv:1"]
    write_report(result, tmp_path / "report.html")
    assert "z.txt: &lt;unreadable&gt;" in (tmp_path / "report.html").read_text()

    bare = audit({}, crossroads())
    assert [bare.summary[key] for key in ("road_users", "dangerous_share", "collisions")] == [0, None, []]
    write_report(bare, tmp_path / "report.html")
    assert "The map of tracks" in (tmp_path / "report.html").read_text()


def test_the_overlaps_in_real_traffic_are_no_crashes(data):
    files = [open_recording(data / "commonroad" / f"USA_{name}_T-1.xml") for name in ("Lanker-1_1", "US101-5_1")]
    files += open_recordings(data / "argoverse2" / "forecasting")[0]
    summary = audit_recordings(data, files, AuditSettings(sensitivity=False)).summary
    assert (summary["road_users"], len(summary["noise_contacts"]), summary["collisions"]) == (49 + 58, 2 + 5, [])
