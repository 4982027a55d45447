"""Small logs whose answers are known by counting: responses, clocks, coverage, fields of view and the vote."""

import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from duecare import InputError, Log
from tests.validation.quick import errors, judged, mended, objects

FRAMES = np.arange(50)
EGO = pd.DataFrame({"frame": FRAMES, "time": FRAMES / 10, "speed": 20.0})
NONE = (0, 0, 0, 0)
FORWARD = {"field_of_view": {"from": -1.0, "to": 1.0}}
BACKWARD = FORWARD | {"mount": {"yaw": np.pi}}


def car(name, x, y=0.0, vx=20.0, vy=0.0, time=None):
    """It is at x, y to begin with. The table is keyed by frame unless it has times of its own."""
    key = {"frame": FRAMES} if time is None else {"time": time}
    time = FRAMES / 10 if time is None else time
    motion = {"x": x + (vx - 20) * time, "y": y + vy * time, "vx": vx, "vy": vy}
    return pd.DataFrame(key | motion | {"id": name, "kind": "car", "heading": 0.0, "length": 4.5, "width": 1.8})


def both(*tables):
    return pd.concat(tables, ignore_index=True)


AHEAD = car("ahead", 16)
BEHIND = car("behind", -13)
AROUND = both(AHEAD, BEHIND)
CLOSING = car("closing", 70, vx=14)


def radar(seen, truth=AHEAD, ego=EGO, setup=None, coverage=None):
    summary = judged(Log(ego, truth, {"radar": seen}, coverage=coverage, rig={"sensors": {"radar": setup}}))
    return summary["sensors"]["radar"] | {key: summary[key] for key in ("doubts", "warnings")}


@pytest.mark.parametrize("hidden", [AHEAD, car("left", 0, 1.85), car("right", 1, -1.85)])
def test_a_tailgater_that_is_seen_hides_no_other_danger(hidden):
    truth = both(hidden, BEHIND)
    assert errors(radar(BEHIND, truth)) == (0, 0, 50, 0)
    assert errors(radar(truth, BEHIND)) == (0, 0, 0, 50)


def test_a_danger_on_the_wrong_side_is_both_missed_and_needless():
    assert errors(radar(car("right", 0, -1.85), car("left", 0, 1.85))) == (0, 0, 50, 50)


def test_an_unseen_tailgater_is_a_miss_but_asks_for_no_response():
    assert errors(radar(car("far", 140), both(BEHIND, car("far", 140)))) == (50, 0, 0, 0)


@pytest.mark.parametrize("setup", [{}, {"field_of_view": {}}, BACKWARD])
def test_a_masked_miss_is_never_met(setup):
    log = Log(EGO, AROUND, dict.fromkeys("abc", BEHIND), rig={"sensors": dict.fromkeys("abc", setup)})
    summary = judged(log, require=["miss=0.3/frame"], unseen_burst=0.1)
    assert errors(summary["fusion"]) == (0, 0, 50, 0)
    assert summary["verdict"] != "met"


def test_met_is_withheld_while_a_convention_is_in_doubt():
    sensors = {"a": AHEAD, "b": AHEAD, "c": AHEAD.assign(x=AHEAD.x - 1.4)}
    settings = {"require": ["miss=0.3/frame"], "unseen_burst": 0.1}
    doubted = judged(Log(EGO, AHEAD, sensors), **settings)
    assert doubted["verdict"] == "not enough data"
    assert doubted["sensors"]["c"]["bias"]["x"] == pytest.approx(-1.4, rel=0.01)
    assert judged(Log(EGO, AHEAD, sensors), mended({}, doubted["doubts"]), **settings)["verdict"] == "met"


def test_a_dropout_stays_a_miss_unless_coverage_excludes_it():
    time = np.arange(-1, 100) / 20 + 0.02
    time = time[(time < 2) | (time > 3)]
    seen = car("ahead", 16, time=time)
    assert errors(radar(seen)) == (10, 0, 10, 0)
    covered = radar(seen, coverage={"radar": pd.DataFrame({"time": time})})
    assert (errors(covered), covered["frames"]) == (NONE, 40)
    assert covered["minutes"] == pytest.approx(4 / 60)


