import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from duecare.cli import app
from duecare.core.errors import InputError

FRAMES = np.arange(2000)


@pytest.fixture
def arguments(tmp_path):
    """Three sensors, of which two miss the same 10 frames."""
    ego = pd.DataFrame({"drive": "=1+1", "frame": FRAMES, "time": FRAMES / 10, "speed": 20.0})
    truth = ego[["drive", "frame"]].assign(x=np.where(FRAMES < 1000, 15.0, 90.0), y=0.0, vx=20.0, vy=0.0)
    flawed = truth.drop(range(0, 1000, 100))
    (tmp_path / "log" / "sensors").mkdir(parents=True)
    tables = {"ego": ego, "truth": truth, "sensors/camera (a)": flawed, "sensors/lidar": flawed, "sensors/x": truth}
    for name, table in tables.items():
        table.to_csv(tmp_path / "log" / f"{name}.csv", index=False)
    return ["validate", str(tmp_path / "log"), "--out", str(tmp_path / "out"), "--pac-frames", "0", "--workers", "1"]


@pytest.mark.parametrize(
    ("more", "status", "opening"),
    [
        (["--require", "1e-9/hour"], 1, "Not met."),
        (["--require", "miss=0.02/frame", "--assume-c", "2"], 0, "Met."),
        (["--require", "miss=0.02/frame", "--require", "miss=200/hour"], 1, "Not enough data."),
    ],
)
def test_a_requirement_becomes_the_exit_status(arguments, tmp_path, more, status, opening):
    done = CliRunner().invoke(app, arguments + more, catch_exceptions=False)
    assert done.exit_code == status and done.stdout.startswith(opening)
    assert "3.3 minutes of driving and two kinds of sensor" in done.stdout
    page = (tmp_path / "out" / "report.html").read_text()
    assert f"<b>{opening}</b>" in page and "Signature" in page
    assert f"Verdict on {more[1]}" in page
    assert ("The data refute this c" in page) == ("--assume-c" in more)
    assert set(pd.read_csv(tmp_path / "out" / "critical_frames.csv")["drive"]) == {"'=1+1"}


def test_with_no_target_nothing_is_called_met_or_not(arguments, tmp_path):
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert done.exit_code == 0 and summary["verdict"] == "not met"
    assert done.stdout.startswith(f"At most {summary['fusion']['any_miss']['per_hour_upper']:,.0f} misses an hour")
    assert not re.search(r"(?i)\bmet\b", done.stdout.partition("Report:")[0])


def test_a_log_without_danger_says_so_and_promises_no_hours(arguments):
    more = ["--set", "validation.max_range=5", "--require", "1e-9/hour"]
    done = CliRunner().invoke(app, arguments + more, catch_exceptions=False)
    assert done.stdout.startswith("Not enough data.") and "No frame is dangerous" in done.stdout
    assert "hours of driving" not in done.stdout and "0 of 0" not in done.stdout


@pytest.mark.parametrize(
    ("flag", "value", "named"),
    [
        ("--require", "0.01", "--require.*0.01/frame"),
        ("--require", "pac", "--pac-frames"),
        ("--assume-c", "0", "--assume-c"),
        ("--pac-frames", "some", "--pac-frames"),
    ],
)
def test_bad_options_are_named(arguments, flag, value, named):
    with pytest.raises(InputError, match=named):
        CliRunner().invoke(app, [*arguments, flag, value], catch_exceptions=False)


def test_a_run_is_logged_to_mlflow_without_torch(arguments, tmp_path, monkeypatch):
    monkeypatch.setenv("MLFLOW_DISABLE_TELEMETRY", "true")
    import mlflow

    uri = f"sqlite:///{tmp_path / 'mlflow.db'}"
    command = [sys.executable, "-X", "importtime", "-m", "duecare", *arguments, "--tracking-uri", uri]
    command += ["--pac-frames", "5"]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-2000:]
    assert "torch" not in {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    client, run_id = mlflow.MlflowClient(uri), json.loads((tmp_path / "out" / "summary.json").read_text())["run_id"]
    run = client.get_run(run_id)
    assert (run.info.status, run.data.tags["verdict"]) == ("FINISHED", "not met")
    assert run.data.metrics["validation/fusion/miss/count"] == 10
    pac = json.loads((tmp_path / "out" / "summary.json").read_text())["pac"]
    assert run.data.tags["pac_verdict"] == pac["verdict"]
    assert run.data.metrics["validation/sensors/x/pac/pairs/0/upper"] == pac["sensors"]["x"]["pairs"][0]["upper"]
    stored = {artifact.path for artifact in client.list_artifacts(run_id)}
    assert stored == {"critical_frames.csv", "error_models.json", "evidence.zip", "report.html", "summary.json"}
