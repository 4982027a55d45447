"""Why actions are masked."""

from enum import IntEnum

import numpy as np

from duecare.actions import space
from duecare.actions.goals import lateral_target
from duecare.actions.mask import Mask, allows, goal_exists, lateral_levels, nearest_lateral, on_road
from duecare.actions.scene import Scene
from duecare.core.jit.kernel import kernel


class Reason(IntEnum):
    """An action counts under the first that holds. The three limits are those of the scene's box."""

    NOT_THERE = 0
    NO_GAP_LEFT = 1
    NO_GAP_RIGHT = 2
    LEFT_LIMIT = 3
    RIGHT_LIMIT = 4
    ACCEL_LIMIT = 5


def count_masked(scene: Scene, mask: Mask) -> np.ndarray:
    """How many actions are masked for each Reason."""
    counts = np.zeros(len(Reason), np.int64)
    _count(counts, scene, mask)
    return counts


@kernel
def _count(counts: np.ndarray, scene: Scene, mask: Mask) -> None:
    nearest = nearest_lateral(scene)
    for action in range(space.COUNT):
        if not allows(mask, action):
            counts[_reason(scene, mask, action, nearest).value] += 1


@kernel
def _reason(scene: Scene, mask: Mask, action: int, nearest: int) -> Reason:
    lateral, goal, mixing, level = space.split(action)
    if not (on_road(scene, lateral) and goal_exists(scene, goal)):
        return Reason.NOT_THERE
    if lateral_levels(mask, lateral, mixing) >> level & 1:
        return Reason.ACCEL_LIMIT
    target = lateral_target(scene, lateral)
    ego = scene.ego
    if lateral != nearest and not scene.free_right < target < scene.free_left:
        return Reason.NO_GAP_LEFT if target >= scene.free_left else Reason.NO_GAP_RIGHT
    toward = ego.lat_speed if ego.lat_speed != 0 else target - ego.d  # no limit binds the side that it is leaving
    return Reason.LEFT_LIMIT if toward > 0 else Reason.RIGHT_LIMIT
