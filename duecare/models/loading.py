"""From what a user calls a policy to the policy."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from duecare.core.errors import InputError
from duecare.core.files import split_at_colon
from duecare.envs.settings import SimSettings
from duecare.models.loaded import (
    LoadedFunction,
    LoadedIdm,
    LoadedNetwork,
    LoadedPlanner,
    LoadedPolicy,
    LoadedPretrained,
    LoadedRandom,
)
from duecare.models.own_policy import import_function
from duecare.models.policy import Policy

if TYPE_CHECKING:
    from duecare.models.qnet.base import FactorNetwork

PRETRAINED = Path(__file__).with_name("pretrained")


def load_callable(name: str, seed: int = 0) -> LoadedPolicy:
    """`name` is planner, idm, random, pretrained, a training run's folder, module:function or file.py:function.

    Only a network imports torch.
    """
    return LoadedFunction(name, import_function(name)) if names_function(name) else _load_ours(name, seed)


def load_policy(name: str, settings: SimSettings, seed: int = 0) -> Policy:
    """One of ours, as the simulator drives it: planner, idm, random, pretrained or a training run's folder."""
    return _load_ours(name, seed).driver(settings, seed)


def load_policy_or_function(name: str, settings: SimSettings, seed: int = 0) -> Policy:
    """As `load_policy`, and also module:function or file.py:function."""
    return load_callable(name, seed).driver(settings, seed)


def names_function(name: str) -> bool:
    """Whether it is meant as module:function or file.py:function."""
    return (split_at_colon(name)[0] != name or name.endswith(".py")) and not os.path.isdir(name)


def load_trained(name: str, expected: str = "pretrained") -> "FactorNetwork":
    """The network of `pretrained` or of a training run's folder. `expected` is what else an error may suggest."""
    folder = _trained_folder(name, expected)

    from duecare.models.qnet.storage import load_network

    return load_network(folder)


def _trained_folder(name: str, expected: str) -> Path:
    if name == "pretrained":
        return PRETRAINED
    if not os.path.isdir(name):
        raise InputError(f"expected {expected} or the folder of a training run, got {name!r}", field="policy")
    return Path(name)


def _load_ours(name: str, seed: int) -> LoadedPolicy:
    if name == "planner":
        return LoadedPlanner(name)
    if name == "idm":
        return LoadedIdm(name)
    if name == "random":
        return LoadedRandom(seed)
    if name == "pretrained":
        return LoadedPretrained(name, PRETRAINED)
    return LoadedNetwork(name, _trained_folder(name, "planner, idm, random, pretrained"))
