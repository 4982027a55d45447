"""Our environments for other people's learners, each of which is imported only when it is asked for."""

from typing import TYPE_CHECKING

from gymnasium.vector import VectorEnv

from duecare.core.errors import InputError
from duecare.envs.bridges.extras import import_extra
from duecare.envs.gym_env import DrivingVectorEnv

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv


def as_sb3(envs: VectorEnv) -> "VecEnv":
    """What `gym.make_vec` gives for one of our ids, as Stable-Baselines3 takes it. All worlds step in one call."""
    if not isinstance(envs, DrivingVectorEnv):
        problem = f"expected what gym.make_vec gives for a duecare id, with no wrapper, got {type(envs).__name__}"
        raise InputError(problem, field="envs")
    import_extra("stable_baselines3", "sb3")

    from duecare.envs.bridges.sb3 import BatchVecEnv

    return BatchVecEnv(envs)
