import pandas as pd
import pytest

from duecare import rss
from duecare.rss.params import as_record
from duecare.rss.response import Box, Danger, begin_danger, open_box, respond, response_due, update_sides
from duecare.rss.responsibility import fails_duty
from duecare.rss.situation import Body, dangerous, laterally_safe, longitudinally_safe

DEFAULT = rss.Params()


def body(s=0.0, d=0.0, speed=0.0, lat_speed=0.0, params=DEFAULT, direction=1, wrong_way=False):
    made = Body.blank()
    made["s"], made["d"], made["speed"], made["lat_speed"] = s, d, speed, lat_speed
    made["half_length"], made["half_width"], made["rss"] = 2.25, 0.9, as_record(params)
    made["direction"], made["wrong_way"] = direction, wrong_way
    return made


def danger_after(a, b):
    danger = Danger.blank()
    begin_danger(danger, a, b)
    return danger


def box_for(duty, me, other):
    box = Box.blank()
    open_box(box, me["rss"])
    respond(box, duty, me, other["id"])
    return box


def test_responses_match_ad_rss_sequences(data):
    compared = 0
    for _, rows in pd.read_csv(data / "rss" / "pair_sequences.csv").groupby("sequence"):
        params = rss.Params(**{k: rows[k].iloc[0] for k in rss.Params.model_fields if k in rows})
        danger = last = None
        for row in rows.to_dict("records"):
            # That library's d is positive to the right.
            a, b = (body(row[f"{c}_s"], -row[f"{c}_d"], row[f"{c}_v_lon"], -row[f"{c}_v_lat"], params) for c in "ab")
            flags = (longitudinally_safe(a, b), laterally_safe(a, b), dangerous(a, b))
            assert flags == (row["lon_safe"], row["lat_safe"], row["dangerous"])
            if not row["dangerous"]:
                danger, last = None, (a, b)
                continue
            danger = danger_after(*(last or (a, b))) if danger is None else danger
            update_sides(danger, a, b)
            for name, me, other in (("a", a, b), ("b", b, a)):
                duty, box = danger[name], box_for(danger[name], me, other)
                assert box["accel_max"] == row[f"{name}_lon_accel_max"]
                if row["scenario"] == "starts_dangerous_in_lane":  # where we ask for more than it does
                    assert duty["side"]
                else:
                    for side, sign in (("left", 1), ("right", -1)):
                        assert (duty["side"] == sign) == (row[f"{name}_{side}_response"] != "none")
                compared += 1
    assert compared > 500


def test_the_axis_that_turned_unsafe_last_decides():
    following = danger_after(body(speed=20), body(s=100, speed=20))
    assert (following["a"]["brake"], following["b"]["brake"], following["a"]["side"]) == (4, 0, 0)
    beside = danger_after(body(speed=20), body(s=3, d=3.5, speed=20))
    assert (beside["a"]["brake"], beside["a"]["side"], beside["b"]["side"]) == (0, 1, -1)
    for both in (body(s=100, d=3.5, speed=20), body(s=10, speed=20)):
        danger = danger_after(body(speed=20), both)
        assert (danger["a"]["brake"], danger["a"]["side"]) == (4, 1)


def test_a_wrong_way_driver_brakes_harder():
    danger = danger_after(body(speed=10), body(s=200, speed=10, direction=-1, wrong_way=True))
    assert (danger["a"]["brake"], danger["b"]["brake"]) == (3, 4)


@pytest.mark.parametrize(("lat_speed", "left_max"), [(0.5, -1.2), (0, 0), (-0.5, 1.2)])
def test_lateral_response_stops_movement_toward_the_other(lat_speed, left_max):
    other = body(d=3.5)
    box = box_for(danger_after(body(), other)["a"], body(lat_speed=lat_speed), other)
    assert (box["left_max"], box["right_max"], box["accel_max"]) == (left_max, 1.2, 2.5)


@pytest.mark.parametrize(("response_time", "samples"), [(0.1, 1), (0.3, 3), (0.39, 3)])
def test_driving_counts_the_response_time_from_the_last_safe_tick(response_time, samples):
    danger, params = Danger.blank(), as_record(rss.Params(response_time=response_time))
    for danger["samples"] in range(1, 6):
        assert response_due(danger["samples"], params, 0.1) == (danger["samples"] >= samples)


@pytest.mark.parametrize(
    ("who", "elapsed", "accel", "improper"),
    [
        ("a", 0.4, 2.5, False),
        ("a", 0.4, 3, True),
        ("a", 0.5, -3.9, True),
        ("a", 0.5, -4, False),
        ("b", 0, -8, False),
        ("b", 0, -9, True),
    ],
)
def test_longitudinal_blame(who, elapsed, accel, improper):
    cars = {"a": body(speed=20), "b": body(s=100, speed=20)}
    duty = danger_after(*cars.values())[who]
    me, later = cars.pop(who), body(speed=20 + accel / 10)
    assert fails_duty(duty, me, later, elapsed, 0.1, 1e-6) == improper


@pytest.mark.parametrize(
    ("before", "after", "improper"), [(1, 0.88, False), (1, 0.95, True), (0.05, 0, False), (0, 0.05, True)]
)
def test_lateral_blame(before, after, improper):
    other = body(d=3.5)
    duty = danger_after(body(), other)["a"]
    assert fails_duty(duty, body(lat_speed=before), body(lat_speed=after), 1.0, 0.1, 1e-6) == improper
