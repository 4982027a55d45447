"""A real cluster of two nodes on loopback."""

import json
import os
import signal

import pandas as pd
import pytest
from typer.testing import CliRunner

from duecare.cli import app
from duecare.core.errors import InputError
from duecare.core.parallel.cluster import private_ray
from duecare.core.parallel.workers import spread, use_workers
from duecare.envs.settings import SimSettings
from duecare.evaluation.episodes import run_episodes
from duecare.models.baselines import Idm
from duecare.sensing.simulate import simulate_log
from tests.cli.training import train


@pytest.fixture(scope="module")
def cluster():
    with private_ray(loopback=True), pytest.MonkeyPatch.context() as patch:
        from ray.cluster_utils import Cluster

        patch.setenv("RAY_worker_niceness", "0")  # at Ray's own 15, its workers starve on a busy machine
        made = Cluster()
        for _ in range(2):
            last = made.add_node(num_cpus=1, include_dashboard=False, object_store_memory=80 * 2**20)
    yield made.address, lambda: made.remove_node(last, allow_graceful=False)
    made.shutdown()


def summary(out, *arguments):
    done = CliRunner().invoke(app, [*map(str, arguments), "--out", str(out)], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return json.loads((out / "summary.json").read_text())


def test_an_evaluation_is_the_same_whoever_drives_it(cluster, tmp_path):
    command = ("evaluate", "--scenario", "exit", "--policy", "random", "--no-shield", "--episodes", 12)
    ways = (("--workers", 1), ("--workers", 2), ("--ray", cluster[0]))
    alone, *others = (summary(tmp_path / str(index), *command, *way) for index, way in enumerate(ways))
    assert others == [alone, alone] and alone["collisions"] > 0


@pytest.mark.parametrize("command", ["validate", "audit"])
def test_drives_give_the_same_figures_on_the_cluster(cluster, tmp_path, command):
    tracks = []
    run_episodes("highway", Idm(), SimSettings(traffic="reckless", vehicles=8), range(3), on_tracks=tracks.append)
    pd.concat(tracks).to_parquet(tmp_path / "tracks.parquet", index=False)
    simulate_log(pd.concat(tracks, ignore_index=True), tmp_path / "log", 0)
    given = (tmp_path / "log", "--pac-frames", 3) if command == "validate" else (tmp_path / "tracks.parquet",)
    here = summary(tmp_path / "here", command, *given, "--workers", 1)
    assert summary(tmp_path / "there", command, *given, "--ray", cluster[0]) == here and here["drives"] == 3


def test_runs_on_the_cluster_learn_what_they_learn_here(cluster, tmp_path):
    swept = train(tmp_path / "there", "--steps", "60", "--seeds", "5", "--ray", cluster[0])
    train(tmp_path / "here", "--steps", "60", "--seed", "5", "--tracking-uri", swept["tracking_uri"])
    here, there = ((tmp_path / folder / "policy.safetensors").read_bytes() for folder in ("here", "there/run-1"))
    assert here == there


def test_work_outlives_a_worker_and_then_a_whole_node(cluster, tmp_path):
    def work(piece):
        if piece == 5 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        if piece < 0:
            raise InputError("is wrong", file="a.csv", line=2)
        return piece**2

    address, lose_a_node, results = *cluster, []
    with use_workers(ray=address):
        for result in spread(work, range(24)):
            results.append(result)
            if len(results) == 12:
                lose_a_node()
        with pytest.raises(InputError, match=r"^a.csv, line 2: is wrong$"):
            list(spread(work, [-1]))
    assert results == [piece**2 for piece in range(24)] and (tmp_path / "died").exists()
