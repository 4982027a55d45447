import json
import os
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest

import duecare
from duecare.actions.mask import expand
from duecare.core.errors import InputError
from duecare.envs.settings import SimSettings
from duecare.envs.sim.observation import OBSERVATION_SIZE
from duecare.envs.sim.simulator import Simulator
from duecare.jobs.config import read_config
from duecare.models.loading import load_policy
from duecare.tracking.store import resolve_uri
from duecare.tracking.tracker import Tracker
from duecare.training.learner import Learner
from tests.cli.training import train
from tests.formats.released import V1, keys


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    out = tmp_path_factory.mktemp("run")
    return out, train(out, "--steps", "500")


def test_mlflow_holds_settings_curves_evaluations_and_the_report(run):
    import mlflow

    out, summary = run
    client = mlflow.MlflowClient(summary["tracking_uri"])
    logged = client.get_run(summary["run_id"])
    assert 500 <= summary["steps"] < 508 and summary["tracking_uri"] == f"sqlite:///{out}/mlflow.db"
    assert logged.info.status == "FINISHED" and logged.data.params["training.worlds"] == "8"
    assert {"train/loss", "train/return", "train/steps_per_second", "idm/return_mean"} <= logged.data.metrics.keys()
    assert {"train/at_fault", "train/interventions", "final/at_fault"} <= logged.data.metrics.keys()
    assert logged.data.tags["duecare.version"] == duecare.__version__
    returns = client.get_metric_history(summary["run_id"], "evaluation/return_mean")
    assert len(returns) == 2
    assert [point.value for point in returns] == [row["return_mean"] for row in summary["evaluations"]]
    assert logged.data.metrics["final/return_mean"] == summary["evaluation"]["policies"]["learned"]["return_mean"]
    assert {"report.html", "summary.json"} <= {file.path for file in client.list_artifacts(summary["run_id"])}
    assert "Simulated" in (out / "report.html").read_text()


def test_the_summary_keeps_its_keys(run):
    assert not keys(json.loads((V1 / "train.json").read_text())) - keys(run[1])


def test_the_mlflow_model_drives_like_the_saved_policy(run):
    import mlflow

    out, summary = run
    sim = Simulator("exit", 6, SimSettings())
    for world in range(6):
        sim.reset(world, world)
    mlflow.set_tracking_uri(summary["tracking_uri"])
    try:
        model = mlflow.pyfunc.load_model(summary["model_uri"])
    finally:
        mlflow.set_tracking_uri(None)
    expected = load_policy(str(out), SimSettings()).act(sim.scenes, sim.masks, sim.observations)
    predicted = model.predict({"observation": sim.observations, "action_mask": expand(sim.masks)})
    np.testing.assert_array_equal(predicted, expected)
    predicted = model.predict({"observation": sim.observations, "action_mask": expand(sim.masks).astype(bool)})
    np.testing.assert_array_equal(predicted, expected)
    assert not [file for file in out.rglob("*") if file.suffix in (".pkl", ".pt", ".pth")]


def test_the_mlflow_model_loads_where_duecare_cannot_be_found(run, tmp_path):
    [model] = [file.parent for file in run[0].rglob("MLmodel")][:1]
    assert "duecare" not in (model / "requirements.txt").read_text()
    paths = [str(model / "code"), *(path for path in sys.path if not Path(path, "duecare").exists())]
    program = f"""
import sys; sys.path[:] = {paths!r}
import numpy as np, duecare_policy_loader as loader
policy = loader._load_pyfunc({str(model / "data" / "policy")!r})
print(policy.predict(dict(observation=np.zeros((1, {OBSERVATION_SIZE})), action_mask=np.eye(1, 14400, 777, bool))))
print(sys.modules["duecare"].__file__)
"""
    command = [sys.executable, "-S", "-c", program]
    done = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, env=os.environ | {"TMPDIR": str(tmp_path)}
    )
    assert done.stdout.startswith(f"[777]\n{tmp_path}"), done.stderr


