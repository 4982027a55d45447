"""Files as each released format version wrote them. They are never rewritten: a new version gets a new folder."""

import json
import shutil

import numpy as np
import pyarrow.parquet as pq
import pytest
import yaml
from typer.testing import CliRunner

from duecare.cli import app
from duecare.core.errors import InputError
from duecare.datasets.logs.formats import open_log
from duecare.datasets.recordings.sources import open_recording
from duecare.envs.scenarios import SCENARIOS
from duecare.jobs.config import read_config
from duecare.models.qnet.policy import QPolicy
from duecare.models.qnet.storage import load_network, read_tensors, write_tensors
from duecare.training.checkpoint import Recipe, load_checkpoint
from duecare.training.names import CHECKPOINT
from duecare.training.run import Run
from tests.envs.staging import cut_short
from tests.formats.released import V1, check_released_columns, check_released_keys

# The stored summary: the command that wrote it, and its tables as {stored name: written name}.
COMMANDS = {
    "evaluate": ("evaluate --scenario exit --policy run --episodes 2 --config config.yaml", {"episodes": "episodes"}),
    "evaluate-several": ("evaluate --scenario exit --policy idm,random --episodes 2 --config config.yaml", {}),
    "evaluate-recording": (
        "evaluate --scenario tracks.parquet --policy idm --episodes 1",
        {"recording-episodes": "episodes"},
    ),
    "validate": ("validate log --pac-frames 2", {"critical_frames": "critical_frames"}),
    "audit": ("audit tracks.parquet", {"situations": "situations"}),
    "map-simulate": ("map simulate --drives 1 --set map.simulation.length=200", {}),
    "map-build": ("map build drives", {}),
    "map-localise": ("map localise drives --map map.json", {"ego": "ego"}),
}


def invoke(command, out):
    return CliRunner().invoke(app, [*command.split(), "--out", str(out)], catch_exceptions=False)


def test_stored_evidence_merges(tmp_path, monkeypatch):
    stored = [json.loads((V1 / "evidence" / part / "counts.json").read_text()) for part in "bd"]
    monkeypatch.chdir(V1 / "evidence")
    assert invoke("merge b d", tmp_path).exit_code == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    found = {"frames": summary["frames"], "misses": summary["fusion"]["miss"]["count"], "pac": summary["pac"]["frames"]}
    assert found == {key: stored[0][key] + stored[1][key] for key in found}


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


def test_an_onnx_file_chooses_as_the_policy_that_it_was_made_from():
    import onnxruntime

    observations = np.array(json.loads((V1 / "run" / "values.json").read_text())["observations"][:1], np.float32)
    inputs = {"observation": observations, "action_mask": np.eye(1, 14400, 777, np.int8)}
    actions, values = onnxruntime.InferenceSession(V1 / "policy.onnx").run(["action", "q_value"], inputs)
    assert actions.tolist() == [777]
    assert values == pytest.approx(QPolicy(load_network(V1 / "run")).values(observations, actions), abs=1e-5)


@pytest.mark.parametrize("file", sorted((V1 / "configs").iterdir()), ids=lambda file: file.name)
def test_the_released_settings_are_read_as_written(file):
    def check(written, read):
        for name, value in written.items():
            if isinstance(value, dict):
                check(value, read[name])
            else:
                assert read[name] == value, name

    written = yaml.safe_load(file.read_text())
    assert written.pop("format_version", 1) == 1 and written
    check(written, read_config(file, None).model_dump(mode="json"))


@pytest.mark.parametrize("name", COMMANDS)
def test_a_summary_keeps_its_keys_and_a_table_its_columns(name, tmp_path, monkeypatch):
    monkeypatch.chdir(V1)
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda _, file, **options: file.write("<svg></svg>"))
    command, tables = COMMANDS[name]
    invoke(command, tmp_path)
    check_released_keys(name, tmp_path / "summary.json")
    for stored, written in tables.items():
        check_released_columns(f"tables/{stored}", tmp_path / f"{written}.csv")


def test_a_lost_key_or_column_is_noticed(tmp_path):
    summary = json.loads((V1 / "sweep.json").read_text())
    for run in summary["runs"]:
        del run["seed"]
    (tmp_path / "summary.json").write_text(json.dumps(summary))
    with pytest.raises(AssertionError, match=r"\['runs\.seed'\]"):
        check_released_keys("sweep", tmp_path / "summary.json")
    with pytest.raises(AssertionError, match="collided"):
        check_released_columns("tables/bridge-sumo", V1 / "tables" / "ego.csv")


def test_a_simulated_log_opens_and_keeps_its_files_and_columns(tmp_path, monkeypatch):
    stored = V1 / "simulated-log"
    assert open_log(stored).simulated
    monkeypatch.setitem(SCENARIOS, "highway", cut_short(SCENARIOS["highway"], 3))
    invoke("simulate-log --drives 1", tmp_path)
    check_released_keys("simulated-log/log", tmp_path / "log.json")
    for table in ("ego", "truth", "sensors/camera", "sensors/lidar", "sensors/radar"):
        check_released_columns(f"simulated-log/{table}", tmp_path / f"{table}.csv")


def test_a_track_table_keeps_its_columns_and_their_types(tmp_path, monkeypatch):
    monkeypatch.setitem(SCENARIOS, "exit", cut_short(SCENARIOS["exit"], 1))
    invoke("evaluate --scenario exit --policy idm --episodes 1 --tracks", tmp_path)
    stored, new = (pq.read_schema(folder / "tracks.parquet") for folder in (V1, tmp_path))
    assert set(stored) <= set(new) and stored.metadata.items() <= new.metadata.items()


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
