"""Results do not depend on how the work is cut up, and equal those of one plain table."""

import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from duecare.auditing.run import audit_recordings
from duecare.auditing.settings import AuditSettings
from duecare.cli import app
from duecare.core import distribution
from duecare.core.distribution import Distribution
from duecare.core.errors import InputError
from duecare.core.parallel.workers import use_workers
from duecare.datasets.io import tables
from duecare.datasets.logs.formats import open_log
from duecare.datasets.recordings.sources import open_recordings
from duecare.validation.judging.matching import Matcher
from duecare.validation.judging.placing import place_drive
from duecare.validation.run import validate_log
from duecare.validation.settings import ValidationSettings
from tests.auditing.scripted import crash
from tests.validation.object_table import object_table
from tests.validation.quick import objects

SETTINGS = ValidationSettings(pac={"frames": 6}, failures={"score_steps": 3})


def write_log(folder, suffix=".csv", shuffled=False):
    rng, frame = np.random.default_rng(0), np.arange(40)
    ego = pd.concat(pd.DataFrame({"drive": d, "frame": frame, "time": frame / 10, "speed": 15.0}) for d in "cab")
    cars = {"id": list("pqrstu"), "x": [8, 20, 35, 55, 90, -15], "y": [3.5, 0, 0, -3.5, 0, 0], "vx": 15.0, "vy": 0.0}
    truth = ego[["drive", "frame"]].merge(pd.DataFrame(cars), how="cross")
    truth = truth.assign(kind=rng.choice(["car", "bus"], len(truth)), occluded=rng.random(len(truth)))
    written = {"ego": ego, "truth": truth}
    for name in "xy":
        seen = truth[rng.random(len(truth)) > 0.2].drop(columns=["id", "occluded"])
        off = rng.normal(0, np.where(rng.random(len(seen)) < 0.1, 6, 0.5), (2, len(seen)))
        written[f"sensors/{name}"] = seen.assign(x=seen.x + off[0], y=seen.y + off[1], score=1 / (1 + abs(off[0])))
    (folder / "sensors").mkdir(parents=True)
    for name, table in written.items():
        table = table.sample(frac=1, random_state=1) if shuffled else table
        getattr(table.round(6), f"to_{suffix[1:]}")(folder / f"{name}{suffix}", index=False)
    return folder


def test_tallies_equal_the_plain_table(tmp_path):
    log = open_log(write_log(tmp_path))
    summary = validate_log(log, SETTINGS).summary
    rows, row = object_table(log, SETTINGS, summary).query("sensor == 'x'"), summary["sensors"]["x"]
    lateral, missed, false = (rows["seen.d"] - rows["d"]).abs() / 3.5, rows["seen.s"].isna(), rows["s"].isna()
    assert objects(row) == (lateral.count(), missed.sum(), false.sum())
    assert row["error"]["lateral"] == pytest.approx({"median": lateral.median(), "p95": lateral.quantile(0.95)})
    groups = {
        "range": pd.cut(rows["range"].fillna(rows["seen.range"]), [0, 10, 20, 30, 50, 75, 100, 150], right=False),
        "class": rows["kind"].where(~false, rows["seen.kind"]),
        "occlusion": pd.qcut(pd.to_numeric(rows["occluded"]), 4),
    }
    for topic, group in groups.items():
        plain = pd.DataFrame({"missed": missed, "false_positive": false, "lateral": lateral})
        plain = plain.groupby(group, observed=True).agg({"missed": "sum", "false_positive": "sum", "lateral": "median"})
        ours = pd.DataFrame(row["by_object"][topic])[plain.columns]
        np.testing.assert_allclose(ours.to_numpy(float), plain.to_numpy(float))


def test_matching_equals_taking_the_nearest_pair_again_and_again(tmp_path):
    drive = place_drive(open_log(write_log(tmp_path)).read("a"), SETTINGS)
    truth, seen, pairs = drive.truth, drive.sensors["x"], []
    for row, found in enumerate(seen):
        for column in np.flatnonzero(truth["step"] == found["step"]):
            real = truth[column]
            along, across = abs(found["x"] - real["x"]), abs(found["y"] - real["y"])
            gates = max(0.2 * abs(real["x"]), real["length"] / 2), max(0.75 * 3.5, 0.04 * real["range"])
            if np.hypot(along, across) <= 2 or (along <= gates[0] and across <= gates[1]):
                pairs.append((np.hypot(along, across) + 2 * (found["role"] != real["role"]), row, column))
    partner = np.full(len(seen), -1)
    for _, row, column in sorted(pairs):
        if partner[row] < 0 and column not in partner:
            partner[row] = column
    assert (partner < 0).any() and Matcher(truth, drive.path, SETTINGS).match(seen).tolist() == partner.tolist()


