"""A policy on disk: weights in policy.safetensors, and in policy.json what they mean."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import safetensors.torch
import torch
from safetensors import SafetensorError, safe_open
from torch import Tensor

from duecare.actions import space
from duecare.core.errors import InputError, check_version
from duecare.core.files import atomic_path, plain, write_json
from duecare.core.inputs import note_input
from duecare.core.settings import build_settings
from duecare.core.text import parse_json, read_text
from duecare.envs.sim.observation import CAR_FEATURES, EGO_FEATURES, OBSERVATION_SIZE
from duecare.models.qnet.base import FactorNetwork
from duecare.models.qnet.graph import GraphNetwork
from duecare.models.qnet.network import QNetwork
from duecare.models.qnet.policy import one_torch_thread
from duecare.models.qnet.settings import NetworkSettings

FORMAT_VERSION = 1
_MOST_BYTES = 1_000_000  # of a description
WEIGHTS = "policy.safetensors"
DESCRIPTION = "policy.json"

LAYOUT = plain(
    {
        "observation": {"ego": EGO_FEATURES, "car": CAR_FEATURES, "cars": space.CARS},
        "actions": {
            "shape": space.SHAPE,
            "lane_steps": space.LANE_STEPS,
            "positions": space.POSITIONS,
            "headways": space.HEADWAYS,
            "speed_shares": space.SPEED_SHARES,
            "longitudinal_waits": space.LONGITUDINAL_WAITS,
            "lateral_waits": space.LATERAL_WAITS,
            "accel_shares": space.ACCEL_SHARES,
            "brake_shares": space.BRAKE_SHARES,
        },
    }
)


def save_network(network: FactorNetwork, folder: Path, trained: Mapping[str, object]) -> None:
    """`trained` says how the weights came about. It is for people: only its `run_id` is read back."""
    write_tensors(folder / WEIGHTS, network.state_dict(), graph_header(network))
    description = {"format_version": FORMAT_VERSION, "network": network.settings.model_dump(), "trained": trained}
    write_json(folder / DESCRIPTION, description | LAYOUT)


def load_network(folder: Path) -> FactorNetwork:
    """The network in `folder`, on the CPU. One that was trained on other observations or actions is refused."""
    note_input(file := folder / DESCRIPTION)
    description = parse_description(read_text(file, _MOST_BYTES, lambda: "cp1252"), file, FORMAT_VERSION)
    if not isinstance(description.get("network"), dict):
        raise InputError("expected the sizes of the network", file=file, field="network")
    sizes = description["network"]
    settings = build_settings(NetworkSettings, sizes, {(name,): (str(file), None) for name in sizes})
    weights, header = read_tensors(folder / WEIGHTS)
    network: FactorNetwork = stored_graph(settings, header, weights, folder / WEIGHTS) or QNetwork(settings)
    try:
        network.load_state_dict(weights)
    except RuntimeError:
        raise InputError(f"does not hold the network that {DESCRIPTION} describes", file=folder / WEIGHTS) from None
    if isinstance(trained := description.get("trained"), dict) and isinstance(trained.get("run_id"), str):
        network.run_id = trained["run_id"]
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


def parse_description(text: str, file: Path, version: int) -> dict[str, Any]:
    """The JSON beside some weights, refused unless it is of `version` and of today's observations and actions."""
    description = parse_json(text, file)
    check_version(description.get("format_version") if isinstance(description, dict) else None, version, file)
    for section, entries in LAYOUT.items():
        for name, ours in entries.items():
            theirs = description[section].get(name) if isinstance(description.get(section), dict) else None
            if theirs != ours:
                problem = f"trained on {theirs}, but this duecare has {ours}; train the policy again"
                raise InputError(problem, file=file, field=f"{section}.{name}")
    return description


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
