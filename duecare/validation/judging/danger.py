"""Asks RSS which objects put the ego in a dangerous situation."""

import numpy as np

from duecare.core.jit.kernel import kernel
from duecare.datasets.kinds import ROLES
from duecare.datasets.logs.ego_path import EgoPath
from duecare.rss.params import Roles, as_record
from duecare.rss.situation import Body, dangerous
from duecare.validation.judging.placing import PlacedObject

STANDING = 1.0  # m/s; noise in a parked car's velocity must not make it an oncoming one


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

    def of(self, objects: np.ndarray) -> np.ndarray:
        verdicts = np.empty(len(objects), bool)
        _judge(self._egos, objects, self._by_role.copy(), verdicts)
        return verdicts

    def bodies(self, objects: np.ndarray) -> np.ndarray:
        bodies = self._by_role[objects["role"]]
        _fill_all(bodies, objects)
        return bodies


@kernel
def _judge(egos: np.ndarray, objects: np.ndarray, by_role: np.ndarray, verdicts: np.ndarray) -> None:
    for row in range(len(objects)):
        one = objects[row]
        _fill(by_role[one.role], one)
        verdicts[row] = one.obstacle and dangerous(egos[one.step], by_role[one.role])


@kernel
def _fill_all(bodies: np.ndarray, objects: np.ndarray) -> None:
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
