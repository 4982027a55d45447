"""The true and the sensed state of a log's frames, as the policy would be given them."""

import numpy as np

from duecare.actions.scene import Scene, set_steering
from duecare.core.jit.records import Array
from duecare.datasets.logs.ego_path import EgoPath
from duecare.rss.params import as_record
from duecare.rss.situation import Body
from duecare.validation.judging.danger import Danger
from duecare.validation.judging.judge import Pairs
from duecare.validation.judging.placing import Objects, take
from duecare.validation.settings import ValidationSettings

_LOWEST_LIMIT = 8.3  # 30 km/h, for a drive in which the ego hardly moved
_FAR = 1e4


def road(path: EgoPath, step: int, settings: ValidationSettings) -> Array[Scene]:
    """An array of one Scene, with the ego in a lane that goes on and on."""
    scenes = Scene.zeros(1)
    ego = scenes["ego"]
    ego["speed"] = max(path.speed[step], 0)
    ego["direction"] = 1
    ego["rss"] = as_record(settings.roles.automated)
    ego["d"] = path.d[step]
    ego["lat_speed"] = path.lat_speed[step]
    ego["half_length"] = path.length[step] / 2
    ego["half_width"] = path.width[step] / 2
    set_steering(scenes[0], float(path.length[step]), settings.roles.automated.curvature_max, 0.0, 1.0)
    scenes["lane_width"] = path.lane_width[step]
    scenes["speed_limit"] = settings.pac.speed_limit or max(path.speed.max(), _LOWEST_LIMIT)
    scenes["slow_at"] = np.inf
    scenes["stop_at"] = _FAR
    scenes["goal_at"] = _FAR
    scenes["lane_min"] = scenes["goal_lane_min"] = -settings.pac.lanes_beside
    scenes["lane_max"] = scenes["goal_lane_max"] = settings.pac.lanes_beside
    return scenes


class States:
    """One sensor on one drive. A match is one row of its pairs, so its place in the frame is its id in both states."""

    def __init__(self, pairs: Pairs, danger: Danger) -> None:
        self._pairs = pairs
        self._danger = danger

    def true_and_sensed(self, step: int) -> tuple[Array[Body], Array[Body]]:
        real = self._pairs.real
        seen = self._pairs.seen
        here = self._pairs.step == step
        return self._bodies(real, here, real["obstacle"]), self._bodies(seen, here, seen["obstacle"])

    def true_and_moved(self, step: int) -> tuple[Array[Body], Array[Body]]:
        """The matched objects as they are, and with nothing wrong but their measured position."""
        real = self._pairs.real
        seen = self._pairs.seen
        here = self._pairs.step == step
        both = here & real["obstacle"] & seen["obstacle"]
        moved = self._bodies(real, here, both)
        moved["s"] = seen["s"][both]
        moved["d"] = seen["d"][both]
        return self._bodies(real, here, both), moved

    def _bodies(self, objects: Objects, here: np.ndarray, chosen: np.ndarray) -> Array[Body]:
        bodies = self._danger.bodies(take(objects, here & chosen))
        bodies["id"] = np.flatnonzero(chosen[here]) + 1
        return bodies
