"""Responsibility-Sensitive Safety: parameters, safe distances, proper response and responsibility."""

from duecare.rss.arrays import lateral_distance, opposite_direction_distance, same_direction_distance
from duecare.rss.batch import AllowedBatch, check_batch
from duecare.rss.checking import Monitor, check
from duecare.rss.limits import Allowed, Limit
from duecare.rss.params import Params, Roles
from duecare.rss.road_user import RoadUser

__all__ = [
    "Allowed",
    "AllowedBatch",
    "Limit",
    "Monitor",
    "Params",
    "RoadUser",
    "Roles",
    "check",
    "check_batch",
    "lateral_distance",
    "opposite_direction_distance",
    "same_direction_distance",
]
