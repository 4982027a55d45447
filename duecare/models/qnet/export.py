"""A network and its choice of action as one ONNX file.

- `observation`, float32 (batch, features): input.
- `action_mask`, int8 (batch, 14400): input.
- `action`, int64 (batch,): the choice that `duecare evaluate` would make; −1 if the mask allows nothing.
- `q_value`, float32 (batch,): its Q, without the bonus for keeping the goal in hand; NaN if the mask allows nothing.

The file uses opset 18, and adds up the actions' scores in float64. Rounding in the network can still change the choice
between nearly equal actions. Its metadata holds `format_version`, and under `layout` the observation's features and
the actions' factors. The shield is not in the file: the caller supplies the mask and enforces RSS on every tick.
"""

import io
import json
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr
from importlib.util import find_spec
from pathlib import Path

import torch

from duecare.actions import space
from duecare.core.errors import InputError
from duecare.core.files import atomic_path
from duecare.envs.sim.observation import OBSERVATION_SIZE
from duecare.models.qnet.base import FactorNetwork
from duecare.models.qnet.decision import Decision
from duecare.models.qnet.description import LAYOUT
from duecare.models.qnet.graph import GraphNetwork

FORMAT_VERSION = 1
_OPSET = 18


def export_onnx(network: FactorNetwork, file: Path) -> None:
    """Write a model from `observation` and `action_mask` to `action` and `q_value`, for a batch of any size."""
    if not (find_spec("onnx") and find_spec("onnxscript")):
        raise InputError("exporting needs the onnx extra; in duecare's folder: pip install '.[onnx]'")
    import onnx

    example = torch.zeros(2, OBSERVATION_SIZE), torch.ones(2, space.COUNT, dtype=torch.int8)
    batch = torch.export.Dim("batch")
    shapes = {"observation": {0: batch}, "action_mask": {0: batch}}
    with quiet_torch():
        # Only strict tracing keeps `len(observations)` symbolic. A graph needs none, and its steps would defeat it.
        strict = not isinstance(network, GraphNetwork)
        traced = torch.export.export(Decision(network).eval(), example, dynamic_shapes=shapes, strict=strict)
        program = torch.onnx.export(
            traced,
            input_names=list(shapes),
            output_names=["action", "q_value"],
            dynamic_shapes=shapes,
            opset_version=_OPSET,
            dynamo=True,
            verbose=False,
        )
    assert program is not None
    model = program.model_proto
    for node in model.graph.node:
        del node.metadata_props[:]  # stack traces, with the paths of the machine that exported
    onnx.helper.set_model_props(model, {"format_version": str(FORMAT_VERSION), "layout": json.dumps(LAYOUT)})
    with atomic_path(file) as scratch:
        scratch.write_bytes(model.SerializeToString())


@contextmanager
def quiet_torch() -> Iterator[None]:
    """The exporters warn about their own internals and packages that we do not use, and print graphs that fail."""
    level = logging.root.manager.disable
    logging.disable(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"), redirect_stderr(io.StringIO()):
            yield
    finally:
        logging.disable(level)
