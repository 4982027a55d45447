import json
import re
import shlex

import pandas as pd
import pytest
from typer.testing import CliRunner

from duecare.cli import app
from duecare.envs.scenarios import SCENARIOS
from tests.envs.staging import cut_short
from tests.formats.released import check_released_keys
from tests.reports.browser import check_report

TINY = """
training: {steps: 200, worlds: 8, warm_up_steps: 50, batch_size: 16, evaluations: 0, evaluation_episodes: 2}
evaluation: {episodes: 3}
validation: {pac: {frames: 20}, failures: {episodes: 2}}
"""


def test_the_demo_trains_compares_validates_and_says_where_everything_is(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {0})  # other tests have the other cores
    for name, seconds in (("exit", 5), ("highway", 20)):
        monkeypatch.setitem(SCENARIOS, name, cut_short(SCENARIOS[name], seconds))
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    (tmp_path / "tiny.yaml").write_text(TINY)
    out = tmp_path / "my demo"
    done = CliRunner().invoke(app, ["demo", "--config", "tiny.yaml", "--out", str(out)], catch_exceptions=False)
    assert done.exit_code == 0

    summary = json.loads((out / "summary.json").read_text(), parse_constant=pytest.fail)
    check_released_keys("demo", out / "summary.json")
    returns = {name: pd.read_csv(out / name / "episodes.csv")["return"] for name in summary["comparison"]["policies"]}
    assert list(returns) == ["learned", "planner", "idm", "random"]
    lead = (returns["learned"] - returns["idm"]).mean()
    assert summary["comparison"]["differences"]["idm"]["return_mean"] == pytest.approx(lead)
    assert set(summary["validation"]["sensors"]) == {"camera", "radar", "lidar"}
    assert summary["validation"]["dangerous_frames"] > 0
    assert list(summary["validation"]["requirements"]) == ["miss=0.01/frame"]
    assert summary["validation"]["verdict"] != "met"  # a minute of driving cannot show that
    assert re.findall(r"^(train|evaluate|validate)  +\w", done.stdout, re.MULTILINE) == [
        "train",
        "evaluate",
        "validate",
    ]

    links = set(re.findall(r'<a href="([^"]+)"', (out / "report.html").read_text()))
    assert links == set(summary["reports"].values()) and len(links) == 6
    for link in ("report.html", *links):
        assert str(out / link) in done.stdout
        assert ">Simulated<" in (out / link).read_text()
    command = shlex.split(done.stdout.splitlines()[-1])
    assert command[-4:] == ["mlflow", "ui", "--backend-store-uri", summary["training"]["tracking_uri"]]
    check_report(out / "report.html", out / "train/report.html", out / "validate/report.html")
