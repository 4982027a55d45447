"""Overlaps that are no crash, each beside the real crash that is most like it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import duecare
from duecare.auditing.run import audit_recordings
from duecare.auditing.settings import AuditSettings
from duecare.datasets.recordings.recording import one_drive
from duecare.datasets.recordings.road_users import Part, parts_of_road_users
from tests.auditing.scripted import crash, noisy, track


def audited(*tracks, noise=0.1):
    table = noisy(pd.concat(tracks), 0, noise)
    return duecare.audit(table, workers=1, settings={"audit.sensitivity": False, "audit.pictures": 0})


def causes(*tracks):
    result = audited(*tracks)
    return [one["cause"] for one in result["noise_contacts"]] + ["crash"] * len(result["collisions"])


def bicycle(name, kind, x, vx):
    return track(name, x, vx, kind=kind).assign(length=1.8, width=0.6)


@pytest.mark.parametrize("noise", [0, 0.1])
def test_one_road_user_is_no_danger_to_itself(noise):
    rig = [track("cab", 5, 4, kind="truck_cab"), track("trailer", 0, 4.15, kind="vehicular_trailer")]
    ridden = [bicycle("bicycle", "bicycle", 300, 5), bicycle("rider", "bicyclist", 300.1, 5)]
    twice = [track("car", 600, 15), track("double", 601, 15)[20:50]]
    result = audited(*rig, *ridden, *twice, noise=noise)
    assert (result["collisions"], result["dangerous_share"], result["situations"]) == ([], 0, 0)
    assert {(one["id"], one["of"], one["cause"]) for one in result["same_road_user"]} == {
        ("trailer", "cab", "trailer"),
        ("bicycle", "rider", "rider"),
        ("double", "car", "tracked twice"),
    }


def test_those_who_come_together_stay_two():
    assert causes(track("trailer", 6, 10, kind="trailer"), track("car", 0, 10.5)) == ["crash"]
    assert causes(bicycle("a", "bicycle", 0, 5), track("b", 20, 0, kind="pedestrian")) == ["crash"]


def test_a_double_does_not_join_two_cars():
    table = pd.concat([track("a", 0, 0), track("b", 5, 0), track("between", 2.2, 0)[10:30]])
    assert parts_of_road_users(table) == {"between": Part("a", "tracked twice")}


def test_a_slide_is_no_crash_unless_the_other_would_have_hit_it_anyway():
    slider = track("b", 10, 0)
    slider["x"] -= np.interp(slider["time"], [2.5, 3.5], [0, 2])
    assert causes(track("a", 0, 1.5, accel=[(3, -3)]), slider) == ["slide"]
    assert causes(track("a", 0, 1.5, accel=[(4.5, -3)]), slider) == ["crash"]


def test_a_track_is_trusted_once_it_has_settled():
    parked, car = track("a", 12.4, 0), track("b", 0, 2)
    assert causes(parked, car[38:]) == ["new track"]
    assert causes(parked, car[25:]) == ["crash"]
    assert causes(track("a", 44, 0), track("b", 0, 10)[38:]) == ["crash"]


def test_a_walker_may_touch_a_standing_car_but_not_a_moving_one():
    walker = track("b", 20, 0, y=-6, vy=1.4, kind="pedestrian")
    assert causes(track("a", 20, 0), walker) == ["at a standing vehicle"]
    assert causes(track("a", 10, 2.5), walker) == ["crash"]


def test_a_cone_has_no_duties_and_only_vehicles_hit_it():
    cone = track("cone", 60, 0, kind="traffic_cone").assign(length=0.5, width=0.5)
    result = audited(track("car", 0, 15), cone.assign(vx=-1.0))
    assert [(one["responsible"], one["missed_evasion"]) for one in result["collisions"]] == [(["car"], [])]
    assert result.tables["situations"]["duty_b"].iloc[0] == ""
    assert causes(track("walker", 55, 1.4, kind="pedestrian"), cone, cone.assign(id="sign", kind="sign")) == []


def test_a_bridge_is_no_crossing():
    table = crash("parked car")
    for height, crashes in ((6.0, 0), (1.0, 1)):
        recording = one_drive(Path("x"), "x", table.assign(elevation=height * (table["id"] == "a")))
        summary = audit_recordings(Path("x"), [recording], AuditSettings(sensitivity=False, pictures=0)).summary
        assert len(summary["collisions"]) == crashes
        assert [one["cause"] for one in summary["noise_contacts"]] == ["different levels"] * (1 - crashes)
