"""A policy on disk: weights in policy.safetensors, and in policy.json what they mean."""

from collections.abc import Mapping
from pathlib import Path

import safetensors.torch
import torch
from safetensors import SafetensorError, safe_open
from torch import Tensor

from duecare.core.errors import InputError
from duecare.core.files import atomic_path, write_json
from duecare.core.inputs import note_input
from duecare.envs.sim.observation import OBSERVATION_SIZE
from duecare.models.qnet.base import FactorNetwork
from duecare.models.qnet.description import DESCRIPTION, FORMAT_VERSION, LAYOUT, WEIGHTS, read_description
from duecare.models.qnet.graph import GraphNetwork
from duecare.models.qnet.network import QNetwork
from duecare.models.qnet.policy import one_torch_thread
from duecare.models.qnet.settings import NetworkSettings


def save_network(network: FactorNetwork, folder: Path, trained: Mapping[str, object]) -> None:
    """`trained` says how the weights came about. It is for people: only its `run_id` is read back."""
    write_tensors(folder / WEIGHTS, network.state_dict(), graph_header(network))
    description = {"format_version": FORMAT_VERSION, "network": network.settings.model_dump(), "trained": trained}
    write_json(folder / DESCRIPTION, description | LAYOUT)


def load_network(folder: Path) -> FactorNetwork:
    """The network in `folder`, on the CPU. One that was trained on other observations or actions is refused."""
    settings, run_id = read_description(folder)
    weights, header = read_tensors(folder / WEIGHTS)
    network: FactorNetwork = stored_graph(settings, header, weights, folder / WEIGHTS) or QNetwork(settings)
    try:
        network.load_state_dict(weights)
    except RuntimeError:
        raise InputError(f"does not hold the network that {DESCRIPTION} describes", file=folder / WEIGHTS) from None
    network.run_id = run_id
    return network


def graph_header(network: FactorNetwork) -> dict[str, str]:
    """A user's network carries its graph in the header of the file that holds its weights."""
    return {"graph": network.graph} if isinstance(network, GraphNetwork) else {}


def stored_graph(
    settings: NetworkSettings, header: Mapping[str, str], weights: Mapping[str, Tensor], file: Path
) -> GraphNetwork | None:
    """The user's network that `file` holds, if it holds one."""
    if "graph" not in header:
        return None
    try:
        network = GraphNetwork(settings, header["graph"], weights)
        with torch.no_grad(), one_torch_thread():
            network(torch.zeros(1, OBSERVATION_SIZE))
    except (LookupError, ValueError, TypeError, AttributeError, ArithmeticError, RuntimeError) as error:
        reason = str(error).partition("\n")[0]
        raise InputError(f"its network cannot be run: {reason}", file=file, field="graph") from None
    return network


def write_tensors(file: Path, tensors: Mapping[str, Tensor], metadata: dict[str, str] | None = None) -> None:
    """Write a safetensors file, whole or not at all."""
    with atomic_path(file) as scratch:
        scratch.write_bytes(safetensors.torch.save({name: t.cpu() for name, t in tensors.items()}, metadata or None))


def read_tensors(file: Path) -> tuple[dict[str, Tensor], dict[str, str]]:
    """The tensors of a safetensors file, and the text in its header."""
    note_input(file)
    try:
        with safe_open(file, "pt") as stored:
            names = stored.keys()
            return {name: stored.get_tensor(name).clone() for name in names}, stored.metadata() or {}
    except (OSError, SafetensorError) as error:
        raise InputError(f"cannot be read as safetensors: {error}", file=file) from None
