"""Logs with planted errors, where every right answer is known by counting."""

import numpy as np
import pandas as pd
import pytest

from duecare import rss, validate
from duecare.core.errors import InputError
from duecare.datasets.logs.formats import open_log
from duecare.validation.run import validate_log
from duecare.validation.settings import ValidationSettings
from tests.validation.object_table import object_table

FRAMES = np.arange(400)
EGO = pd.DataFrame({"drive": "007", "frame": FRAMES, "time": FRAMES / 10, "speed": 20.0})


def car(frames=FRAMES, x=90.0, y=0.0, vx=20.0, vy=0.0, **more):
    return pd.DataFrame({"drive": "007", "frame": frames, "x": x, "y": y, "vx": vx, "vy": vy, **more})


TRUTH = car(x=np.where(FRAMES < 100, 15.0, 90.0))  # the first hundred frames are dangerous


def sensor(misses=(), ghosts=()):
    return pd.concat([TRUTH[~TRUTH.frame.isin(misses)], car(list(ghosts), x=12.0)])


@pytest.fixture
def write(tmp_path):
    def write(ego=EGO, truth=TRUTH, coverage=None, **sensors):
        tables = {"ego": ego, "truth": truth} | {f"sensors/{name}": table for name, table in sensors.items()}
        for name, table in (tables | {f"coverage/{n}": t for n, t in (coverage or {}).items()}).items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            table.to_csv(tmp_path / f"{name}.csv", index=False)
        return tmp_path

    return write


def summary_of(folder, **settings):
    return validate_log(open_log(folder), ValidationSettings(**settings)).summary


def counts(row):
    return row["miss"]["count"], row["ghost"]["count"]


def test_misses_ghosts_and_the_vote(write):
    a, b = sensor(range(20), range(200, 230)), sensor(range(15, 25), range(228, 240))
    summary = summary_of(write(a=a, b=b, c=sensor(range(300, 350))))
    assert (summary["frames"], summary["dangerous_frames"], summary["pac"]) == (400, 100, None)
    assert [counts(row) for row in summary["sensors"].values()] == [(20, 30), (10, 12), (0, 0)]
    assert summary["sensors"]["c"]["objects"] == {
        "matched": 350,
        "missed": 50,
        "false_positive": 0,
        "precision": 1,
        "recall": 0.875,
        "ap": None,
    }
    assert summary["sensors"]["c"]["miss"]["upper"] > 0
    fusion = summary["fusion"]
    assert counts(fusion) == (5, 2)
    assert [fusion[key] for key in ("p", "c", "bound")] == pytest.approx([0.075, 10, 6 * 10 * 0.075**2])
    pair = fusion["pairs"][0]
    assert [pair["c_miss"], pair["c_ghost"], pair["c_miss_given_truth"]] == pytest.approx([10, 800 / 360, 2.5])
    assert all(fusion[f"{key}_upper"] > fusion[key] for key in ("p", "c", "bound"))


def test_without_a_joint_error_there_are_only_upper_bounds(write):
    fusion = summary_of(write(a=sensor(range(10)), b=sensor(range(20, 30)), c=sensor()))["fusion"]
    assert fusion["c"] is None and fusion["bound"] is None
    assert fusion["c_upper"] > 1 and fusion["bound_upper"] > 0


def test_of_two_sensors_one_carries_a_ghost_but_not_a_miss(write):
    fusion = summary_of(write(a=sensor(range(10), range(200, 207)), b=sensor(range(7, 30))))["fusion"]
    assert counts(fusion) == (3, 7) and fusion["bound"] is None


def test_a_ghost_hides_a_miss_in_the_frame_but_not_among_objects(write):
    row = summary_of(write(a=pd.concat([sensor(range(10)), car(range(10), x=7.0)])))["sensors"]["a"]
    assert counts(row) == (0, 0)
    assert (row["objects"]["missed"], row["objects"]["false_positive"]) == (10, 10)


def test_frames_that_were_not_reported_are_not_judged(write):
    row = summary_of(write(a=sensor(range(60)), coverage={"a": EGO[50:]}))["sensors"]["a"]
    assert (row["frames"], row["miss"]["count"], row["miss"]["rate"]) == (350, 10, 10 / 350)


def test_a_shared_silence_gets_a_warning(write):
    gap = sensor(range(5, 9))
    assert "in 4 frames of drive 007" in summary_of(write(a=gap, b=gap, c=gap))["warnings"][0]


@pytest.mark.parametrize(("margin", "dangerous"), [(-0.01, 400), (0.01, 0)])
def test_danger_begins_at_the_safe_distance(write, margin, dangerous):
    roles = rss.Roles()
    truth = car(x=rss.same_direction_distance(20, 20, roles.automated, roles.human) + 4.5 + margin)
    assert summary_of(write(truth=truth, a=truth))["dangerous_frames"] == dangerous


@pytest.mark.parametrize("side", [1, -1])
def test_errors_are_in_semantic_units(write, side):
    seen = car(x=side * 99.0, y=0.8, vx=21.0, vy=0.2)
    error = summary_of(write(EGO.assign(lane_width=4.0), car(x=side * 90.0), a=seen))["sensors"]["a"]["error"]
    expected = {
        "lateral": 0.2,
        "longitudinal": 0.1,
        "lateral_velocity": 0.05,
        "longitudinal_velocity": 0.05,
        "speed": 1,
    }
    assert {name: e["median"] for name, e in error.items()} == pytest.approx(expected)


