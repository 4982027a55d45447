"""Responsibility-Sensitive Safety: parameters, safe distances, proper response and responsibility."""

from duecare.rss.arrays import lateral_distance, opposite_direction_distance, same_direction_distance
from duecare.rss.params import Params, Roles

__all__ = ["Params", "Roles", "lateral_distance", "opposite_direction_distance", "same_direction_distance"]
