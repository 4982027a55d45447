"""Asks RSS which objects put the ego in a dangerous situation, and in which directions each limits it."""

import math

import numpy as np

from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Array
from duecare.datasets.kinds import ROLES
from duecare.datasets.logs.ego_path import EgoPath
from duecare.rss.params import Roles, as_record
from duecare.rss.situation import (
    Body,
    faces,
    lateral_gap,
    laterally_safe,
    longitudinal_gap,
    safe_lateral_gap,
    safe_longitudinal_gap,
)
from duecare.validation.judging.placing import Objects, PlacedObject
from duecare.validation.statistics.errors import Says

STANDING = 1.0  # m/s; noise in a parked car's velocity must not make it an oncoming one
_DRIFT = 0.2  # m/s; a car that is partly in the ego's strip and closes in more slowly is just keeping its lane
_DANGER, _AHEAD, _LEFT, _RIGHT = map(int, Says)


class Danger:
    """On one drive. The ego drives in its own lane, so whoever comes toward it there drives the wrong way."""

    def __init__(self, path: EgoPath, roles: Roles) -> None:
        egos = Body.zeros(len(path.time))
        against = path.speed < -STANDING
        egos["speed"] = np.where(against, -path.speed, np.maximum(path.speed, 0))
        egos["direction"] = np.where(against, -1, 1)
        egos["wrong_way"] = against
        egos["half_length"] = path.length / 2
        egos["half_width"] = path.width / 2
        egos["rss"] = as_record(roles.automated)
        egos["d"] = path.d
        egos["lat_speed"] = path.lat_speed
        self._egos = egos
        self._by_role = Body.zeros(len(ROLES))
        for place, role in enumerate(ROLES):
            self._by_role["rss"][place] = as_record(getattr(roles, role))

    def assess(self, objects: Objects) -> None:
        """Fills in whether each is `dangerous`, by what `slack` or `depth`, and what that `says`."""
        _assess(self._egos, objects, self._by_role.copy())

    def bodies(self, objects: Objects) -> Array[Body]:
        bodies = self._by_role[objects["role"]]
        _fill_all(bodies, objects)
        return bodies


@kernel
def _assess(egos: Array[Body], objects: Objects, by_role: Array[Body]) -> None:
    for row in range(len(objects)):
        one = objects[row]
        ego = egos[one.step]
        other = by_role[one.role]
        _fill(other, one)
        one.slack = math.inf
        one.depth = 0.0
        one.says = 0
        if one.obstacle and not laterally_safe(ego, other):
            one.slack = longitudinal_gap(ego, other) - safe_longitudinal_gap(ego, other)
            one.depth = _depth(ego, other, one.slack)
            one.says = _limits(ego, other)
        one.dangerous = one.slack <= 0


@kernel
def _depth(ego: Body, other: Body, slack: float) -> float:
    """Along the lane; or across it, if the other is clear of the ego's strip and that is less."""
    aside = lateral_gap(ego, other)
    return -slack if aside <= 0 else min(-slack, safe_lateral_gap(ego, other) - aside)


@kernel
def _limits(ego: Body, other: Body) -> int:
    """The directions in which the other limits the ego once it is dangerous. A tailgater limits nothing."""
    bits = _DANGER + _AHEAD * faces(ego, other)
    to_left = other.d - ego.d
    closing = (ego.lat_speed - other.lat_speed) * math.copysign(1.0, to_left)
    moving_in = lateral_gap(ego, other) > 0 or (abs(to_left) > ego.half_width and closing > _DRIFT)
    if moving_in or longitudinal_gap(ego, other) <= 0:
        bits += _LEFT if to_left > 0 else _RIGHT
    return bits


@kernel
def _fill_all(bodies: Array[Body], objects: Objects) -> None:
    for row in range(len(objects)):
        _fill(bodies[row], objects[row])


@kernel
def _fill(body: Body, one: PlacedObject) -> None:
    body.s = one.s
    body.d = one.d
    body.lat_speed = one.lat_speed
    body.half_length = one.half_length
    body.half_width = one.half_width
    body.wrong_way = one.speed < -STANDING
    body.speed, body.direction = (-one.speed, -1) if body.wrong_way else (max(one.speed, 0.0), 1)
