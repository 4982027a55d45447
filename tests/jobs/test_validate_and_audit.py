import html
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import duecare
from duecare import InputError, Log
from duecare.cli import app

FRAMES = np.arange(300)
QUICK = {"pac_frames": 0, "workers": 1}


@pytest.fixture
def tables():
    """The radar misses 3 dangerous frames. The camera covers the first 100."""
    ego = pd.DataFrame({"drive": "0001", "frame": FRAMES, "time": FRAMES / 10, "speed": 20.0, "weather": "rain"})
    truth = ego[["drive", "frame"]].assign(id="007", x=np.where(FRAMES < 150, 15.0, 90.0), y=0.0, vx=20.0, vy=0.0)
    sensors = {"radar": truth.drop([10, 60, 110]), "camera": truth[:100].copy()}
    return {"ego": ego, "truth": truth, "sensors": sensors, "coverage": {"camera": ego[["drive", "frame"]][:100]}}


@pytest.fixture
def tracks():
    """One car drives into the back of another."""
    time = np.arange(40) / 10
    cars = [{"id": "01", "x": 20 * time, "vx": 20.0}, {"id": "02", "x": 40 + 10 * time, "vx": 10.0}]
    alike = {"drive": "0001", "time": time, "kind": "car", "y": 0.0, "heading": 0.0, "vy": 0.0}
    return pd.concat(pd.DataFrame(car | alike).assign(length=4.5, width=1.8) for car in cars)


def command(*words):
    assert CliRunner().invoke(app, [*map(str, words), "--workers", "1"], catch_exceptions=False).exit_code == 0


def test_dataframes_give_what_the_command_writes_for_the_same_files(tables, tmp_path, monkeypatch, capsys):
    files = {name: tables[name] for name in ("ego", "truth")}
    files |= {f"{kind}/{name}": table for kind in ("sensors", "coverage") for name, table in tables[kind].items()}
    for name, table in files.items():
        (tmp_path / "log" / name).parent.mkdir(parents=True, exist_ok=True)
        table.to_csv(tmp_path / "log" / f"{name}.csv", index=False)
    out = tmp_path / "command"
    command("validate", tmp_path / "log", "--pac-frames", "0", "--set", "validation.max_range=50", "--out", out)
    written = json.loads((out / "summary.json").read_text())
    before = {name: table.copy() for name, table in files.items()}
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")

    settings = {"validation.max_range": np.int64(50)}
    assert duecare.validate(tmp_path / "log", settings=settings, **QUICK) == written
    result = duecare.validate(Log(**tables), settings=settings, **QUICK)
    assert result == written | {"log": "DataFrames"}
    assert result["sensors"]["radar"]["miss"]["count"] == 3 and result["sensors"]["camera"]["frames"] == 100
    assert set(result.tables["critical_frames"]["drive"]) == {"0001"}
    assert all(table.equals(before[name]) for name, table in files.items())
    assert not list((tmp_path / "here").iterdir()) and not capsys.readouterr().out

    del result.tables["critical_frames"]["drive"]
    saved = result.save("saved")
    assert {file.name for file in saved.iterdir()} == {file.name for file in out.iterdir()}
    assert (saved / "critical_frames.csv").read_bytes() == (out / "critical_frames.csv").read_bytes()
    assert "DataFrame sensors/radar" in (saved / "report.html").read_text()


def test_an_index_categories_and_mixed_labels_are_read_as_a_file_would_be(tables):
    plain = duecare.validate(Log(**tables), **QUICK)
    tables["ego"] = tables["ego"].astype({"drive": "category", "weather": "category"}).set_index(["drive", "frame"])
    tables["truth"]["id"] = [7, "7"] * 150
    assert duecare.validate(Log(**tables), **QUICK) == plain


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.assign(x=t["x"].where(t["frame"] != 20)), r", row 19 \(index 20\), field 'x': expected a value"),
        (lambda t: t.assign(x=t["x"].astype(object).where(t["frame"] != 5, "far")), ", row 5, field 'x': .*'far'"),
        (lambda t: t.assign(frame=t["frame"] * 2), r", row 147 \(index 150\), field 'frame'"),
        (lambda t: t.drop(columns="y"), ", field 'y': this column is missing"),
        (lambda t: pd.concat([t, t["x"]], axis=1), ", field 'x': two columns"),
        (lambda t: t.assign(x=[[1, 2]] * len(t)), ", field 'x': expected one value"),
        (lambda t: pd.DataFrame(), ", field 'x': this column is missing"),
    ],
)
def test_an_error_names_table_row_and_column(tables, change, message):
    tables["sensors"]["radar"] = change(tables["sensors"]["radar"])
    with pytest.raises(InputError, match=f"^table 'sensors/radar'{message}"):
        duecare.validate(Log(**tables), **QUICK)


@pytest.mark.parametrize(
    "wrong",
    [
        {"log": 3},
        {"log": pd.DataFrame()},
        {"sensors": 3},
        {"sensors": []},
        {"sensors": ["sonar"]},
        {"pac_frames": -1},
        {"pac_frames": 0.5},
        {"workers": 0},
        {"require": 0.01},
        {"assume_c": "much"},
        {"policy": None},
        {"config": 3},
        {"settings": "validation.max_range=5"},
        {"settings": {"validation.max_rnage": 5}},
        {"settings": {"validation.max_range": float("nan")}},
    ],
)
def test_a_bad_argument_is_named(tables, wrong):
    with pytest.raises(InputError, match=next(iter(wrong)).replace("_", "[-_]")):
        duecare.validate(**{"log": Log(**tables)} | QUICK | wrong)


@pytest.mark.parametrize("wrong", [{"ego": None}, {"sensors": []}, {"sensors": {}}, {"coverage": {"sonar": "a.csv"}}])
def test_a_log_refuses_what_is_no_table(tables, wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        Log(**tables | wrong)


def test_an_audit_of_a_dataframe_is_that_of_its_file(tracks, tmp_path):
    tracks.to_csv(tmp_path / "tracks.csv", index=False)
    command("audit", tmp_path / "tracks.csv", "--out", tmp_path / "out")
    result = duecare.audit(tracks, workers=1)
    assert result == json.loads((tmp_path / "out" / "summary.json").read_text()) | {"recording": "tracks"}
    assert [collision["responsible"] for collision in result["collisions"]] == [["01"]]
    assert len(result.tables["situations"]) == len(pd.read_csv(tmp_path / "out" / "situations.csv")) > 0
    with pytest.raises(InputError, match=r"table 'tracks', row 80 \(index 0\), field 'time'"):
        duecare.audit(pd.concat([tracks, tracks[:1]]), workers=1)


def test_a_result_is_shown_in_a_sandbox_survives_pickling_and_spares_another(tracks, tmp_path):
    result = pickle.loads(pickle.dumps(duecare.audit(tracks.assign(drive='"><b>'), workers=1)))
    opening, _, page = result._repr_html_().partition(' srcdoc="')
    assert opening.startswith('<iframe sandbox="allow-scripts" ')
    result.save(tmp_path)
    assert html.unescape(page.partition('"')[0]) == (tmp_path / "report.html").read_text()
    assert set(result.tables["situations"]["drive"]) == {'"><b>'}

    result.save(tmp_path)  # the same result again loses nothing
    other = duecare.audit(tracks, workers=1)
    with pytest.raises(InputError, match="an earlier result is here"):
        other.save(tmp_path)
    other.save(tmp_path, overwrite=True)
    assert json.loads((tmp_path / "summary.json").read_text()) == other
