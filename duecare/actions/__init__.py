"""The semantic action space."""

from duecare.actions.space import Action, decode, encode
from duecare.actions.trajectories import Trajectory, trajectory
from duecare.actions.words import describe

__all__ = ["Action", "Trajectory", "decode", "describe", "encode", "trajectory"]
