"""Logs with planted errors of each kind, whose cause and place are known."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from duecare.datasets.logs.formats import open_log
from duecare.reports.validate.episodes import section
from duecare.validation.run import validate_log
from duecare.validation.settings import ValidationSettings

FRAMES = np.arange(100)
EGO = pd.DataFrame({"drive": "a", "frame": FRAMES, "time": FRAMES / 10, "speed": 20.0})


def car(frames=FRAMES, x=15.0, y=0.0, vx=20.0, vy=0.0, **more):
    return pd.DataFrame({"drive": "a", "frame": frames, "x": x, "y": y, "vx": vx, "vy": vy, **more})


@pytest.fixture
def analyse(tmp_path):
    def analyse(truth, ego=EGO, settings=None, **sensors):
        (tmp_path / "sensors").mkdir(exist_ok=True)
        for name, table in ({"ego": ego, "truth": truth} | {f"sensors/{n}": t for n, t in sensors.items()}).items():
            table.to_csv(tmp_path / f"{name}.csv", index=False)
        given = {"thresholds": dict.fromkeys(sensors)} | (settings or {})
        result = validate_log(open_log(tmp_path), ValidationSettings(**given))
        summary = result.summary | result.summary["failures"]
        return SimpleNamespace(
            summary=summary, critical_frames=result.critical_frames.table(), evidence=result.evidence
        )

    return analyse


@pytest.mark.parametrize(("speed", "preset"), [(30.0, "ad-rss"), (34.0, "default")])
def test_the_papers_stopped_car_is_accurate_and_yet_changes_the_decision(analyse, speed, preset):
    truth, ego = car(x=150.0, vx=0.0), EGO.assign(speed=speed)
    failures = analyse(truth, ego, {"preset": preset}, aside=truth.assign(y=5.0), nearer=truth.assign(x=145.0))
    aside, nearer = failures.summary["sensors"].values()
    for row in (aside, nearer):
        assert row["accuracy"]["ego_relative"]["p95"] == pytest.approx(1 / 30)
    assert aside["accuracy"]["semantic"]["median"] == pytest.approx(5 / 3.5)
    assert nearer["accuracy"]["semantic"]["median"] == pytest.approx(1 / 30)
    assert aside["semantic"]["ego_lane"]["rate"] == 1 and nearer["semantic"]["lane"]["rate"] == 0
    # RSS demands braking in truth and for the one sensor, but lets the other drive on.
    errors = failures.critical_frames.value_counts(["sensor", "error", "cause"])
    assert errors.to_dict() == {("aside", "miss", "position"): 100}


def test_wrong_class_and_light_state_and_a_light_is_no_obstacle(analyse):
    light, far = car(vx=0.0, kind="traffic_light", state="red"), car(x=90.0, kind="car")
    seen_light = light.assign(state=np.select([FRAMES < 7, FRAMES < 90], ["green", "RED"], ""))
    seen = pd.concat([seen_light[:95], far.assign(kind=np.where(FRAMES < 20, "truck", "car"))])
    failures = analyse(pd.concat([light, far]), a=seen)
    semantic = failures.summary["sensors"]["a"]["semantic"]
    assert semantic["state"]["confusions"] == [{"true": "red", "seen": "green", "count": 7}]
    assert (semantic["state"]["compared"], semantic["class"]["count"], semantic["lane"]["compared"]) == (90, 20, 100)
    assert failures.critical_frames.empty


@pytest.mark.parametrize("kind", ["light_truck", "traffic_cone", "traffic_light_trailer"])
def test_other_things_are_obstacles_and_no_light_stands_in_for_them(analyse, kind):
    failures = analyse(car(kind=kind), a=car(kind="traffic_light"))
    assert failures.summary["sensors"]["a"]["causes"]["miss"]["not_detected"] == 100


@pytest.mark.parametrize(
    ("truth", "seen", "expected"),
    [
        (car(), car()[10:], {("miss", "not_detected"): 10}),
        (car(x=90.0), car()[:10], {("ghost", "false_positive"): 10}),
        (car(x=45.0), car(x=45.0, vx=5.0), {("ghost", "reported_velocity"): 100}),
        (car(x=45.0), car(x=45.0).drop(columns=["vx", "vy"]), {("ghost", "new_track"): 1}),
        (car(x=-15.0), car(x=-15.0).drop(columns=["vx", "vy"]), {}),  # a follower is taken to keep pace
    ],
)
def test_each_critical_frame_has_its_cause(analyse, truth, seen, expected):
    assert analyse(truth, a=seen).critical_frames.value_counts(["error", "cause"]).to_dict() == expected


def test_rates_by_range_class_occlusion_and_condition(analyse):
    near, far = car(kind="car", occluded=0), car(x=60.0, kind="bus", occluded=2)
    ego = EGO.assign(weather=np.where(FRAMES < 20, "fog", "clear"), lux=FRAMES)
    row = analyse(pd.concat([near, far]), ego, a=pd.concat([near[10:], far[50:]])).summary["sensors"]["a"]
    assert {by: {r["value"]: r["missed_rate"] for r in rows} for by, rows in row["by_object"].items()} == {
        "range": {"10–20 m": 0.1, "50–75 m": 0.5},
        "class": {"car": 0.1, "bus": 0.5},
        "occlusion": {"0": 0.1, "2": 0.5},
    }
    assert {r["value"]: r["miss"]["rate"] for r in row["by_condition"]["weather"]} == {"fog": 0.5, "clear": 0}
    assert [r["miss"]["count"] for r in row["by_condition"]["lux"]] == [10, 0, 0, 0]


def test_the_trade_off_matches_counting(analyse):
    real, clutter = car(FRAMES[:50], score=FRAMES[:50] / 50), car(FRAMES[50:], score=FRAMES[:50] / 100)
    curve = analyse(car(FRAMES[:50]), a=pd.concat([real, clutter])).summary["sensors"]["a"]["tradeoff"]
    assert len(curve) == 8
    for point in curve:
        assert point["miss"] == point["missed"] == (real.score < point["threshold"]).sum()
        assert point["ghost"] == point["false_positive"] == (clutter.score >= point["threshold"]).sum()


def test_episodes_in_which_the_vote_fails_come_first_and_users_text_stays_text(analyse):
    name, both = "<b>$x^$", car()[~np.isin(FRAMES, [80, 81, 82])]
    failures = analyse(car(kind=name), EGO.assign(**{name: name}), **{name: both[30:].assign(kind="car"), "b": both})
    spans = [(e["first_frame"], e["last_frame"], e["vote_frames"]) for e in failures.summary["episodes"]]
    assert spans == [(80, 82, 3), (0, 29, 0)]
    page = section(failures.summary, failures.evidence.excerpts)
    assert page.count('class="player"') == 2 and name not in page and "&lt;b&gt;$x^$" in page


@pytest.mark.parametrize(
    ("drives", "foggy_failures", "verdict"),
    [("abcd", "abcd", "confirmed"), ("abcd", "a", "not confirmed"), ("a", "a", "unchecked")],
)
def test_the_tree_is_believed_only_if_other_drives_bear_it_out(analyse, drives, foggy_failures, verdict):
    frame = np.arange(600)
    fog = frame % 100 < 20
    ego = pd.DataFrame({"frame": frame, "time": frame / 10, "speed": 20.0, "weather": np.where(fog, "fog", "clear")})
    ego, truth = (pd.concat([table.assign(drive=d) for d in drives]) for table in (ego, car(frame)))
    seen = truth[~(np.tile(fog, len(drives)) & truth.drive.isin(list(foggy_failures)))]
    joint = analyse(truth, ego, a=seen, b=seen, c=truth).summary["joint"]
    assert joint["verdict"] == verdict
    assert [rule["when"] for rule in joint["rules"]] in (["weather is fog"], ["weather is not clear"])


def test_errors_that_the_true_positions_cause_too_are_our_trackers_and_rank_last(analyse):
    truth = car(x=60.0)  # safe at our speed, but not if it stood still, as a new track is taken to
    positions = truth.drop(columns=["vx", "vy"])
    clutter = pd.concat([positions, car(frames=[50], x=10.0).drop(columns=["vx", "vy"])])
    failures = analyse(truth, a=clutter, b=positions, c=truth)
    rows = failures.critical_frames[["frame", "sensor", "cause", "tracker_at_fault"]].to_numpy().tolist()
    assert rows == [[0, "a", "new_track", True], [0, "b", "new_track", True], [50, "a", "false_positive", False]]
    assert failures.summary["tracker"] == {"errors": 2, "vote_frames": 1}
    assert [(e["frame"], e["tracker_frames"]) for e in failures.summary["episodes"]] == [(50, 0), (0, 1)]
