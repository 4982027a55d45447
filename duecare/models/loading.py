"""From what a user calls a policy to the policy."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from duecare.core.errors import InputError
from duecare.envs.settings import SimSettings
from duecare.models.baselines import Idm, Random
from duecare.models.own_policy import OwnPolicy, import_function
from duecare.models.planner import Planner
from duecare.models.policy import Policy

if TYPE_CHECKING:
    from duecare.models.qnet.network import QNetwork

PRETRAINED = Path(__file__).with_name("pretrained")


def load_policy(name: str, settings: SimSettings, seed: int = 0) -> Policy:
    """`name` is planner, idm, random, pretrained or the folder of a training run. Only the last two import torch."""
    if name == "planner":
        return Planner(settings)
    if name == "idm":
        return Idm()
    if name == "random":
        return Random(seed)
    network = load_trained(name, expected="planner, idm, random, pretrained")

    from duecare.models.qnet.traced import TracedPolicy

    return TracedPolicy(network)


def load_policy_or_function(name: str, settings: SimSettings, seed: int = 0) -> Policy:
    """As `load_policy`, and also module:function or file.py:function."""
    if (":" in name or name.endswith(".py")) and not os.path.isdir(name):
        return OwnPolicy(import_function(name), name)
    return load_policy(name, settings, seed)


def load_trained(name: str, expected: str = "pretrained") -> "QNetwork":
    if name != "pretrained" and not os.path.isdir(name):
        raise InputError(f"expected {expected} or the folder of a training run, got {name!r}", field="policy")

    from duecare.models.qnet.storage import load_network

    return load_network(PRETRAINED if name == "pretrained" else Path(name))
