import numpy as np
import pandas as pd
import pytest

from duecare import rss
from duecare.auditing.run import audit_recordings
from duecare.auditing.settings import AuditSettings
from duecare.core.errors import InputError
from duecare.datasets.recordings.track_table import read_track_table
from duecare.reports.audit.report import verdict
from duecare.rss.fluctuation import mu_lateral_velocity
from tests.auditing.scripted import CRASHES, blamed, crash, noisy, track, turned


@pytest.fixture
def audit(tmp_path):
    def run(table, **settings):
        table.to_csv(tmp_path / "tracks.csv", index=False)
        return audit_recordings(
            tmp_path, [read_track_table(tmp_path / "tracks.csv")], AuditSettings(pictures=0, **settings)
        )

    return run


@pytest.mark.parametrize("name", CRASHES)
def test_the_responsible_are_found(audit, name):
    result = audit(crash(name))
    assert blamed(result) == [CRASHES[name][2]]
    assert result.summary["collisions"][0]["drive"] == "0001"
    assert not result.summary["warnings"]


@pytest.mark.parametrize("name", CRASHES)
def test_noise_and_lost_rows_do_not_change_the_verdict(audit, name):
    drives = [noisy(crash(name), seed).sample(frac=0.9, random_state=seed).assign(drive=seed) for seed in range(10)]
    assert blamed(audit(pd.concat(drives))) == [CRASHES[name][2]] * 10


@pytest.mark.parametrize("name", ["late braking", "front brakes too hard", "cut-in", "head-on"])
def test_nor_do_a_low_rate_separate_clocks_or_timestamps(audit, name):
    table = crash(name)
    assert blamed(audit(table[table["time"] % 0.5 == 0])) == [CRASHES[name][2]]
    assert blamed(audit(table.assign(time=table["time"] + 1.7e9))) == [CRASHES[name][2]]
    late = np.where(table["id"] == "a", 0.03, 0)
    result = audit(table.assign(time=table["time"] + late, x=table["x"] + late * table["vx"]))
    assert blamed(result) == [CRASHES[name][2]] and "one clock" in result.summary["warnings"][0]


def test_a_proper_response_is_not_faulted_for_noise(audit):
    brakes = [track("a", 0, 25, accel=[(1.6, -4)]), track("b", 68, 25, accel=[(1, -8)])]
    straightens_up = [track("c", 500, 25), track("d", 500, 25, y=3.5, drift=[(1, -1), (2, 1.2), (2.83, 0)])]
    table = pd.concat(brakes + straightens_up)
    situations = audit(pd.concat([noisy(table, seed).assign(drive=seed) for seed in range(30)])).situations
    assert (situations["axis"].value_counts()[["longitudinal", "lateral"]] >= 30).all()
    assert "improper" not in {*situations["response_a"], *situations["response_b"]}


def test_what_the_impact_does_is_no_breach(audit):
    table = crash("first seen in danger")
    contact = audit(table).summary["collisions"][0]["time"]
    table.loc[table["time"] >= contact, "vx"] = 0
    assert blamed(audit(table)) == ["a"]


def test_the_threshold_time_and_the_share_are_those_of_the_safe_distance(audit):
    rear, front = track("a", 0, 20, accel=[(2.7, -5)]), track("b", 80, 12)
    gap = front["x"] - rear["x"] - 4.5
    unsafe = gap <= rss.same_direction_distance(rear["vx"], front["vx"], rss.Params())
    result = audit(pd.concat([rear, front, track("c", 0, 20, y=3.6)]))
    (row,) = result.situations.to_dict("records")
    assert (row["threshold_time"], row["end_time"]) == tuple(rear["time"][unsafe].iloc[[0, -1]])
    assert (row["axis"], row["duty_a"], row["response_a"], row["collision"]) == ("longitudinal", "brake", "proper", 0)
    assert result.summary["dangerous_share"] == pytest.approx(2 / 3 * unsafe.mean())
    assert result.summary["road_users"] == 3


