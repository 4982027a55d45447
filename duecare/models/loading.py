"""From what a user calls a policy to the policy."""

from pathlib import Path

from duecare.core.errors import InputError
from duecare.envs.settings import SimSettings
from duecare.models.baselines import Idm, Random
from duecare.models.planner import Planner
from duecare.models.policy import Policy


def load_policy(name: str, settings: SimSettings, seed: int = 0) -> Policy:
    """`name` is planner, idm, random or the folder of a training run. Only the last imports torch."""
    if name == "planner":
        return Planner(settings)
    if name == "idm":
        return Idm()
    if name == "random":
        return Random(seed)
    if not Path(name).is_dir():
        raise InputError(f"expected planner, idm, random or the folder of a training run, got {name!r}", field="policy")

    from duecare.models.qpolicy import QPolicy
    from duecare.models.storage import load_network

    return QPolicy(load_network(Path(name)))
