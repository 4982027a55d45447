import json
import os

import numpy as np
import pytest

from duecare.actions.mask import expand
from duecare.core.errors import InputError
from duecare.envs.settings import SimSettings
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
    assert not [file for file in out.rglob("*") if file.suffix in (".pkl", ".pt", ".pth")]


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