def test_a_chance_to_evade_is_missed_only_if_there_was_one(audit):
    def missed(table):
        return audit(table).summary["collisions"][0]["missed_evasion"]

    assert missed(crash("slow drift")) == ["a"]
    assert missed(crash("front brakes too hard")) == ["a"]  # harder braking than it owed would have done
    assert missed(crash("late braking")) == ["b"]  # by easing off its brakes
    assert missed(crash("parked car")) == []
    assert missed(crash("head-on")) == []
    assert missed(pd.concat([crash("head-on"), track("c", -200, 15, y=-3.5)])) == ["a"]  # a free lane
    assert missed(pd.concat([track("a", 0, 25, accel=[(1.5, -8)]), track("b", 20, 25, accel=[(1, -20)])])) == []


def test_a_wobble_has_no_mu_lateral_velocity_and_a_drift_has_its_speed(audit):
    time, found = np.arange(200) / 20, np.empty(200)
    mu_lateral_velocity(time, 0.02 * np.sin(8 * time), 0.1, found)
    assert np.abs(found[:150]).max() < 0.02 and np.mean(found == 0) > 0.8
    mu_lateral_velocity(time, -0.3 * time, 0.1, found)
    assert found == pytest.approx(-0.3)
    mu_lateral_velocity(time, time**2 / 2, 0.1, found)
    assert found[:-1] == pytest.approx((time + np.sqrt(time**2 + 0.1))[:-1] / 2, abs=0.03)

    beside = track("b", 0, 20, y=2.53)
    beside = beside.assign(y=2.53 + 0.02 * np.sin(8 * beside["time"]), vy=0.16 * np.cos(8 * beside["time"]))
    table = pd.concat([track("a", 0, 20), beside])
    assert audit(table).summary["dangerous_share"] < 0.1
    assert audit(table, rss={"human": {"mu": 0.02}}).summary["dangerous_share"] > 0.2


def test_the_sweep_finds_what_all_pairs_would(audit):
    random, params = np.random.default_rng(0), rss.Params()
    x, lane, speed = random.uniform(0, 4000, 80), random.integers(3, size=80), random.uniform(-10, 35, 80)
    table = pd.concat([track(k, x[k], speed[k], y=4.0 * lane[k])[:1] for k in range(80)])
    in_danger = set()
    for a, b in np.argwhere((x[:, None] < x) & (lane[:, None] == lane)):
        safe = 0.0
        if speed[a] * speed[b] > 0:
            safe = rss.same_direction_distance(*np.abs(speed[[a, b] if speed[a] > 0 else [b, a]]), params)
        elif speed[a] > 0:
            safe = rss.opposite_direction_distance(speed[a], speed[b], params)
        if x[b] - x[a] - 4.5 <= safe:
            in_danger.add(frozenset((str(a), str(b))))
    assert len(in_danger) > 10
    assert set(map(frozenset, audit(table).situations[["id_a", "id_b"]].to_numpy())) == in_danger


@pytest.mark.parametrize(
    ("table", "said"),
    [
        (pd.concat([track("a", -40, 10), turned(track("b", -40, 10), np.pi / 2)]), "cross"),
        (turned(crash("late braking"), 0.05), "bend"),
        (turned(crash("late braking"), np.pi), "toward -x"),
        (crash("late braking").eval("vx = vx * 3.6"), "m/s"),
        (crash("head-on").eval("heading = heading * 57.3"), "degrees"),
    ],
)
def test_tracks_that_do_not_fit_are_warned_of(audit, table, said):
    summary = audit(table).summary
    assert said in summary["warnings"][0] and summary["collisions"][0]["in_doubt"]


def test_boxes_that_touch_through_noise_are_no_crash(audit):
    side_by_side = pd.concat([track("a", 0, 10), track("b", 1, 10, y=1.9)])
    table = pd.concat([noisy(side_by_side, seed).assign(drive=seed) for seed in range(10)])
    summary = audit(table).summary
    assert not summary["collisions"] and len(summary["noise_contacts"]) >= 10
    for contact in summary["noise_contacts"]:
        assert 0 < contact["depth"] < 0.25 and abs(contact["closing_speed"]) < 0.4
        assert 0.1 < contact["position_noise"] < 0.2  # of the two together
    assert len(audit(table, noise_depth=0).summary["collisions"]) == len(summary["noise_contacts"])


