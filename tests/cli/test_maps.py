"""duecare map, from simulated drives to poses on the built map."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from duecare.cli import app
from duecare.core.errors import InputError
from duecare.datasets.maps.drives import read_drives
from duecare.datasets.recordings.sources import open_recording
from tests.reports.browser import check_report


def run(*arguments):
    done = CliRunner().invoke(app, ["map", *map(str, arguments)], catch_exceptions=False)
    assert done.exit_code == 0
    return done.stdout


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("maps")
    run("simulate", "--drives", 4, "--set", "map.simulation.length=200", "--out", folder / "drives")
    assert "(simulated)" in run("build", folder / "drives", "--out", folder / "map")
    return folder


def test_a_built_map_opens_like_any_other(folder):
    summary = json.loads((folder / "map/summary.json").read_text())
    assert summary["simulated"] and summary["drives"] == 4 and summary["changes"] is None
    assert "Simulated" in (folder / "map/report.html").read_text()
    check_report(folder / "map/report.html")
    recording = open_recording(folder / "map/map.json")
    assert recording.simulated and len(recording.lane_map.lanelets) == summary["lanelets"]
    heights = np.concatenate([lane.heights for lane in recording.lane_map.lanelets.values()])
    assert np.ptp(heights) == pytest.approx(np.ptp(pd.read_csv(folder / "drives/true_poses.csv")["z"]), abs=0.5)


def test_poses_are_written_for_every_frame(folder):
    run("localise", folder / "drives", "--map", folder / "map/map.json", "--out", folder / "poses")
    ego, truth = (pd.read_csv(folder / name) for name in ("poses/ego.csv", "drives/true_poses.csv"))
    assert ego[["drive", "frame"]].equals(truth[["drive", "frame"]])
    assert 0 < ego["lost"].mean() == json.loads((folder / "poses/summary.json").read_text())["lost_share"] < 0.5
    assert (ego[["x", "y"]] - truth[["x", "y"]])[~ego["lost"]].std().max() < 0.3


def test_recorded_tables_are_never_overwritten(folder, tmp_path):
    localise = ["localise", folder / "drives", "--map", folder / "map/map.json"]
    for name, command in (("poses.csv", ["simulate"]), ("ego.csv", localise)):
        (tmp_path / name).write_text("recorded")
        with pytest.raises(InputError, match=f"{name}.*a table of your own"):
            run(*command, "--out", tmp_path)
        assert (tmp_path / name).read_text() == "recorded"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "field 'format_version': this duecare reads version 1, got 2; upgrade"),
        ({"landmarks": [["pole", "far", 0, 0, 1]]}, "field 'landmarks.0.1'"),
        ({"lanes": {"a": {"drives": 1, "knots": [], "left": "b"}}}, "field 'lanes.a.left': there is no lane 'b'"),
        ({"marks": [{"drives": 1, "knots": [[0, 0, 0, 0]]}]}, "field 'marks.0.knots'"),
    ],
)
def test_a_bad_map_file_is_refused(folder, tmp_path, change, message):
    content = json.loads((folder / "map/map.json").read_text()) | change
    (tmp_path / "map.json").write_text(json.dumps(content, sort_keys=True))
    with pytest.raises(InputError, match=message):
        open_recording(tmp_path / "map.json")


@pytest.mark.parametrize(
    ("table", "field", "value"),
    [
        ("poses", "x", "east"),
        ("poses", "heading", "90"),
        ("poses", "time", "0"),
        ("poses", "frame", "0"),
        ("observations", "frame", "9999"),
        ("observations", "drive", "nobody"),
        ("observations", "heading", ""),
    ],
)
def test_a_bad_table_is_named_by_file_line_and_field(folder, tmp_path, table, field, value):
    shutil.copytree(folder / "drives", tmp_path, dirs_exist_ok=True)
    rows = pd.read_csv(tmp_path / f"{table}.csv", dtype=str)
    rows.loc[3, field] = value
    rows.to_csv(tmp_path / f"{table}.csv", index=False)
    with pytest.raises(InputError, match=f"{table}.csv, line 5, field '{field}'"):
        read_drives(tmp_path)


def test_a_speed_in_km_per_hour_is_refused(folder, tmp_path):
    shutil.copytree(folder / "drives", tmp_path, dirs_exist_ok=True)
    pd.read_csv(tmp_path / "poses.csv").eval("speed = 3.6 * speed").to_csv(tmp_path / "poses.csv", index=False)
    with pytest.raises(InputError, match=r"line 2, field 'speed'.* 0.28 times"):
        read_drives(tmp_path)
