"""From a user's torch module to a graph, which learns, is stored and drives without the module's source."""

import copy
import json
import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import torch
from torch import Tensor, fx, nn

from duecare.actions.space import SHAPE
from duecare.core.errors import InputError
from duecare.envs.sim.observation import OBSERVATION_SIZE
from duecare.models.qnet.export import quiet_torch
from duecare.models.qnet.factors import FIRST_GOAL, FIRST_MIXING
from duecare.models.qnet.graph import ARITHMETIC, CONSTANTS, FORMAT_VERSION, GraphNetwork, operation
from duecare.models.qnet.policy import one_torch_thread
from duecare.models.qnet.settings import NetworkSettings

OwnNetwork = nn.Module | Callable[[], nn.Module]

_ROWS = 7  # of the batch that a module is tried on: the size of no factor
_CHECKS = ("aten._assert", "aten.sym_constrain")  # what the exporter adds to a graph, with no result


class _Scores(nn.Module):
    """The module's scores as one tensor."""

    def __init__(self, module: nn.Module) -> None:
        super().__init__()
        self.module = module

    def forward(self, observations: Tensor) -> Tensor:
        scores = self.module(observations)
        return (scores if isinstance(scores, Tensor) else torch.cat(list(scores), 1)).float()


def as_graph(network: OwnNetwork, settings: NetworkSettings, seed: int) -> GraphNetwork:
    """Check `network` and trace it. A class is built under `seed`, and an instance is left as it is."""
    with torch.random.fork_rng(devices=[]), one_torch_thread(), torch.enable_grad():
        torch.manual_seed(seed)
        module = _built(network)
        observations = torch.rand(_ROWS, OBSERVATION_SIZE) * 2 - 1
        _check_scores(module, observations)
        _check_layers(module)
        scores = _Scores(module).eval()
        with _blamed("cannot be traced by torch.export, which storing it needs"), quiet_torch():
            graph = GraphNetwork(settings, *_described(_exported(scores, observations), type(module).__name__))
            same = all(_agree(scores, graph, batch) for batch in (observations[:1], observations))
    if not same:
        problem = "its traced graph gives other scores or gradients; forward must not draw random numbers, keep state"
        raise InputError(f"{problem} or define its own backward", field="network")
    return graph


def _built(network: OwnNetwork) -> nn.Module:
    if isinstance(network, nn.Module):
        with _blamed("cannot be copied"):
            module: object = copy.deepcopy(network)
    elif callable(network):
        with _blamed("cannot be built without arguments, so give an instance"):
            module = network()
    else:
        module = network
    if not isinstance(module, nn.Module):
        raise InputError(f"expected a torch.nn.Module or its class, got {type(module).__name__}", field="network")
    return module.cpu().eval()


def _check_scores(module: nn.Module, observations: Tensor) -> None:
    with _blamed(f"fails on float32 observations of shape {tuple(observations.shape)}"):
        scores = module(observations)
    parts = list(scores) if isinstance(scores, tuple | list) else [scores]
    shapes = [tuple(part.shape) if isinstance(part, Tensor) else type(part).__name__ for part in parts]
    if shapes not in ([(_ROWS, sum(SHAPE))], [(_ROWS, size) for size in SHAPE]):
        expected = f"scores of shape (n, {sum(SHAPE)}), or a tuple of {', '.join(f'(n, {size})' for size in SHAPE)}"
        raise InputError(f"expected {expected}; for n = {_ROWS}, got {', '.join(map(str, shapes))}", field="network")
    if not all(part.isfinite().all() for part in parts):
        raise InputError("gives scores that are not finite", field="network")
    if not any(part.requires_grad for part in parts):
        raise InputError("its scores depend on no parameter that can learn", field="network")


def _check_layers(module: nn.Module) -> None:
    """The learner's three copies must give one value for a state, so the module is traced in evaluation mode."""
    if any(getattr(layer, "track_running_stats", False) for layer in module.modules()):
        raise InputError("batch statistics would never be learnt; use LayerNorm for BatchNorm", field="network")
    if any(isinstance(layer, nn.Dropout) and layer.p for layer in module.modules()):
        print("note: the network learns in evaluation mode, so its dropout is off.", file=sys.stderr)


def _exported(scores: nn.Module, observations: Tensor) -> torch.export.ExportedProgram:
    shapes = ({0: torch.export.Dim("batch")},)
    try:
        program = torch.export.export(scores, (observations,), dynamic_shapes=shapes, strict=False)
    except Exception:  # only strict tracing keeps `len(observations)` symbolic, but it follows less of Python
        program = torch.export.export(scores, (observations,), dynamic_shapes=shapes, strict=True)
    return program.run_decompositions()


def _described(program: torch.export.ExportedProgram, name: str) -> tuple[str, dict[str, Tensor]]:
    """The graph and its weights, as GraphNetwork takes them."""
    signature = program.graph_signature
    if len(signature.output_specs) > 1:
        raise ValueError("forward changes its input or a buffer in place")
    held = {**program.constants, **program.state_dict}
    nodes = {node.name: node for node in program.graph.nodes}
    numbers = {nodes[str(signature.user_inputs[0])]: 0}
    weights: dict[str, Any] = {}
    for spec in signature.input_specs:
        if spec.target is not None and (node := nodes[spec.arg.name]).users:
            weights[node.name] = held[spec.target]
            numbers[node] = len(numbers)

    steps = []
    names = {function: name for name, function in ARITHMETIC.items()}
    for node in nodes.values():
        called = names.get(node.target, str(node.target))
        if node.op == "call_function" and not called.startswith(_CHECKS):
            operation(called)
            keywords = {key: _encoded(value, numbers) for key, value in node.kwargs.items()}
            steps.append([called, _encoded(node.args, numbers), keywords])
            numbers[node] = len(numbers)
    graph = {
        "format_version": FORMAT_VERSION,
        "name": name,
        "weights": [[key, weight.requires_grad] for key, weight in weights.items()],
        "steps": steps,
        "output": _encoded(nodes[str(signature.user_outputs[0])], numbers),
    }
    return json.dumps(graph), weights


def _encoded(value: object, numbers: dict[fx.Node, int]) -> object:
    if isinstance(value, fx.Node):
        return {"value": numbers[value]}
    if isinstance(value, list | tuple):
        return [_encoded(item, numbers) for item in value]
    if isinstance(value, torch.device):
        return {"device": None}
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    return {"constant": str(value)} if str(value) in CONSTANTS else value


def _agree(scores: nn.Module, graph: GraphNetwork, observations: Tensor) -> bool:
    """Whether both give the same scores, and gradients of the same size."""
    terms = graph(observations)
    traced = torch.cat([terms[:, : FIRST_GOAL + SHAPE[1]], terms[:, FIRST_MIXING:]], 1)
    original = scores(observations.clone())
    slopes = torch.rand_like(original)
    sizes = []
    for module, output in ((scores, original), (graph, traced)):
        learning = [weight for weight in module.parameters() if weight.requires_grad]
        gradients = torch.autograd.grad(output, learning, slopes, materialize_grads=True)
        sizes.append(math.hypot(*(float(gradient.norm()) for gradient in gradients)))
    return torch.allclose(original, traced, rtol=1e-3, atol=1e-4) and math.isclose(*sizes, rel_tol=1e-3)


@contextmanager
def _blamed(problem: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # the user's code may raise anything
        reason = str(error).strip().partition("\n")[0][:300]
        raise InputError(f"{problem}: {type(error).__name__}: {reason}", field="network") from error