def test_a_track_that_begins_inside_another_or_slides_while_at_rest_is_no_crash(audit):
    double = pd.concat([track("a", 0, 5), track("b", 1, 5)[30:]])
    slides = pd.concat([track("a", 0, 0), track("b", 6, -0.5).assign(vx=0.0)])
    summary = audit(pd.concat([noisy(double, 0, 0.2), noisy(slides, 0, 0.2).assign(drive="2")])).summary
    assert not summary["collisions"] and [one["depth"] > 1 for one in summary["noise_contacts"]] == [True, True]
    assert [one["cause"] for one in summary["noise_contacts"]] == ["tracked twice", "slide"]
    assert audit(double).summary["dangerous_share"] == 0
    assert len(audit(double, noise_depth=0).summary["collisions"]) == 1


@pytest.mark.parametrize(
    ("kind", "start", "crashes"), [("vehicular_trailer", 5, 0), ("car", 5, 1), ("trailer", 8.3, 1)]
)
def test_a_trailer_whose_box_slides_into_its_tractor_is_no_crash(audit, kind, start, crashes):
    rig = pd.concat([track("a", start, 10), track("b", 0, 10.5, kind=kind)])
    assert len(audit(noisy(rig, 0, 0.2)).summary["collisions"]) == crashes


def test_a_shallow_crash_is_not_taken_for_noise(audit):
    def until_contact(table):
        return table[table["time"] <= audit(table).summary["collisions"][0]["time"]]

    brush = pd.concat([track("a", 0, 25), track("b", 1, 25, y=2.5, vy=-0.25, drift=[(2.8, 1), (3.3, 0)])])
    clip = pd.concat([track("a", 0, 15), track("b", 60, 0, y=1.4)])
    nudge = pd.concat([track("a", 0, 0.9, accel=[(3, -50)]), track("b", 7.05, 0)])
    drives = [brush, brush.round(2), until_contact(crash("slow drift")), noisy(clip, 0, 0.3), noisy(nudge, 0, 0.2)]
    drives += [until_contact(noisy(crash(name), 0)) for name in ("slow drift", "late braking")]
    summary = audit(pd.concat([table.assign(drive=str(k)) for k, table in enumerate(drives)])).summary
    assert [one["drive"] for one in summary["collisions"]] == list("0123456") and not summary["noise_contacts"]


def test_heavy_noise_hides_no_crash(audit):
    drives = [noisy(crash(name), seed, 3).assign(drive=f"{name} {seed}") for name in CRASHES for seed in range(2)]
    summary = audit(pd.concat(drives), sensitivity=False).summary
    assert len({collision["drive"] for collision in summary["collisions"]}) == len(drives)


def test_the_parameters_that_the_driving_satisfies(audit):
    following = [track("a", 0, 20), track("b", 64.5, 20), track("beside", 30, 20, y=4)]
    alone = [track("c", 900, 20, accel=[(0, 1.5), (4, -3)]), track("d", 2000, 20, drift=[(6, 0.8)])]
    driving = audit(pd.concat(following + alone)).summary["driving"]
    assert (driving["acceleration"]["p90"], driving["braking"]["p90"]) == (1.5, 3)
    assert (driving["lateral_acceleration"]["p50"], driving["lateral_acceleration"]["p99"]) == (0, 0.8)
    assert driving["following"]["samples"] == 81
    for one in driving["following"]["sets"]:
        longest = one["longest_response_time"]["p99"]
        params = (rss.Params(response_time=rho, brake_min=one["brake_min"]) for rho in (longest, longest + 0.05))
        assert [rss.same_direction_distance(20, 20, p) < 60 for p in params] == [True, False]


def test_heavy_noise_is_warned_of(audit):
    assert "noisy" in audit(noisy(crash("slow drift"), 0, scale=3)).summary["warnings"][0]


def test_lane_coordinates_free_the_road_from_the_x_axis(audit):
    table = crash("cut-in")
    table = turned(table.assign(s=table["x"], d=table["y"], vs=table["vx"], vd=table["vy"]), 2.0)
    result = audit(table)
    assert blamed(result) == ["b"] and not result.summary["warnings"]
    summary = audit(table.assign(route=table["id"])).summary
    assert not summary["collisions"][0]["judged"] and "several routes" in summary["warnings"][0]
    assert (summary["unjudged_pairs"], summary["unjudged_share"], summary["dangerous_share"]) == (1, 1, 0)


