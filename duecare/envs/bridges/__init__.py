"""Our actions, shield and policies with other people's simulators and learners. Each needs an extra."""

from duecare.envs.bridges.highway import ShieldedHighway
from duecare.envs.bridges.learners import as_sb3
from duecare.envs.bridges.sumo import SumoMotorway

__all__ = ["ShieldedHighway", "SumoMotorway", "as_sb3"]
