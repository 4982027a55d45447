import json
import pickle

import gymnasium as gym
import numpy as np
import pandas as pd
import pydantic
import pytest
from typer.testing import CliRunner

import duecare
from duecare import InputError, rss
from duecare.cli import app
from duecare.envs.scenarios import SCENARIOS
from duecare.envs.settings import SimSettings
from duecare.models.loading import load_policy
from tests.envs.staging import cut_short

FEW = {"episodes": 2, "workers": 1}


@pytest.fixture(autouse=True)
def short_episodes(monkeypatch, tmp_path):
    monkeypatch.setitem(SCENARIOS, "exit", cut_short(SCENARIOS["exit"], 3))
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    monkeypatch.chdir(tmp_path)


def files_in(folder):
    return {file.relative_to(folder).as_posix() for file in folder.rglob("*") if file.is_file()}


def test_an_evaluation_is_what_the_command_writes_and_waits_to_be_saved(tmp_path, capsys):
    policies = [duecare.load_policy("random"), "idm"]
    settings = {"sim.condition": "wet"}
    result = duecare.evaluate(policies, "exit", seed=3, tracks=True, vehicles=9, settings=settings, **FEW)
    assert not files_in(tmp_path) and not capsys.readouterr().out

    flags = "--policy random,idm --episodes 2 --seed 3 --tracks --set sim.vehicles=9 --set sim.condition=wet"
    CliRunner().invoke(app, f"evaluate --scenario exit {flags} --workers 1 --out a", catch_exceptions=False)
    out = tmp_path / "a"
    assert result == json.loads((out / "summary.json").read_text())
    assert set(result.tables) == {"episodes", "tracks", "2-idm/episodes", "2-idm/tracks"}
    pd.testing.assert_frame_equal(result.tables["tracks"], pd.read_parquet(out / "tracks.parquet"))
    assert result.tables["tracks"].attrs["simulated"]

    saved = result.save(tmp_path / "b")
    assert files_in(saved) == files_in(out)
    for name in files_in(out):
        assert (saved / name).read_bytes() == (out / name).read_bytes(), name


def test_tracks_that_went_to_disk_are_copied_unless_they_have_been_replaced(tmp_path):
    result = duecare.evaluate("idm", "exit", tracks=True, out="a", **FEW)
    result.save("a")
    result.save("b")
    assert len(pd.read_parquet("b/tracks.parquet")) == len(result.tables["tracks"]) > 0
    duecare.evaluate("idm", "exit", tracks=True, seed=1, out="a", overwrite=True, **FEW)
    with pytest.raises(InputError, match="has since been replaced"):
        result.save("c")


def test_a_run_is_trained_loaded_evaluated_and_copied(tmp_path, capsys):
    small = {"worlds": 8, "warm_up_steps": 0, "batch_size": 16, "evaluation_episodes": 2, "evaluations": 0}
    run = duecare.train("exit", steps=80, out=tmp_path / "run", settings={"training": small | {"minutes": 5}})
    assert run == json.loads((tmp_path / "run" / "summary.json").read_text()) and run["steps"] == 80
    assert not capsys.readouterr().out
    with pytest.raises(InputError, match="an earlier result is here"):
        duecare.train("exit", steps=80, out="run")

    run.save("copy")
    result = duecare.evaluate({"mine": duecare.load_policy("run"), "copy": tmp_path / "copy"}, "exit", **FEW)
    assert result["policy"] == "mine" and result.tables["episodes"].equals(result.tables["2-copy/episodes"])
    assert "run/policy.safetensors" in result._repr_html_()
    with pytest.raises(InputError, match="the training run's own summary"):
        result.save("run", overwrite=True)


@pytest.mark.parametrize("name", ["pretrained", "planner"])
def test_a_loaded_policy_chooses_as_it_does_when_it_is_evaluated(name):
    policy = duecare.load_policy(name)
    driver = load_policy(name, SimSettings())
    envs = gym.make_vec("duecare/Exit-v0", num_envs=3)
    simulator = envs.unwrapped._simulator
    observations, info = envs.reset(seed=5)
    for _ in range(2):
        masks = info["action_mask"]
        actions = policy(observations, masks)
        assert actions.tolist() == driver.act(simulator.scenes, simulator.masks, observations).tolist()
        one = policy(observations[1], masks[1])
        assert type(one) is int and one == actions[1]
        values = policy.q_values(observations)
        assert values.shape == (3, 14400) and np.allclose(policy.q_values(observations[1]), values[1], atol=1e-3)
        masks[1, one] = 0
        assert masks[1, policy(observations[1], masks[1])]
        observations, *_, info = envs.step(actions)
    envs.close()


def test_a_policy_refuses_what_it_cannot_answer():
    env = gym.make("duecare/Exit-v0")
    observation, info = env.reset(seed=6)
    mask = info["action_mask"]
    random = duecare.load_policy("random")
    assert mask[random(np.tile(observation, (300, 1)), np.tile(mask, (300, 1)))].all()
    for call, message in [
        (lambda: random(observation[1:], mask), "observation"),
        (lambda: random(observation * np.nan, mask), "observation"),
        (lambda: random(observation, info), "action_mask"),
        (lambda: random(observation, 0 * mask), "allow some action"),
        (lambda: random.q_values(observation), "no Q-function"),
        (lambda: duecare.load_policy("idm")(observation + 1, mask), "latest observation"),
        (lambda: duecare.load_policy("planner")(observation + 0.01, mask), "needs the scene"),
        (lambda: duecare.load_policy(None), "policy"),
    ]:
        with pytest.raises(InputError, match=message):
            call()


@pytest.mark.parametrize(
    "wrong",
    [
        {"policy": 3},
        {"policy": []},
        {"policy": [lambda *_: 0, lambda *_: 1]},
        {"scenario": None},
        {"episodes": 0},
        {"episodes": True},
        {"tracks": "no"},
        {"video": 3},
        {"vehicels": 3},
        {"traffic": "calm"},
        {"settings": 3},
    ],
)
def test_evaluate_names_a_bad_argument(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        duecare.evaluate(**{"policy": "idm", "scenario": "exit"} | wrong)


@pytest.mark.parametrize(
    "wrong",
    [{"steps": "many"}, {"minutes": -1}, {"seeds": 3}, {"sweep": {"training.discount": [1, 1]}}, {"out": None}],
)
def test_train_names_a_bad_argument_and_writes_nothing(wrong, tmp_path):
    with pytest.raises(InputError, match=next(iter(wrong))):
        duecare.train("exit", **{"out": "run"} | wrong)
    assert not list(tmp_path.iterdir())


def test_bad_parameters_can_be_caught_as_our_error_and_as_pydantics():
    with pytest.raises(InputError, match=r"^field 'brake_min': .*got -4$") as caught:
        rss.Params(brake_min=-4)
    for error in (caught.value, pickle.loads(pickle.dumps(caught.value))):
        assert isinstance(error, pydantic.ValidationError) and str(error) == str(caught.value)
        assert error.errors()[0]["loc"] == ("brake_min",)
