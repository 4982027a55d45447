"""Responsibility-Sensitive Safety: train under a shield, evaluate policies, validate sensors.

Importing the package registers its Gymnasium environments.
"""

import gymnasium

from duecare.core.errors import InputError

__all__ = ["InputError", "__version__"]
__version__ = "0.1.0"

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
):
    gymnasium.register(
        f"duecare/{_scenario.title().replace('-', '')}-v0",
        entry_point="duecare.envs.gym_env:DrivingEnv",
        vector_entry_point="duecare.envs.gym_env:DrivingVectorEnv",
        kwargs={"scenario": _scenario},
    )
