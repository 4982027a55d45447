"""Why actions are masked."""

import numpy as np

from duecare.actions import space
from duecare.actions.goals import lateral_target
from duecare.actions.mask import allows, goal_exists, lateral_levels, nearest_lateral, on_road
from duecare.core.jit.kernel import AnyRecord, kernel

# An action counts under the first that holds. The three limits are those of the scene's box.
REASONS = NOT_THERE, NO_GAP_LEFT, NO_GAP_RIGHT, LEFT_LIMIT, RIGHT_LIMIT, ACCEL_LIMIT = range(6)


def count_masked(scene: AnyRecord, mask: AnyRecord) -> np.ndarray:
    """How many actions are masked for each of the REASONS."""
    counts = np.zeros(len(REASONS), np.int64)
    _count(counts, scene, mask)
    return counts


@kernel
def _count(counts: np.ndarray, scene: AnyRecord, mask: AnyRecord) -> None:
    nearest = nearest_lateral(scene)
    for action in range(space.COUNT):
        if not allows(mask, action):
            counts[_reason(scene, mask, action, nearest)] += 1


@kernel
def _reason(scene: AnyRecord, mask: AnyRecord, action: int, nearest: int) -> int:
    lateral, goal, mixing, level = space.split(action)
    if not (on_road(scene, lateral) and goal_exists(scene, goal)):
        return NOT_THERE
    if lateral_levels(mask, lateral, mixing) >> level & 1:
        return ACCEL_LIMIT
    target = lateral_target(scene, lateral)
    ego = scene.ego
    if lateral != nearest and not scene.free_right < target < scene.free_left:
        return NO_GAP_LEFT if target >= scene.free_left else NO_GAP_RIGHT
    toward = ego.lat_speed if ego.lat_speed != 0 else target - ego.d  # no limit binds the side that it is leaving
    return LEFT_LIMIT if toward > 0 else RIGHT_LIMIT
