import json

import pandas as pd
import pytest
from typer.testing import CliRunner

from duecare.cli import app
from duecare.core.errors import InputError
from duecare.datasets.recordings.recording import COLUMNS


def run(*arguments):
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0
    return json.loads((arguments[-1] / "summary.json").read_text(), parse_constant=pytest.fail), done


@pytest.fixture(scope="module", params=[("--no-shield", "--traffic", "worst"), ("--traffic", "reckless")])
def evaluation(request, tmp_path_factory):
    out = tmp_path_factory.mktemp("evaluation")
    flags = ["--scenario", "highway", "--policy", "random", "--episodes", 16, "--tracks", *request.param]
    run("evaluate", *flags, "--out", out)
    return out


def test_the_audit_blames_whom_the_simulator_blames(evaluation, tmp_path):
    summary, _ = run("audit", evaluation / "tracks.parquet", "--set", "audit.pictures=1", "--out", tmp_path)
    episodes = pd.read_csv(evaluation / "episodes.csv", dtype={"seed": str})
    crashed = episodes[episodes["collided"].astype(bool)]
    found = {one["drive"]: "0" in one["responsible"] for one in summary["collisions"] if "0" in one["ids"]}
    assert found == dict(zip(crashed["seed"], crashed["at_fault"], strict=True))
    assert summary["collisions"] and all(one["responsible"] for one in summary["collisions"])
    assert summary["simulated"] and not summary["warnings"]
    assert len(pd.read_csv(tmp_path / "situations.csv")) == summary["situations"]


def test_without_lane_coordinates_a_bend_is_warned_of(evaluation, tmp_path):
    pd.read_parquet(evaluation / "tracks.parquet", columns=list(COLUMNS)).to_parquet(tmp_path / "bare.parquet")
    _, done = run("audit", tmp_path / "bare.parquet", "--set", "audit.pictures=0", "--out", tmp_path)
    assert "seems to bend" in done.stderr and "seems to bend" in (tmp_path / "report.html").read_text()


def test_the_evaluation_is_not_overwritten(evaluation):
    with pytest.raises(InputError, match="overwrite"):
        run("audit", evaluation / "tracks.parquet", "--out", evaluation)


def test_a_folder_of_tables_is_audited_on_a_map(tmp_path):
    lane = '<lane id="-1" type="driving"><width sOffset="0" a="3.5" b="0" c="0" d="0"/></lane>'
    (tmp_path / "north.xodr").write_text(
        '<OpenDRIVE><header revMajor="1" revMinor="4"/><road id="1" length="100" junction="-1"><planView>'
        '<geometry s="0" x="0" y="0" hdg="1.5708" length="100"><line/></geometry></planView><lanes><laneSection s="0">'
        f'<center><lane id="0" type="none"/></center><right>{lane}</right></laneSection></lanes></road></OpenDRIVE>'
    )
    cars, folder = (("rear", 5, 20), ("front", 35, 0)), tmp_path / "tables"
    rows = [
        ("1", k / 10, name, "car", 1.75, y + v * k / 10, 1.57, 0, v, 4, 2) for name, y, v in cars for k in range(20)
    ]
    folder.mkdir()
    for name in "ab":
        pd.DataFrame(rows, columns=COLUMNS).to_csv(folder / f"{name}.csv", index=False)
    (folder / "broken.csv").write_text("drive,time\n1,0\n")
    summary, done = run(
        "audit", folder, "--map", tmp_path / "north.xodr", "--set", "audit.pictures=0", "--out", tmp_path
    )
    assert [(one["drive"], one["responsible"]) for one in summary["collisions"]] == [
        ("a.csv:1", ["rear"]),
        ("b.csv:1", ["rear"]),
    ]
    assert len(summary["refused"]) == 1 and "broken.csv" in done.stderr and not summary["warnings"]


def test_labels_stay_text(tmp_path):
    cars = (("=1+1", 0, 20), ("<b>$x$", 30, 0))
    rows = [("007", k / 10, name, "Car", x + v * k / 10, 0, 0, v, 0, 4, 2) for name, x, v in cars for k in range(20)]
    pd.DataFrame(rows, columns=COLUMNS).to_csv(tmp_path / "tracks.csv", index=False)
    summary, done = run("audit", tmp_path / "tracks.csv", "--out", tmp_path)
    (collision,) = summary["collisions"]
    assert (collision["drive"], collision["time"], collision["responsible"]) == ("007", 1.4, ["=1+1"])
    assert "Car =1+1 is responsible" in done.stdout
    page = (tmp_path / "report.html").read_text()
    assert "<b>$x$" not in page and "&lt;b&gt;$x$" in page and "did not brake" in page
    assert "'=1+1" in (tmp_path / "situations.csv").read_text()
