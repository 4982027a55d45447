"""Files as each released format version wrote them. They are never rewritten: a new version gets a new folder."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from typer.testing import CliRunner

from duecare.cli import app
from duecare.cli.config import read_config
from duecare.core.errors import InputError
from duecare.datasets.logs.formats import open_log
from duecare.datasets.recordings.sources import open_recording
from duecare.models.qnet.policy import QPolicy
from duecare.models.qnet.storage import load_network, read_tensors, write_tensors
from duecare.training.checkpoint import Recipe, load_checkpoint
from duecare.training.names import CHECKPOINT
from duecare.training.run import Run

V1 = Path(__file__).with_name("v1")
COMMANDS = {
    "evaluate": ["--scenario", "exit", "--policy", "run", "--episodes", "2", "--config", "config.yaml"],
    "validate": ["log", "--pac-frames", "2"],
    "audit": ["tracks.parquet"],
    "map-simulate": ["--drives", "1", "--set", "map.simulation.length=200"],
    "map-build": ["drives"],
    "map-localise": ["drives", "--map", "map.json"],
}
TABLES = {"evaluate": "episodes", "validate": "critical_frames", "audit": "situations", "map-localise": "ego"}


def test_a_policy_gives_the_values_that_it_gave():
    expected = json.loads((V1 / "run" / "values.json").read_text())
    found = QPolicy(load_network(V1 / "run")).values(np.array(expected["observations"]), np.array(expected["actions"]))
    assert found == pytest.approx(expected["values"], abs=1e-5)


def test_a_logged_mlflow_model_loads_and_keeps_to_the_mask(monkeypatch):
    monkeypatch.setenv("MLFLOW_DISABLE_TELEMETRY", "true")
    import mlflow

    observations = np.array(json.loads((V1 / "run" / "values.json").read_text())["observations"][:1], np.float32)
    model, mask = mlflow.pyfunc.load_model(str(V1 / "mlflow-model")), np.eye(1, 14400, 777, np.int8)
    assert model.predict({"observation": observations, "action_mask": mask}).tolist() == [777]


def test_a_checkpoint_a_map_and_settings_open_whole():
    saved = load_checkpoint(V1 / "run", Recipe(scenario="exit"))
    assert saved.history.steps >= 60 and saved.learner.rounds and saved.learner.optimiser.state
    assert saved.recipe.training.network.width == 4
    lanes = open_recording(V1 / "map.json").lane_map.lanelets.values()
    assert len(lanes) == len(json.loads((V1 / "map.json").read_text())["lanes"])
    assert all(lane.width == pytest.approx(3.5, abs=0.3) and lane.heights is not None for lane in lanes)
    assert read_config(V1 / "config.yaml", None).sim.vehicles == 4


def test_a_run_resumes_in_another_place_without_its_mlflow_store(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    folder = shutil.copytree(V1 / "run", tmp_path / "moved")
    run = Run(Recipe(scenario="exit"), folder, resume=True)
    assert run.tracker.uri == f"sqlite:///{folder}/mlflow.db" and list(tmp_path.iterdir()) == [folder]
    assert run.tracker.logged_steps("train/seconds") == {point["steps"] for point in run.history.curve} != set()


def keys(value, path=()):
    if isinstance(value, dict):
        return {found for name, item in value.items() for found in keys(item, (*path, name))} | {path}
    return {found for item in value for found in keys(item, path)} | {path} if isinstance(value, list) else {path}


@pytest.mark.parametrize("command", COMMANDS)
def test_a_summary_keeps_its_keys_and_a_table_its_columns(command, tmp_path, monkeypatch):
    monkeypatch.chdir(V1)
    CliRunner().invoke(app, [*command.split("-"), *COMMANDS[command], "--out", str(tmp_path)], catch_exceptions=False)
    stored, new = (json.loads(file.read_text()) for file in (V1 / f"{command}.json", tmp_path / "summary.json"))
    assert new["format_version"] == stored["format_version"] and not keys(stored) - keys(new)
    if table := TABLES.get(command):
        stored, new = (set(pd.read_csv(folder / f"{table}.csv")) for folder in (V1 / "tables", tmp_path))
        assert not stored - new


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("run/policy.json", lambda file: load_network(file.parent)),
        ("map.json", open_recording),
        ("config.yaml", lambda file: read_config(file, None)),
    ],
)
def test_a_newer_version_is_refused(tmp_path, name, read):
    file = shutil.copytree(V1, tmp_path / "copy") / name
    file.write_text(file.read_text().replace('version": 1', 'version": 2').replace('version":1', 'version":2'))
    file.write_text(file.read_text().replace("format_version: 1", "format_version: 2"))
    with pytest.raises(InputError, match=r"format_version.*version 1.*2"):
        read(file)


def test_a_newer_log_or_track_table_is_refused(tmp_path):
    log, tracks = shutil.copytree(V1 / "log", tmp_path / "log"), tmp_path / "tracks.parquet"
    (log / "log.json").write_text('{"format_version": 2}')
    pq.write_table(pq.read_table(V1 / "tracks.parquet").replace_schema_metadata({"format_version": "2"}), tracks)
    for read, path in ((open_log, log), (open_recording, tracks)):
        with pytest.raises(InputError, match=r"format_version.*reads version 1"):
            read(path)


def test_a_newer_checkpoint_is_refused(tmp_path):
    tensors, header = read_tensors(V1 / "run" / CHECKPOINT)
    write_tensors(tmp_path / CHECKPOINT, tensors, {"duecare": header["duecare"].replace('version": 1', 'version": 2')})
    with pytest.raises(InputError, match="upgrade duecare"):
        load_checkpoint(tmp_path, Recipe(scenario="exit"))


def test_loading_a_policy_runs_no_code_from_it(tmp_path):
    run = shutil.copytree(V1 / "run", tmp_path / "run")
    (run / "policy.safetensors").write_text(f"cos\nmkdir\n(V{tmp_path / 'ran'}\ntR.")  # a pickle
    with pytest.raises(InputError, match="safetensors"):
        load_network(run)
    assert not (tmp_path / "ran").exists()
