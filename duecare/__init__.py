"""Responsibility-Sensitive Safety: train under a shield, evaluate policies, validate sensors.

Importing the package registers its Gymnasium environments.
"""

from importlib import import_module
from typing import TYPE_CHECKING

import gymnasium

from duecare.core.errors import InputError
from duecare.core.version import __version__

if TYPE_CHECKING:
    from duecare.jobs.audit import audit
    from duecare.jobs.evaluate import evaluate
    from duecare.jobs.log import Log
    from duecare.jobs.policies import load_policy
    from duecare.jobs.result import Result
    from duecare.jobs.train import train
    from duecare.jobs.validate import validate

__all__ = ["InputError", "Log", "Result", "__version__", "audit", "evaluate", "load_policy", "train", "validate"]

_MODULES = {
    "Log": "log",
    "Result": "result",
    "audit": "audit",
    "evaluate": "evaluate",
    "load_policy": "policies",
    "train": "train",
    "validate": "validate",
}


def __getattr__(name: str) -> object:
    """A job is imported when it is first asked for, so that importing duecare stays quick."""
    if name not in _MODULES:
        raise AttributeError(f"module 'duecare' has no attribute {name!r}")
    return getattr(import_module(f"duecare.jobs.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


for _scenario in (
    "highway",
    "exit",
    "merge",
    "two-way",
    "junction",
    "signal",
    "roundabout",
    "crossing",
    "occlusion",
    "parking",
    "town",
):
    gymnasium.register(
        f"duecare/{_scenario.title().replace('-', '')}-v0",
        entry_point="duecare.envs.gym_env:DrivingEnv",
        vector_entry_point="duecare.envs.gym_env:DrivingVectorEnv",
        kwargs={"scenario": _scenario},
    )
for _name in ("Replay", "Scene"):  # each takes its file as `scenario`; a scene may also be a dict
    gymnasium.register(
        f"duecare/{_name}-v0",
        entry_point="duecare.envs.gym_env:DrivingEnv",
        vector_entry_point="duecare.envs.gym_env:DrivingVectorEnv",
        kwargs={"scenario": None},
    )
