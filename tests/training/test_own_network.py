"""A user's torch module learns, resumes, loads and exports without its source."""

import json

import numpy as np
import pytest
import torch
from torch import nn

import duecare
from duecare.actions.space import CARS, COUNT, SHAPE
from duecare.core.errors import InputError
from duecare.envs.sim.observation import CAR_FEATURES, EGO_FEATURES, OBSERVATION_SIZE
from duecare.jobs.export import export
from duecare.models.qnet.description import WEIGHTS
from duecare.models.qnet.own_network import as_graph
from duecare.models.qnet.settings import NetworkSettings
from duecare.models.qnet.storage import load_network, read_tensors, save_network, write_tensors

SMALL = {"training.worlds": 8, "training.warm_up_steps": 0, "training.batch_size": 8}
SMALL |= {"training.evaluations": 0, "training.evaluation_episodes": 1}
OBSERVATIONS = torch.rand(3, OBSERVATION_SIZE, generator=torch.Generator().manual_seed(0))


class Attention(nn.Module):
    def __init__(self):
        super().__init__()
        self.embed = nn.Linear(len(CAR_FEATURES), 8)
        self.attend = nn.TransformerEncoderLayer(8, 2, 8, dropout=0.0, batch_first=True)
        self.heads = nn.ModuleList(nn.Linear(8, size) for size in SHAPE)

    def forward(self, observations):
        cars = observations[:, len(EGO_FEATURES) :].reshape(len(observations), CARS, -1)
        scene = self.attend(self.embed(cars)).mean(1)
        return tuple(head(scene) for head in self.heads)


class Branching(nn.Linear):
    def forward(self, observations):
        return super().forward(observations if observations.sum() > 0 else -observations)


def linear(outputs=84):
    return nn.Linear(OBSERVATION_SIZE, outputs)


def test_q_is_the_sum_of_the_modules_scores_after_storing(tmp_path):
    module = Attention()
    save_network(as_graph(module, NetworkSettings(), 0), tmp_path, {})
    expected = sum(s[:, i] for s, i in zip(module(OBSERVATIONS), np.unravel_index(range(COUNT), SHAPE), strict=True))
    assert duecare.load_policy(tmp_path).q_values(OBSERVATIONS) == pytest.approx(expected.detach().numpy(), abs=1e-5)


def test_it_learns_resumes_without_its_class_and_exports(tmp_path):
    onnxruntime = pytest.importorskip("onnxruntime")
    module = linear()
    start = module.weight.detach().clone()
    first = duecare.train("exit", network=module, steps=100, settings=SMALL, out=tmp_path)
    learnt = next(load_network(tmp_path).parameters())
    assert torch.equal(module.weight, start) and not torch.equal(learnt, start)

    with pytest.raises(InputError, match="another network"):
        duecare.train("exit", network=nn.Sequential(linear(), nn.Tanh()), resume=True, out=tmp_path)
    assert duecare.train("exit", steps=200, resume=True, out=tmp_path)["run_id"] == first["run_id"]
    assert not torch.equal(next(load_network(tmp_path).parameters()), learnt)

    export(str(tmp_path), tmp_path / "own.onnx", overwrite=False)
    masks = np.random.default_rng(0).integers(2, size=(3, COUNT), dtype=np.int8)
    inputs = {"observation": OBSERVATIONS.numpy(), "action_mask": masks}
    actions = onnxruntime.InferenceSession(tmp_path / "own.onnx").run(["action"], inputs)[0]
    assert actions.tolist() == duecare.load_policy(tmp_path)(OBSERVATIONS, masks).tolist()


@pytest.mark.parametrize(
    ("network", "message"),
    [
        ("MyNetwork", "expected a torch.nn.Module"),
        (nn.Linear, "give an instance"),
        (nn.Linear(3, 84), "fails on float32 observations"),
        (linear(10), r"\(n, 84\).*got \(7, 10\)"),
        (linear().requires_grad_(False), "no parameter"),
        (nn.Sequential(linear(), nn.BatchNorm1d(84)), "LayerNorm"),
        (Branching(OBSERVATION_SIZE, 84), "cannot be traced"),
    ],
)
def test_a_module_that_will_not_do_is_refused_before_anything_is_written(network, message, tmp_path, capfd):
    with pytest.raises(InputError, match=message):
        duecare.train("exit", network=network, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("name", ["print", "aten.from_file.default", "aten.__class__.__init__"])
def test_a_stored_graph_can_name_only_tensor_operations(name, tmp_path):
    save_network(as_graph(linear, NetworkSettings(), 0), tmp_path, {})
    weights, header = read_tensors(tmp_path / WEIGHTS)
    graph = json.loads(header["graph"])
    graph["steps"][0][0] = name
    write_tensors(tmp_path / WEIGHTS, weights, {"graph": json.dumps(graph)})
    with pytest.raises(InputError, match="not one of PyTorch's core"):
        duecare.load_policy(tmp_path)
