"""A log that is validated in parts and merged gives the figures of one run."""

import json
import shutil
import zipfile
from functools import cache

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import duecare
from duecare.cli import app
from duecare.core.errors import InputError
from duecare.jobs.merge import merge
from duecare.reports.validate import report
from duecare.validation.evidence import read_evidence
from duecare.validation.judging.levels import UNKNOWN, Scale
from duecare.validation.merging.pac import join_samples
from duecare.validation.merging.scales import join_scales
from duecare.validation.merging.tradeoff import join_grids, regridded
from duecare.validation.pac.measure import PacSample
from duecare.validation.summary import summarise
from tests.validation.small_fleet import FIXED, tables_of

WRITE_REPORT = report.write_report


@pytest.fixture(autouse=True)
def no_charts(monkeypatch):
    monkeypatch.setattr(report, "write_report", lambda findings, path: None)


@pytest.fixture(scope="module")
def part(tmp_path_factory):
    @cache
    def validated(drives, *settings, thresholds=FIXED, sensors=None, latency=0):
        given = {"settings": [*thresholds, "validation.failures.score_steps=3", *settings], "sensors": sensors}
        rig = {"sensors": {"x": {"latency": latency}}} if latency else None
        result = duecare.validate(duecare.Log(**tables_of(drives)), pac_frames=0, workers=1, rig=rig, **given)
        return result.save(tmp_path_factory.mktemp(drives))

    return lambda drives, *settings, **given: validated(drives, "validation.baseline=x", *settings, **given)


def figures(value, key=""):
    """All but those that the manual calls approximate."""
    if isinstance(value, dict | list):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        kept = [(name, item) for name, item in items if name not in ("log", "notes", "tradeoff", "sun")]
        return {path: leaf for name, item in kept for path, leaf in figures(item, f"{key}.{name}").items()}
    return {key: float(f"{value:.9g}") if isinstance(value, float) else value}


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())


def critical_lines(folder):
    return sorted((folder / "critical_frames.csv").read_bytes().splitlines())


def test_stored_evidence_gives_the_same_summary(part):
    assert summarise(read_evidence(part("abcde"))) == summary_in(part("abcde"))


def test_parts_in_any_order_and_merges_of_merges_equal_one_run(part, tmp_path):
    whole = summary_in(part("abcde"))
    parts = [part("ad"), part("c"), part("be")]
    merged = merge(parts, tmp_path / "flat")
    assert merge(parts[::-1], tmp_path / "flat", overwrite=True) == merged
    merge(parts[1:], tmp_path / "inner")
    nested = merge([tmp_path / "inner", parts[0]], tmp_path / "nested")
    assert whole["fusion"]["miss"]["count"] and whole["failures"]["episodes"] and whole["comparison"]
    for found in (merged, nested):
        assert figures(found) == figures(whole)
        assert critical_lines(tmp_path / found["log"]) == critical_lines(part("abcde"))
        ours, exact = (one["sensors"]["x"] for one in (found, whole))
        assert ours["tradeoff"][0] == exact["tradeoff"][0]
        assert sum(row["miss"]["count"] for row in ours["by_condition"]["sun"]) == exact["miss"]["count"]
        assert len(ours["by_condition"]["sun"]) == 4
        assert "interpolated" in str(found["notes"]) and "overlap" in str(found["notes"])
    ours, exact = (read_evidence(folder).excerpts for folder in (tmp_path / "nested", part("abcde")))
    assert [one.truth["body"].tolist() for one in ours] == [one.truth["body"].tolist() for one in exact]


def test_the_command_writes_a_report_and_fails_an_unmet_requirement(part, tmp_path, monkeypatch):
    arguments = ["merge", str(part("ad")), str(part("c")), "--require", "1e-6/frame", "--out", str(tmp_path)]
    monkeypatch.setattr(report, "write_report", WRITE_REPORT)
    ran = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert ran.exit_code == 1 and "required 1e-6/frame: not met" in ran.stderr
    assert "evidence.zip" in (tmp_path / "report.html").read_text()
    with pytest.raises(InputError, match="--overwrite"):
        CliRunner().invoke(app, arguments, catch_exceptions=False)


