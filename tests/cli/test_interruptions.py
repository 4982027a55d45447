"""Training that is killed, or whose disk, numbers or tracking server fail."""

import errno
import json
import multiprocessing
import os
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import closing, suppress
from http.client import HTTPConnection
from pathlib import Path

import numpy as np
import pytest
import torch

from duecare.core.errors import InputError
from duecare.models.qnet.storage import load_network
from duecare.training.learner import Learner
from tests.cli.training import train
from tests.formats.released import check_released_keys

OFTEN = ("--set", "training.checkpoint_seconds=0.001")


@pytest.fixture(scope="module", autouse=True)
def warm(tmp_path_factory):
    """So that a fork has its kernels and imports."""
    train(tmp_path_factory.mktemp("warm"), "--steps", "50")


def at_share(monkeypatch, share, happening):
    learn, happened = Learner.learn, []

    def learn_and_suffer(learner, batch, spent):
        if spent > share and not happened:
            happened.append(happening(learner))
        return learn(learner, batch, spent)

    monkeypatch.setattr(Learner, "learn", learn_and_suffer)


def trained(folder):
    assert all(weights.isfinite().all() for weights in load_network(folder).parameters())
    return json.loads((folder / "policy.json").read_text())["trained"]


def test_a_run_killed_at_random_times_goes_on_in_one_mlflow_run(tmp_path):
    import mlflow

    def endless():
        torch.set_num_threads(1)
        train(tmp_path, "--resume", "--steps", "10000000", *OFTEN)

    steps, random = [], np.random.default_rng(0)
    for sign in (".mlflow.db.lock", "mlflow.db", "checkpoint.safetensors", *["policy.json"] * 3):
        stamp, file = time.time_ns(), tmp_path / sign
        (child := multiprocessing.get_context("fork").Process(target=endless)).start()
        while not (file.exists() and (sign == "mlflow.db" or file.stat().st_mtime_ns > stamp)):
            assert child.is_alive()
            time.sleep(0.002)
        time.sleep(random.uniform(0, 0.5))
        child.kill()
        child.join()
        steps += [trained(tmp_path)["steps"]] if sign == "policy.json" else []
    assert steps == sorted(steps)
    summary = train(tmp_path, "--resume", "--steps", str(steps[-1] + 100))
    client = mlflow.MlflowClient(summary["tracking_uri"])
    (run,) = client.search_runs([client.get_experiment_by_name("duecare").experiment_id])
    assert (run.info.run_id, run.info.status) == (summary["run_id"], "FINISHED")
    assert not list(tmp_path.glob(".*.safetensors"))


def test_four_runs_that_start_at_once_share_a_new_store(tmp_path):
    import mlflow

    summary = train(tmp_path, "--steps", "50", "--seeds", "3,4", "--sweep", "training.n_step=1,2", "--workers", "4")
    client = mlflow.MlflowClient(summary["tracking_uri"])
    logged = [client.get_run(run["run_id"]) for run in summary["runs"]]
    assert {run.info.status for run in logged} == {"FINISHED"}
    pairs = [(run.data.params["training.n_step"], run.data.params["training.seed"]) for run in logged]
    assert pairs == [("1", "3"), ("1", "4"), ("2", "3"), ("2", "4")]
    names = [f"exit-seed-{seed} n_step={steps}" for steps, seed in pairs]
    assert [run.info.run_name for run in logged] == names
    check_released_keys("sweep", tmp_path / "summary.json")
    assert "run-4/report.html" in (tmp_path / "report.html").read_text()


def test_a_loss_that_is_not_finite_leaves_the_last_good_weights(tmp_path, monkeypatch):
    at_share(monkeypatch, 0.5, lambda learner: learner.online.head.weight.data.fill_(np.nan))
    with pytest.raises(InputError, match="stopped being finite"):
        train(tmp_path, "--steps", "200", *OFTEN)
    assert 50 < trained(tmp_path)["steps"] < 200


def test_a_full_disk_does_not_cost_the_weights(tmp_path, monkeypatch):
    out, write = tmp_path / "out", Path.write_bytes

    def half_written(path, data):
        if path.parent != out:
            return write(path, data)
        write(path, data[: len(data) // 2])
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    at_share(monkeypatch, 0.5, lambda _: monkeypatch.setattr(Path, "write_bytes", half_written))
    with pytest.raises(InputError, match="No space left") as refusal:
        train(out, "--steps", "200", *OFTEN)
    assert (
        50 < trained(out)["steps"] < 200 <= trained(Path(re.search(r"safe in (\S+):", str(refusal.value))[1]))["steps"]
    )


@pytest.fixture
def port():
    """Held throughout, or another process could take it before the server starts or after it is killed."""
    with socket.socket() as held:
        held.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)  # lets the server bind it, as this never listens
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


def healthy(port):
    with suppress(OSError), closing(HTTPConnection("127.0.0.1", port, timeout=5)) as connection:
        connection.request("GET", "/health")
        return connection.getresponse().status == 200
    return False


@pytest.fixture
def server(tmp_path, port):
    command = [sys.executable, "-m", "mlflow", "server", "--workers", "1", "--host", "127.0.0.1", "--port", str(port)]
    quiet = os.environ | {"MLFLOW_DISABLE_TELEMETRY": "true", "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    with (log := tmp_path / "server.log").open("w") as said:
        process = subprocess.Popen(command, cwd=tmp_path, env=quiet, start_new_session=True, stderr=said)

    def stop(_=None):
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()

    try:
        deadline = time.monotonic() + 300
        while not healthy(port):
            assert process.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.2)
        yield f"http://127.0.0.1:{port}", stop
    finally:
        stop()


def test_training_outlives_its_tracking_server(server, tmp_path, monkeypatch):
    uri, stop = server
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    at_share(monkeypatch, 0.5, stop)
    summary = train(tmp_path / "out", "--steps", "200", "--tracking-uri", uri)
    assert summary["run_id"] and summary["model_uri"] is None and trained(tmp_path / "out")["steps"] >= 200
