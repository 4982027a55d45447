"""The command as a user runs it: in a process of its own."""

import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest
from typer.testing import CliRunner

from duecare.cli import app
from duecare.jobs.config import read_config

ROOT = Path(__file__).parents[2]
EVALUATE = ["evaluate", "--scenario", "exit", "--policy", "idm"]


def python(*arguments):
    return subprocess.run([sys.executable, *map(str, arguments)], cwd=ROOT, capture_output=True, text=True)


@pytest.mark.parametrize(
    "arguments",
    [["-c", "import duecare"], ["-m", "duecare", "--help"]]
    + [
        ["-m", "duecare", command, "--help"]
        for command in ("demo", "train", "evaluate", "export", "validate", "audit", "plan", "map")
    ],
    ids=" ".join,
)
def test_importing_and_help_load_nothing_heavy(arguments):
    done = python("-X", "importtime", *arguments)
    imported = {line.rpartition("|")[2].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert done.returncode == 0
    assert "duecare" in imported and not imported & {"torch", "mlflow", "numba", "pandas"}
    assert "Example:" in done.stdout or "--help" not in arguments


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ([*EVALUATE, "--episodes", "0"], "--episodes"),
        ([*EVALUATE, "--traffic", "angry"], "reckless"),
        (["evaluate", "--scenario", "moon", "--policy", "idm"], "moon"),
        (["evaluate", "--scenario", "exit", "--policy", "nobody"], "nobody"),
        (["demo", "--set", "sim.vehicle=3"], "did you mean 'vehicles'"),
        (["validate", "no/such/log"], "no/such/log"),
        (["audit", "no/such.csv"], "no/such.csv"),
    ],
)
def test_bad_input_exits_2_with_one_line_and_writes_nothing(tmp_path, arguments, named):
    done = python("-m", "duecare", *arguments, "--out", tmp_path / "out")
    assert done.returncode == 2
    assert len(done.stderr.splitlines()) == 1 and named in done.stderr
    assert not list(tmp_path.iterdir())


def test_a_bad_settings_file_is_named_by_line_and_field_without_wrapping(tmp_path):
    file = tmp_path / f"{'long name ' * 15}.yaml"
    file.write_text("evaluation:\n  seed: 1\n  episodes: many\n")
    done = python("-m", "duecare", *EVALUATE, "--config", file, "--out", tmp_path)
    assert done.returncode == 2
    assert done.stderr.startswith(f"error: {file}, line 3, field 'evaluation.episodes'")


@pytest.mark.parametrize("arguments", [["fly"], EVALUATE, [*EVALUATE, "--out", "x", "--episodes", "many"]])
def test_bad_usage_exits_2_without_a_traceback(arguments):
    done = python("-m", "duecare", *arguments)
    assert done.returncode == 2
    assert done.stderr.count("Error:") == 1 and "Traceback" not in done.stderr


def test_a_finished_command_exits_0_and_says_where_the_report_is(tmp_path):
    done = python("-m", "duecare", *EVALUATE, "--episodes", "1", "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    assert str(tmp_path / "report.html") in done.stdout


@pytest.mark.parametrize("file", sorted((ROOT / "configs").glob("*.yaml")), ids=lambda file: file.name)
def test_the_example_settings_are_accepted(file):
    assert read_config(file, ["evaluation.episodes=7"]).evaluation.episodes == 7


def test_the_version_is_that_of_the_installed_package():
    assert CliRunner().invoke(app, ["--version"]).output == f"duecare {metadata.version('duecare')}\n"
