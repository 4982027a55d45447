"""A user's network as data: a list of PyTorch's tensor operations in JSON, and the module that carries them out.

Nothing in a graph is evaluated as Python. It can name only operations of the core ATen set, which PyTorch keeps stable,
and elementwise ones.
"""

import json
import operator
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import torch
from torch import Tensor, nn

from duecare.actions.space import LANES, SHAPE
from duecare.models.qnet.base import FactorNetwork
from duecare.models.qnet.settings import NetworkSettings

FORMAT_VERSION = 1
ARITHMETIC = {name: getattr(operator, name) for name in ("getitem", "add", "sub", "mul", "floordiv", "mod", "neg")}
CONSTANTS = {
    str(value): value
    for value in vars(torch).values()
    if isinstance(value, torch.dtype | torch.layout | torch.memory_format)
}
_ALSO_ALLOWED = ("aten.detach.default",)


class GraphNetwork(FactorNetwork):
    """`graph` holds `name`, `weights` (a name, and whether it learns), `steps` (operation, args, kwargs) and `output`.

    Values are numbered: the observations, then the weights, then the result of each step. An argument is plain JSON,
    or one of {"value": number}, {"constant": "torch.float32"}, {"float": "-inf"} and {"device": null}.
    """

    def __init__(self, settings: NetworkSettings, graph: str, weights: Mapping[str, Tensor]) -> None:
        super().__init__(settings)
        self.graph = graph
        parsed = json.loads(graph)
        if parsed["format_version"] != FORMAT_VERSION:
            raise ValueError(f"this duecare reads version {FORMAT_VERSION}, got {parsed['format_version']!r}")
        self.name = str(parsed["name"])
        self._steps = parsed["steps"]
        self._output = parsed["output"]
        self._weight_names = [name for name, _ in parsed["weights"]]
        for name, learns in parsed["weights"]:
            weight = weights[name].detach().clone(memory_format=torch.contiguous_format)
            if learns:
                self.register_parameter(name, nn.Parameter(weight))
            else:
                self.register_buffer(name, weight)

    def forward(self, observations: Tensor) -> Tensor:
        values = [observations, *(getattr(self, name) for name in self._weight_names)]
        for name, args, kwargs in self._steps:
            keywords = {key: _argument(given, values) for key, given in kwargs.items()}
            values.append(operation(name)(*_argument(args, values), **keywords))
        lateral, goal, mixing, level = _argument(self._output, values).split(list(SHAPE), 1)
        return torch.cat([lateral, *[goal] * LANES, mixing, level], 1)


@cache
def operation(name: str) -> Callable[..., Any]:
    """The operation of that name. Raises LookupError unless a graph may hold it."""
    if name in ARITHMETIC:
        return ARITHMETIC[name]
    parts = name.split(".")
    if len(parts) == 3 and parts[0] == "aten":
        found: Any = getattr(getattr(torch.ops.aten, parts[1], None), parts[2], None)
        if name in _ALSO_ALLOWED or {torch.Tag.core, torch.Tag.pointwise} & set(getattr(found, "tags", ())):
            return found
    raise LookupError(f"{name} is not one of PyTorch's core tensor operations")


def _argument(given: Any, values: list[Any]) -> Any:
    if isinstance(given, list):
        return [_argument(item, values) for item in given]
    if not isinstance(given, dict):
        return given
    if "value" in given:
        return values[given["value"]]
    if "constant" in given:
        return CONSTANTS[given["constant"]]
    return values[0].device if "device" in given else float(given["float"])
