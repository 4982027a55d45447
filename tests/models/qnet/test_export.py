import sys

import numpy as np
import onnxruntime
import pytest
import torch
from typer.testing import CliRunner

from duecare.actions.mask import expand
from duecare.cli import app
from duecare.core.errors import InputError
from duecare.envs.settings import SimSettings
from duecare.envs.sim.simulator import Simulator
from duecare.models import loading
from duecare.models.baselines import Random
from duecare.models.mlflow_model import MlflowPolicy
from duecare.models.qnet.network import QNetwork
from duecare.models.qnet.policy import QPolicy
from duecare.models.qnet.settings import NetworkSettings
from duecare.models.qnet.storage import save_network
from tests.formats.released import V1


def export(policy, out):
    assert CliRunner().invoke(app, ["export", str(policy), "--out", str(out)], catch_exceptions=False).exit_code == 0


@pytest.fixture(scope="module")
def network():
    torch.manual_seed(0)
    return QNetwork(NetworkSettings(steadiness=0.5))


@pytest.fixture(scope="module")
def folder(network, tmp_path_factory):
    folder = tmp_path_factory.mktemp("policy")
    save_network(network, folder, {})
    return folder


@pytest.fixture(scope="module")
def session(folder):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(loading, "PRETRAINED", folder)
        export("pretrained", folder / "policy.onnx")
    return onnxruntime.InferenceSession(folder / "policy.onnx")


@pytest.fixture(scope="module")
def sim():
    sim, driver = Simulator("exit", 100, SimSettings(traffic="worst")), Random()
    for world in range(100):
        sim.reset(world, world)
    for _ in range(5):
        sim.step(driver.act(sim.scenes, sim.masks, sim.observations), 10)
    return sim


@pytest.mark.parametrize("batch", [1, 2, 100])
def test_onnxruntime_chooses_and_values_as_torch_does(network, session, sim, batch):
    policy, masks, observations = QPolicy(network), sim.masks[:batch], sim.observations[:batch]
    actions, values = session.run(["action", "q_value"], {"observation": observations, "action_mask": expand(masks)})
    np.testing.assert_array_equal(actions, policy.act(sim.scenes[:batch], masks, observations))
    np.testing.assert_allclose(values, policy.values(observations, actions), atol=1e-5)


def test_a_loaded_policy_chooses_for_one_car_as_the_network_does_for_many(network, folder, sim):
    loaded = loading.load_policy(str(folder), SimSettings())
    alone = [loaded.act(sim.scenes[[car]], sim.masks[[car]], sim.observations[[car]])[0] for car in range(100)]
    np.testing.assert_array_equal(alone, QPolicy(network).act(sim.scenes, sim.masks, sim.observations))


def test_the_mlflow_model_chooses_as_the_policy_drives_and_not_by_q_alone(network, sim):
    policy = QPolicy(network)
    driven = policy.act(sim.scenes, sim.masks, sim.observations)
    assert (driven != policy.best_actions(sim.observations, sim.masks)).any()
    chosen = MlflowPolicy(network).predict({"observation": sim.observations, "action_mask": expand(sim.masks)})
    np.testing.assert_array_equal(chosen, driven)


def test_a_broken_observation_still_gets_an_allowed_action_and_an_empty_mask_none(session, sim):
    observations, masks = sim.observations[:2].copy(), np.zeros_like(expand(sim.masks[:2]))
    observations[0], masks[0, 777] = np.nan, 1
    actions, values = session.run(None, {"observation": observations, "action_mask": masks})
    assert actions.tolist() == [777, -1] and np.isnan(values[1])


def test_the_file_has_a_version_and_no_path_of_this_machine(session, folder):
    assert session.get_modelmeta().custom_metadata_map["format_version"] == "1"
    assert b"qnetwork.py" not in (folder / "policy.onnx").read_bytes()


def test_the_file_keeps_the_released_inputs_outputs_and_metadata(session):
    def interface(model):
        ends = {(end.name, end.type, *end.shape[1:]) for end in (*model.get_inputs(), *model.get_outputs())}
        return ends | set(model.get_modelmeta().custom_metadata_map)

    assert interface(onnxruntime.InferenceSession(V1 / "policy.onnx")) <= interface(session)


def test_what_cannot_be_exported_is_refused(folder, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="expected pretrained or the folder"):
        export("planner", tmp_path / "policy.onnx")
    with pytest.raises(InputError, match=r"ends in \.onnx"):
        export(folder, tmp_path / "policy.json")
    monkeypatch.setitem(sys.modules, "onnxscript", None)
    with pytest.raises(InputError, match=r"\.\[onnx\]"):
        export(folder, tmp_path / "policy.onnx")
    assert not list(tmp_path.iterdir())