def test_a_sensor_is_excused_until_its_first_report_is_due_and_no_longer():
    time = np.arange(25) / 5 + 0.15
    prompt = radar(car("ahead", 16, time=time))
    assert (errors(prompt), prompt["frames"]) == (NONE, 48)
    assert errors(radar(car("ahead", 16, time=time[5:]))) == (10, 0, 10, 0)


def test_latency_delays_the_first_sight_of_a_danger():
    sudden = AHEAD[AHEAD.frame >= 20]
    assert errors(radar(sudden, sudden, setup={"latency": 0.3})) == (3, 0, 3, 0)


def test_a_time_beside_the_frame_is_used():
    seen = car("closing", 70, vx=14, time=FRAMES / 10 - 0.07).assign(frame=FRAMES)
    view = radar(seen, CLOSING)
    assert 0 < view["dangerous_frames"] < 50
    assert errors(view) == NONE
    assert view["timing"]["age"] == pytest.approx(0.07, rel=0.01)
    assert view["bias"]["x"] == pytest.approx(0, abs=1e-6)


def test_a_slow_sensor_is_named_with_its_rate():
    slow = AHEAD[::2]
    view = radar(slow)
    assert errors(view) == (25, 0, 25, 0)
    assert "5 Hz" in view["doubts"][0]
    assert errors(radar(slow, setup={"rate": 5})) == NONE
    as_it_is = radar(slow, setup={"rate": 10})
    assert (errors(as_it_is), as_it_is["doubts"]) == ((25, 0, 25, 0), [])
    listed = radar(slow, coverage={"radar": slow[["frame"]]})
    assert (errors(listed), listed["frames"], listed["doubts"]) == (NONE, 25, [])


@pytest.mark.parametrize("key", ["frame", "time"])
def test_only_labelled_frames_are_judged(key):
    assert "key frames" in radar(AHEAD, AHEAD[::5])["doubts"][0]
    view = radar(AHEAD, AHEAD[::5], coverage={"truth": EGO[[key]][::5]})
    assert (errors(view), view["frames"], view["doubts"]) == (NONE, 10, [])


def test_a_labelled_frame_without_objects_can_have_a_ghost():
    assert errors(radar(AHEAD, AHEAD[:25:5], coverage={"truth": EGO[["frame"]][::5]})) == (0, 5, 0, 5)


def test_the_ego_is_left_out_of_the_truth():
    view = radar(CLOSING, both(CLOSING, car("me", 0)))
    assert (errors(view), objects(view)) == (NONE, (50, 0, 0))
    assert "lists the ego itself" in view["warnings"][0]


def test_errors_of_the_box_are_signed():
    bias = radar(AHEAD.assign(heading=np.pi / 2, length=1.8, width=4.5))["bias"]
    assert [bias[key] for key in ("heading", "length", "width")] == pytest.approx([np.pi / 2, -2.7, 2.7], rel=0.01)


def test_a_kind_that_the_truth_never_has_is_named():
    warnings = radar(both(CLOSING, car("x", 12).assign(kind="bicycle")), CLOSING)["warnings"]
    assert any("the truth never has" in text and "validation.kinds" in text for text in warnings)


def test_a_sensor_is_not_charged_outside_its_field_of_view():
    view = radar(CLOSING, both(CLOSING, BEHIND), setup=FORWARD)
    assert (errors(view), objects(view)) == (NONE, (50, 0, 0))
    assert view["dangerous_frames"] + view["dangerous_outside_view"] == 50
    assert view["dangerous_outside_view"] > 0


def vote(sensors, setups, **settings):
    return judged(Log(EGO, AROUND, sensors, rig={"sensors": setups}), **settings)