@pytest.mark.parametrize(
    ("drives", "settings", "given", "key"),
    [
        ("abcde", [], {}, "drive"),
        ("c", ["validation.lane_width=3"], {}, "validation.lane_width"),
        ("c", ["validation.thresholds.y=0.2"], {}, "validation.thresholds.y"),
        ("c", [], {"thresholds": FIXED[1:]}, "validation.thresholds.x"),
        ("c", [], {"sensors": "x,y"}, "--sensors"),
        ("c", [], {"latency": 0.1}, "rig.sensors.x.latency"),
    ],
)
def test_parts_that_disagree_are_refused(part, tmp_path, drives, settings, given, key):
    other = part(drives, *settings, **given)
    with pytest.raises(InputError) as refusal:
        merge([part("ad"), other], tmp_path / "out")
    assert refusal.value.field == key and str(other) in str(refusal.value)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("target", ["pac", "often"])
def test_what_cannot_be_required_is_refused(part, tmp_path, target):
    with pytest.raises(InputError, match="--require"):
        merge([part("c")], tmp_path, [target])


def newer(file):
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("content.json", '{"format_version": 2}')


@pytest.mark.parametrize(
    ("name", "harm", "message"),
    [
        ("evidence.zip", lambda file: file.unlink(), "first release"),
        ("evidence.zip", lambda file: file.write_bytes(file.read_bytes()[:-99]), "damaged"),
        ("evidence.zip", newer, "upgrade duecare"),
        ("critical_frames.csv", lambda file: file.unlink(), "missing"),
        ("critical_frames.csv", lambda file: pd.read_csv(file)[1:].to_csv(file), "rows that validate wrote"),
    ],
)
def test_a_harmed_part_is_one_clear_error(part, tmp_path, name, harm, message):
    copy = shutil.copytree(part("be"), tmp_path / "copy")
    harm(copy / name)
    with pytest.raises(InputError, match=message) as refusal:
        merge([part("ad"), copy], tmp_path / "out")
    assert refusal.value.file == copy / name and not (tmp_path / "out").exists()


def test_pac_samples_are_thinned_to_one_density():
    def sample(drive, population):
        rows = {"drive": np.full(100, drive, object), "time": np.arange(100.0)}
        return PacSample("planner", 100, population, {"x": rows, "y": {key: own[::2] for key, own in rows.items()}})

    joined = join_samples([sample("short", 200), sample("long", 1000)])
    x, y = (pd.DataFrame(rows) for rows in joined.sensors.values())
    assert (joined.frames, joined.population) == (120, 1200)
    assert x["drive"].value_counts().to_dict() == {"short": 20, "long": 100}
    assert y.values.tolist() == x[x["time"] % 2 == 0].values.tolist()


def test_levels_are_kept_if_few_and_else_pooled_under_their_whole_span():
    def joined(*parts):
        return join_scales([Scale([*names, UNKNOWN], True) for names in parts]).scale.names[:-1]

    assert joined(["2", "10"], ["-1", "2"]) == ["-1", "2", "10"]
    spans = ["0 to 1", "1 to 2", "2 to 3", "3 to 4"], ["0.5", "1.5 to 2.5", "2.5 to 3.5", "3.5 to 9"]
    assert joined(*spans) == ["0 to 1", "1 to 2.5", "2 to 3.5", "3 to 9"]


def test_the_tradeoff_is_never_extrapolated():
    grid = join_grids([[0.1, 0.4, 0.9], [0.2, 0.3, 0.6]])
    assert grid == [0.1, 0.3, 0.6] and join_grids([grid, []]) == []
    assert regridded(np.array([[0], [30], [80]]), [0.1, 0.4, 0.9], grid).tolist() == [[0], [20], [50]]