@pytest.mark.parametrize("jitter", [0, 0.05])
def test_the_lane_follows_a_bend_even_when_the_ego_laps_it(write, jitter):
    radius, angle, rng = 60, FRAMES * 2 / 60, np.random.default_rng(0)
    x, y = radius * np.array([np.sin(angle), 1 - np.cos(angle)]) + rng.normal(0, jitter, (2, 400))
    ego = EGO.drop(columns="speed").assign(x=x, y=y, heading=np.angle(np.exp(1j * angle)))
    turn = 30 / radius
    parked = car(FRAMES[:350], radius * np.sin(turn), radius * (1 - np.cos(turn)), vx=0.0)
    log = write(ego, parked, straight_on=car(FRAMES[:350], x=30.0, vx=0.0))
    result = validate_log(open_log(log), ValidationSettings())
    assert counts(result.summary["sensors"]["straight_on"]) == (350, 0)
    assert object_table(open_log(log), ValidationSettings())["s"].dropna().to_numpy() == pytest.approx(30, abs=0.3)
    assert open_log(log).read("007").path(3.5).speed == pytest.approx(20, abs=0.5)


def test_missing_velocities_are_tracked_for_a_sensor_and_smoothed_for_the_truth(write):
    bare = car(x=45.0).drop(columns=["vx", "vy"])
    summary = summary_of(write(truth=bare, a=bare))
    assert summary["dangerous_frames"] == 0
    assert counts(summary["sensors"]["a"]) == (0, 1)  # the new track stands still


@pytest.mark.parametrize(("drift", "dangerous"), [(0.3, False), (0.7, True)])
def test_a_parked_car_does_not_slide_sideways_as_the_pose_drifts(write, drift, dangerous):
    frames = FRAMES[:10]
    ego = EGO[:10].assign(speed=0.0)
    beside = car(frames, x=0.0, y=3.2 - drift * frames / 10, heading=0.0, length=4.5, width=1.8)
    beside = beside.drop(columns=["vx", "vy"])
    summary = summary_of(write(ego, beside, a=beside), preset="ad-rss")
    assert (summary["dangerous_frames"] > 0) == dangerous


def test_a_threshold_is_chosen_on_the_other_drives(write):
    def drive(name, clutter):
        return pd.concat([car(score=clutter + 0.25), car(x=12.0, score=clutter)]).assign(drive=name)

    ego, truth = (pd.concat([table, table.assign(drive="b")]) for table in (EGO, car()))
    log = write(ego, truth, a=pd.concat([drive("007", 0.25), drive("b", 0.5)]))
    row = summary_of(log)["sensors"]["a"]
    assert row["thresholds"] == {"007": 0.75, "b": 0.5}
    assert (row["objects"]["missed"], row["ghost"]["count"]) == (400, 400)
    assert summary_of(log, thresholds={"a": None})["sensors"]["a"]["ghost"]["count"] == 800


@pytest.mark.parametrize("rows", [0, 400])
def test_a_log_with_next_to_nothing_still_gets_a_report(write, tmp_path, rows):
    name = "<b>$x^$"
    log = write(EGO[: max(rows, 1)], TRUTH[:rows], **{name: TRUTH[:0]})
    summary = validate(log, out=tmp_path / "out", workers=1)
    assert summary["sensors"][name]["error"]["lateral"] == {"median": None, "p95": None}
    page = (tmp_path / "out" / "report.html").read_text()
    assert name not in page and "&lt;b&gt;$x^$" in page and 'class="badge"' not in page


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"a": car([0, 1], x=["1", "far"])}, "a.csv, line 3, field 'x'.*'far'"),
        ({"a": car([0, 1], vx=[1, np.inf])}, "a.csv, line 3, field 'vx'"),
        ({"a": car([0, 400])}, "a.csv, line 3, field 'frame'"),
        ({"a": car([0, 0], id="x")}, "a.csv, line 3, field 'id'"),
        ({"a": car(drive="70")}, "a.csv, line 2, field 'drive'"),
        ({"a": car().drop(columns="y")}, "a.csv, line 1, field 'y'"),
        ({"a": TRUTH, "ego": EGO.assign(time=-EGO.time)}, "ego.csv, line 3, field 'time'"),
        ({"a": TRUTH, "ego": EGO.drop(columns="speed")}, "ego.csv, line 1.*'speed'"),
    ],
)
def test_bad_input_is_named(write, tables, message):
    with pytest.raises(InputError, match=message):
        summary_of(write(**tables))


def test_parquet_gives_the_same_figures(write):
    log = write(a=sensor(range(20), range(200, 230)))
    expected = summary_of(log)
    for path in list(log.rglob("*.csv")):
        pd.read_csv(path, dtype={"drive": str}).to_parquet(path.with_suffix(".parquet"))
        path.unlink()
    assert summary_of(log) == expected


def test_the_measured_c_recovers_that_of_sensors_with_a_common_cause(write):
    rng, frames = np.random.default_rng(0), np.arange(20_000)
    ego = pd.DataFrame({"drive": "007", "frame": frames, "time": frames / 10, "speed": 20.0})
    truth = car(frames, x=np.where(frames % 100 < 50, 15.0, 90.0))

    def spells(share):
        return np.repeat(rng.random(len(frames) // 5) < share, 5)

    fog = spells(0.05)
    lost = {"a": fog | spells(0.05), "b": fog | spells(0.05), "c": spells(0.1)}
    log = write(ego, truth, **{name: truth[~blind] for name, blind in lost.items()})
    shared, *unrelated = summary_of(log, failures={"episodes": 0})["fusion"]["pairs"]
    given_danger = (0.05 + 0.95 * 0.05**2) / (1 - 0.95**2) ** 2
    assert [shared["c_miss_given_truth"], shared["c_miss"]] == pytest.approx([given_danger, 2 * given_danger], rel=0.2)
    assert 4 < shared["c_miss_lower"] < 2 * given_danger < shared["c_miss_upper"]
    assert all(pair["c_miss_given_truth_lower"] < 1 < pair["c_miss_given_truth_upper"] for pair in unrelated)