def test_only_those_who_can_see_a_place_vote_on_it():
    setups = {"a": FORWARD, "b": BACKWARD, "c": BACKWARD}
    assert errors(vote({"a": AHEAD, "b": BEHIND, "c": BEHIND}, setups)["fusion"]) == NONE
    outvoted = vote({"a": AHEAD, "b": BEHIND, "c": BEHIND}, {"a": FORWARD})
    assert errors(outvoted["fusion"]) == (0, 0, 50, 0)


def test_an_assumed_c_does_not_hide_what_no_sensor_covers():
    settings = {"require": ["miss=0.3/frame"], "unseen_burst": 0.1, "assumed_c": 1}
    summary = vote(dict.fromkeys("abc", BEHIND), dict.fromkeys("abc", BACKWARD), **settings)
    assert [errors(view) for view in summary["sensors"].values()] == [NONE] * 3
    assert summary["fusion"]["thinly_covered"]["count"] == 50
    assert summary["fusion"]["assumed"]["bound_upper"] >= 1
    assert summary["verdict"] != "met"


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("setup", [{}, FORWARD | {"frame": "sensor", "anchor": "nearest", "latency": 0.0, "rate": 10}])
def test_empty_tables_and_drives(timed, setup):
    rows = car("ahead", 16, time=FRAMES / 10 if timed else None).assign(drive="a")
    ego = both(EGO.assign(drive="a"), EGO.assign(drive="b"), EGO[:1].assign(drive="c"))
    assert errors(radar(rows, rows, ego, setup)) == NONE
    assert errors(radar(rows[:0], rows, ego, setup)) == (50, 0, 50, 0)
    assert errors(radar(rows, AHEAD.assign(drive="a")[:0], ego, setup)) == (0, 50, 0, 50)
    assert radar(rows, rows, ego, setup, coverage={"radar": rows[:0]})["frames"] == 0


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "sensors").mkdir()
    for name, table in {"ego": EGO, "truth": AHEAD, "sensors/radar": AHEAD.assign(x=AHEAD.x - 2)}.items():
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    return tmp_path


@pytest.mark.parametrize(
    ("line", "field"),
    [
        ("frame: vehicle", "frame"),
        ("mount: {yaw: 90}", "mount.yaw"),
        ("mount: {x: .nan}", "mount.x"),
        ("latency: 80", "latency"),
        ("field_of_view: {from: 1, to: 1}", "field_of_view"),
        ("field_of_view: {range: -5}", "field_of_view.range"),
        ("ancor: rear", "ancor"),
    ],
)
def test_a_bad_rig_is_refused_with_its_file_line_and_field(folder, line, field):
    (folder / "rig.yaml").write_text(f"sensors:\n  radar:\n    {line}\n")
    with pytest.raises(InputError, match=rf"rig.yaml, line 3, field 'sensors.radar.{field}'"):
        judged(folder)


def test_a_misspelt_sensor_in_the_rig_is_refused(folder):
    (folder / "rig.yaml").write_text("truth: {}\nsensors:\n  rader: {anchor: rear}\n")
    with pytest.raises(InputError, match=r"rig.yaml, line 3, field 'sensors.rader'"):
        judged(folder)


def test_the_flag_replaces_the_folders_rig(folder, monkeypatch):
    from duecare.cli import app

    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda _, file, **options: file.write("<svg></svg>"))
    (folder / "rig.yaml").write_text("sensors: {radar: {anchor: rear}}")
    (folder / "other.yaml").write_text("sensors: {radar: {frame: sensor, mount: {x: 2}}}")
    flags = ["--rig", folder / "other.yaml", "--out", folder / "out", "--pac-frames", 0, "--workers", 1]
    assert CliRunner().invoke(app, ["validate", *map(str, [folder, *flags])]).exit_code == 0
    summary = json.loads((folder / "out" / "summary.json").read_text())
    assert summary["sensors"]["radar"]["bias"]["x"] == 0