@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
def test_validate_gives_the_same_from_shuffled_chunks_on_two_workers(tmp_path, monkeypatch, suffix):
    whole = validate_log(open_log(write_log(tmp_path / "whole")), SETTINGS, "planner")
    monkeypatch.setattr(tables, "CHUNK_ROWS", 170)
    with use_workers(2):
        log = open_log(write_log(tmp_path / "cut", suffix, shuffled=True), scratch=tmp_path)
        cut = validate_log(log, SETTINGS, "planner", tmp_path)
    assert len(list(tmp_path.glob("*.arrow"))) > 3 and len(whole.critical_frames.table())
    assert cut.summary | {"log": None} == whole.summary | {"log": None}
    pd.testing.assert_frame_equal(cut.critical_frames.table(), whole.critical_frames.table())


def test_audit_gives_the_same_from_interleaved_chunks_on_two_workers(tmp_path, monkeypatch):
    path, settings = tmp_path / "tracks.csv", AuditSettings(pictures=2)
    drives = [crash(name).assign(drive=name) for name in ("late braking", "cut-in", "head-on", "parked car")]
    pd.concat(drives).sort_values("time", kind="stable").to_csv(path, index=False)
    whole = audit_recordings(path, open_recordings(path)[0], settings)
    monkeypatch.setattr(tables, "CHUNK_ROWS", 200)
    with use_workers(2):
        cut = audit_recordings(path, open_recordings(path, scratch=tmp_path)[0], settings)
    assert cut.summary == whole.summary and cut.situations.equals(whole.situations)
    assert [one.scene is not None for one in cut.collisions] == [True, True, False, False]


@pytest.mark.parametrize(("extra", "message"), [("", "line 164, field 'time'.*once"), (",9", "164")])
def test_a_fault_in_a_later_chunk_is_found_and_nothing_is_left(tmp_path, monkeypatch, extra, message):
    monkeypatch.setattr(tables, "CHUNK_ROWS", 20)
    text = crash("cut-in").to_csv(index=False)
    (tmp_path / "tracks.csv").write_text(text + text.splitlines()[1] + extra)
    with pytest.raises(InputError, match=message):
        arguments = ["audit", str(tmp_path / "tracks.csv"), "--out", str(tmp_path / "new" / "out")]
        CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert not (tmp_path / "new").exists()


def test_the_scratch_folder_is_removed(tmp_path):
    crash("cut-in").to_parquet(tmp_path / "tracks.parquet")
    flags = ["--set", "audit.pictures=0", "--set", "audit.sensitivity=false", "--out", str(out := tmp_path / "out")]
    CliRunner().invoke(app, ["audit", str(tmp_path / "tracks.parquet"), *flags], catch_exceptions=False)
    assert json.loads((out / "summary.json").read_text())["rows"] == 162
    assert not list(out.glob(".*"))


@pytest.mark.parametrize(("count", "tolerance"), [(1000, 0), (20_000, 5e-4)])
def test_quantiles_are_exact_and_then_close_whatever_the_order(monkeypatch, count, tolerance):
    monkeypatch.setattr(distribution, "EXACT", 1000)
    rng, shares, found = np.random.default_rng(0), [0, 0.01, 0.3, 0.5, 0.95, 1], []
    values = rng.standard_cauchy(count) * (rng.random(count) < 0.9)
    for pieces in (1, 7, 90):
        halves = [Distribution(), Distribution(np.array([np.nan]))]
        for place, piece in enumerate(np.array_split(rng.permutation(values), pieces)):
            halves[place % 2] += Distribution(piece)
        halves[0] += halves[1]
        found.append([halves[0].quantile(share) for share in shares])
    assert found[0] == found[1] == found[2] == pytest.approx(np.quantile(values, shares), rel=tolerance, abs=0)
    assert (halves[0].count, halves[0].lowest) == (count, values.min())