def test_room_that_a_simulated_vehicle_claims_counts_from_before_its_move(audit):
    table = pd.concat([track("a", 0, 20), track("b", 80, 12, y=2.8)])
    table = table.assign(s=table["x"], d=table["y"], vs=table["vx"], vd=0.0, d_extent=2.6)
    (always_wide,) = audit(table).situations.to_dict("records")
    table.loc[table["time"] < always_wide["threshold_time"], "d_extent"] = 1.8
    (widened,) = audit(table).situations.to_dict("records")
    assert (widened["threshold_time"], widened["axis"]) == (always_wide["threshold_time"], "longitudinal")


def test_open_ground_is_not_judged_by_the_rules_of_lanes(audit):
    summary = audit(crash("cut-in").assign(open_ground=True)).summary
    assert not summary["collisions"][0]["judged"] and "open ground" in summary["warnings"][0]


def test_pairs_that_no_rule_covers_are_safe_only_while_out_of_reach(audit):
    head_on = [track("a", 0, 10), track("b", 150, -10, y=2.5)]
    others = [track("far", 0, 10, y=200), track("parked", 0, 0, y=-90), track("also parked", 0, 0, y=-92)]
    summary = audit(pd.concat(head_on + others).assign(open_ground=True)).summary
    reach = np.hypot(4.5, 1.8) / 2 + 10 * 0.5 + 2.5 * 0.5**2 / 2 + (10 + 2.5 * 0.5) ** 2 / (2 * 3)
    within = np.hypot(head_on[1]["x"] - head_on[0]["x"], 2.5) <= 2 * reach
    assert (summary["unjudged_pairs"], summary["unjudged_share"]) == (1, pytest.approx(2 / 5 * within.mean()))
    assert "1 close pair" in verdict(summary) and "not shown to be safe" in verdict(summary)
    assert audit(pd.concat(head_on)).summary["unjudged_pairs"] == 0


def test_a_collision_that_no_danger_came_before_clears_nobody(audit):
    leaps = track("b", 0, 20, y=5)
    leaps.loc[leaps["time"] >= 4, "y"] = 1.0
    (collision,) = audit(pd.concat([track("a", 0, 20), leaps])).summary["collisions"]
    assert not collision["judged"] and "clears neither" in collision["why"]


def test_nothing_is_judged_across_a_long_gap_or_without_a_past(audit):
    table = crash("first seen in danger")
    summary = audit(table[~table["time"].between(0.25, 3.0)]).summary
    assert "gaps" in summary["warnings"][0] and not summary["collisions"][0]["judged"]
    jumping = pd.concat([track("a", 0, 20, accel=[(0.3, -4)]), track("b", 30, 20)])
    result = audit(jumping.assign(x=jumping["x"] + 70 * (jumping["time"] > 1)))
    assert "jump" in result.summary["warnings"][0] and "improper" not in set(result.situations["response_a"])
    assert audit(table[:1]).summary["dangerous_share"] == 0


@pytest.mark.parametrize(
    ("spoil", "named"),
    [
        (lambda table: table.drop(columns="vy"), "line 1, field 'vy'"),
        (lambda table: pd.concat([table[:3], table[2:]]), "line 5, field 'time'"),
        (lambda table: table.assign(width=0), "line 2, field 'width'"),
        (lambda table: table.assign(automated="perhaps"), "line 2, field 'automated'"),
        (lambda table: table.assign(s=0, d=0, vs="fast", vd=0), "line 2, field 'vs'"),
        (lambda table: table[:0], "no rows"),
    ],
)
def test_bad_tables_are_refused(audit, spoil, named):
    with pytest.raises(InputError, match=named):
        audit(spoil(crash("cut-in")))


def test_the_shares_on_ngsim(data):
    recording = read_track_table(data / "ngsim" / "i80_following_tracks.parquet")
    summary = audit_recordings(data, [recording], AuditSettings(rss={"human": {"accel_max": 3.5}})).summary
    (slow,) = (row for row in summary["sensitivity"] if row["changes"] == {"response_time": 1, "accel_max": 3.5})
    assert (round(summary["dangerous_share"], 3), round(slow["dangerous_share"], 3)) == (0.499, 0.944)


def test_radians_that_have_wound_on_are_not_taken_for_degrees(audit):
    table = crash("head-on")
    wound = table.assign(heading=table["heading"] + 4 * np.pi)
    assert audit(wound).summary["warnings"] == audit(table).summary["warnings"]
