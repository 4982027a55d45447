"""`--baseline` and `--require no-worse`, on planted errors."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from duecare import Log, validate
from duecare.cli import app
from duecare.core.errors import InputError
from tests.validation.quick import judged

FRAMES = np.arange(4000)
EGO = pd.DataFrame({"drive": "a", "frame": FRAMES, "time": FRAMES / 10, "speed": 20.0})
OFTEN = FRAMES[(FRAMES < 2000) & (FRAMES % 50 < 4)]  # 40 bursts


def car(frames, x):
    return pd.DataFrame({"drive": "a", "frame": frames, "x": x, "y": 0.0, "vx": 20.0, "vy": 0.0})


TRUTH = car(FRAMES, np.where(FRAMES < 2000, 15.0, 90.0))  # the first half is dangerous


def sensor(misses=(), ghosts=()):
    return pd.concat([TRUTH[~TRUTH.frame.isin(misses)], car(np.array(ghosts, int), 12.0)])


def gate(new, old=TRUTH, truth=TRUTH, **more):
    return judged(Log(EGO, truth, {"new": new, "old": old}, **more), baseline="old", require=["no-worse"])


def test_only_the_frames_in_which_one_errs_count():
    summary = gate(sensor(range(100, 130), range(3000, 3004)), sensor(range(120, 135)))
    found = summary["comparison"]["new"]
    assert list(summary["comparison"]) == ["new"]
    assert [found[kind]["difference"] for kind in ("miss", "ghost")] == [15 / 4000, 4 / 4000]
    assert (found["miss"]["worse_frames"], found["miss"]["better_frames"]) == (20, 5)
    assert [tuple(one.values()) for one in found["worse"]["episodes"]] == [
        ("a", "miss", 100, 119, 20),
        ("a", "ghost", 3000, 3003, 4),
    ]
    assert [tuple(one.values()) for one in found["better"]["episodes"]] == [("a", "miss", 130, 134, 5)]
    assert summary["requirements"] == {"no-worse": "met"}


@pytest.mark.parametrize(
    ("worse", "kind", "episodes"),
    [(sensor(OFTEN), "miss", 40), (sensor(ghosts=OFTEN + 2000), "ghost", 40), (sensor(range(2000)), "miss", 1)],
    ids=["misses", "ghosts", "blind"],
)
def test_a_worse_sensor_fails_and_a_better_one_passes(worse, kind, episodes):
    summary = gate(worse)
    found = summary["comparison"]["new"]
    assert (summary["verdict"], found["worse"]["count"]) == ("not met", episodes)
    assert len(found["worse"]["episodes"]) == min(episodes, 20)
    swapped = gate(TRUTH, worse)
    assert swapped["verdict"] == "met"
    assert -swapped["comparison"]["new"][kind]["upper"] == found[kind]["lower"] > 0


def test_the_interval_has_width_when_the_two_never_differ():
    found = gate(TRUTH)["comparison"]["new"]["miss"]
    assert found["lower"] < found["difference"] == 0 < found["upper"]


def test_more_sensors_share_the_risk():
    log = Log(EGO, TRUTH, {"new": sensor(OFTEN), "other": TRUTH, "old": TRUTH})
    among_two = judged(log, baseline="old")["comparison"]["new"]["miss"]
    assert among_two["lower"] < gate(sensor(OFTEN))["comparison"]["new"]["miss"]["lower"]


def test_nothing_is_met_without_a_dangerous_frame_that_both_covered():
    first, second = (EGO.loc[rows, ["drive", "frame"]] for rows in (FRAMES < 2000, FRAMES >= 2000))
    safe_only = gate(TRUTH[2000:], coverage={"new": second})
    assert safe_only["requirements"] == {"no-worse": "not enough data"}
    assert any("does not cover 2,000 frames" in text for text in safe_only["warnings"])
    apart = gate(TRUTH[2000:], TRUTH[:2000], coverage={"new": second, "old": first})
    assert apart["requirements"] == {"no-worse": "not enough data"}
    assert apart["comparison"]["new"]["miss"]["lower"] is None


def test_nothing_is_met_while_a_doubt_stands():
    relative = TRUTH.assign(vx=0.0)
    summary = gate(relative, relative)
    assert summary["doubts"]
    assert summary["requirements"] == {"no-worse": "not enough data"}


def test_a_required_rate_warns_that_the_baseline_votes():
    log = Log(EGO, TRUTH, {"new": TRUTH, "old": TRUTH})
    assert any("old votes too" in text for text in judged(log, baseline="old", require=["0.1/frame"])["warnings"])
    assert judged(log)["comparison"] is None


@pytest.mark.parametrize(
    ("keywords", "problem"),
    [
        ({"require": "no-worse"}, "name the sensor to compare with"),
        ({"baseline": "older"}, "expected one of new, old"),
        ({"baseline": "old", "sensors": "old"}, "no other sensor"),
    ],
)
def test_bad_input(keywords, problem):
    with pytest.raises(InputError, match=problem):
        validate(Log(EGO, TRUTH, {"new": TRUTH, "old": TRUTH}), pac_frames=0, workers=1, **keywords)


def test_the_command_fails_a_worse_sensor(tmp_path):
    (tmp_path / "log" / "sensors").mkdir(parents=True)
    for name, table in {"ego": EGO, "truth": TRUTH, "sensors/new": sensor(OFTEN), "sensors/old": TRUTH}.items():
        table.to_csv(tmp_path / "log" / f"{name}.csv", index=False)
    flags = "--sensors new --baseline old --require no-worse --pac-frames 0 --workers 1"
    flags += " --set validation.failures.episodes=0"
    done = CliRunner().invoke(app, ["validate", str(tmp_path / "log"), *flags.split(), "--out", str(tmp_path / "out")])
    assert done.exit_code == 1
    assert "required no-worse: not met" in done.output
    assert "PAC" not in done.output