def test_an_evaluation_is_logged_beneath_the_run_that_made_its_policy(run):
    import mlflow

    out, trained = run
    result = duecare.evaluate([out, "idm"], "exit", episodes=1, workers=1, tracking_uri=trained["tracking_uri"])
    client = mlflow.MlflowClient(result["tracking_uri"])
    logged = client.get_run(result["run_id"])
    assert logged.info.status == "FINISHED" and logged.data.params["evaluation.episodes"] == "1"
    assert logged.data.tags["duecare.training_run"] == logged.data.tags["mlflow.parentRunId"] == trained["run_id"]
    assert logged.data.metrics["evaluation/return_mean"] == result["return_mean"]
    assert logged.data.metrics["2-idm/km"] == result["comparison"]["policies"]["idm"]["km"]
    files = {file.path for file in client.list_artifacts(result["run_id"])}
    assert files == {"report.html", "summary.json", "episodes.csv"}


def test_a_failed_upload_fails_the_run_and_costs_no_file(run, tmp_path, monkeypatch):
    import mlflow
    from mlflow.store.artifact.local_artifact_repo import LocalArtifactRepository

    for method in ("log_artifact", "log_artifacts"):
        monkeypatch.setattr(LocalArtifactRepository, method, Mock(side_effect=OSError("the bucket is full")))
    summary = train(tmp_path, "--steps", "50", "--tracking-uri", run[1]["tracking_uri"])
    logged = mlflow.MlflowClient(summary["tracking_uri"]).get_run(summary["run_id"])
    assert logged.info.status == "FAILED" and "final/return_mean" in logged.data.metrics
    assert summary["model_uri"] is None and (tmp_path / "report.html").is_file()
    assert duecare.load_policy(tmp_path).run_id == summary["run_id"]


def test_an_interrupted_run_resumes_in_the_same_mlflow_run(run, tmp_path, monkeypatch):
    import mlflow

    uri, learn = run[1]["tracking_uri"], Learner.learn

    def interrupted(learner, batch, spent):
        if spent > 0.6:
            raise KeyboardInterrupt
        return learn(learner, batch, spent)

    flags = ["--steps", "300", "--seed", "7", "--tracking-uri", uri, "--set", "training.checkpoint_seconds=0.001"]
    with monkeypatch.context() as patch, pytest.raises(AssertionError):
        patch.setattr(Learner, "learn", interrupted)
        train(tmp_path, *flags)
    left, client = json.loads((tmp_path / "policy.json").read_text())["trained"], mlflow.MlflowClient(uri)
    assert 150 < left["steps"] < 300 and client.get_run(left["run_id"]).info.status == "KILLED"

    summary = train(tmp_path, "--resume", small=False)
    assert (summary["run_id"], summary["seed"]) == (left["run_id"], 7) and 300 <= summary["steps"] < 308
    longer = train(tmp_path, "--resume", "--steps", "400", small=False)
    assert longer["steps"] >= 400 and longer["curve"][: len(summary["curve"])] == summary["curve"]
    logged = client.get_run(left["run_id"])
    assert logged.info.status == "FINISHED" and logged.data.tags["resumed.training.steps"] == "400"


def test_resuming_with_other_settings_is_refused(run):
    with pytest.raises(InputError, match=r"training.seed.*began with 0"):
        train(run[0], "--resume", "--seed", "5")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--minutes", "1", "--steps", "5"], "not both"),
        (["--minutes", "nan"], "--minutes"),
        (["--steps", "0"], "--steps"),
        (["--seed", "-1"], "--seed"),
        (["--seeds", "1,1"], "different values"),
        (["--sweep", "training.n_stop=1,2"], "did you mean 'n_step'"),
        (["--scenario", "moon"], "moon"),
        (["--tracking-uri", "nonsense://store"], "tracking-uri"),
    ],
)
def test_bad_input_is_named(tmp_path, flags, message):
    with pytest.raises(InputError, match=message):
        train(tmp_path, *flags)


@pytest.mark.parametrize(("users", "expected"), [(None, "true"), ("false", "false")])
def test_telemetry_is_off_unless_the_user_chose(monkeypatch, users, expected):
    monkeypatch.setattr(os, "environ", {"MLFLOW_DISABLE_TELEMETRY": users} if users else {})
    monkeypatch.setattr("mlflow.MlflowClient", lambda uri: 1 / 0)
    with pytest.raises(InputError):
        Tracker("unused")
    assert os.environ["MLFLOW_DISABLE_TELEMETRY"] == expected


def test_a_relative_database_is_recorded_by_its_whole_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert resolve_uri("sqlite:///runs.db", tmp_path / "out") == f"sqlite:///{tmp_path}/runs.db"


def test_the_example_settings_are_the_defaults(request):
    example = read_config(request.config.rootpath / "configs" / "exit.yaml", None).training
    assert example == type(example)(minutes=2)
