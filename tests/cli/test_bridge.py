import json

import pytest
from typer.testing import CliRunner

from duecare import InputError
from duecare.cli import app
from duecare.envs.bridges.highway import make_highway
from tests.formats.released import check_released_columns, check_released_keys
from tests.reports.browser import check_report


def run(out, *arguments):
    CliRunner().invoke(app, ["bridge", *arguments, "--out", str(out)], catch_exceptions=False)
    assert "Simulated" in (out / "report.html").read_text()
    return json.loads((out / "summary.json").read_text())


def test_highway_envs_own_driver_is_measured_but_not_judged(tmp_path, monkeypatch):
    monkeypatch.setattr("duecare.evaluation.bridges.make_highway", lambda: make_highway(vehicles_count=5))
    summary = run(tmp_path, "highway-env", "--policy", "native", "--episodes", "1")
    check_released_keys("bridge-native", tmp_path / "summary.json")
    check_released_columns("tables/bridge-native", tmp_path / "episodes.csv")
    assert summary["km"] == pytest.approx(summary["speed_mean"] * 40 / 1000) and 18 < summary["speed_mean"] < 30
    assert summary["at_fault"] is None and summary["tracking_error"] is None


def test_random_actions_crash_in_highway_env_without_the_shield(tmp_path):
    summary = run(tmp_path, "highway-env", "--policy", "random", "--no-shield", "--episodes", "1")
    check_released_keys("bridge-highway-env", tmp_path / "summary.json")
    check_released_columns("tables/bridge-highway-env", tmp_path / "episodes.csv")
    assert summary["collisions"] == summary["at_fault"] == 1
    assert "the ego</td>" in (tmp_path / "report.html").read_text()
    check_report(tmp_path / "report.html")


def test_a_distance_in_sumo(tmp_path):
    summary = run(tmp_path, "sumo", "--policy", "pretrained", "--km", "0.5")
    check_released_keys("bridge-sumo", tmp_path / "summary.json")
    check_released_columns("tables/bridge-sumo", tmp_path / "episodes.csv")
    assert summary["episodes"] == summary["success_rate"] == 1 and summary["km"] > 0.5 and summary["collisions"] == 0


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("carla --policy idm", "carla"),
        ("sumo --policy native", "highway-env's own"),
        ("sumo --policy idm --km nan", "--km"),
        ("sumo --policy idm --km 1 --episodes 1", "either"),
        ("sumo --policy idm --episodes 0", "--episodes"),
        ("highway-env --policy native --set sim.traffic=worst", "does not apply"),
    ],
)
def test_bad_input_is_refused(tmp_path, arguments, named):
    with pytest.raises(InputError, match=named):
        run(tmp_path, *arguments.split())
    assert not list(tmp_path.iterdir())
