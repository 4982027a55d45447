"""Which actions are allowed, stored by factor: an action is allowed if its lateral and longitudinal halves both are."""

import math

import numpy as np

from duecare.actions import space
from duecare.actions.goals import lateral_profile, lateral_target, longitudinal_profile
from duecare.actions.profiles import mean_accel
from duecare.actions.space import LANE_POSITIONS, LANES, LATERALS, LEVELS, LONGITUDINALS, MIXINGS, join, split
from duecare.core.clock import TICK
from duecare.core.kernel import Record, kernel, record_dtype
from duecare.rss.response import within_lengthways, within_sideways

_ALL_LEVELS = (1 << LEVELS) - 1
_ROUNDING = 1e-6

# Each entry holds one bit per level. The last row of each is for a goal that is still waiting its turn.
MASK = record_dtype(("lateral", "u1", (2, LATERALS)), ("longitudinal", "u1", (LANES + 1, LONGITUDINALS)))


@kernel
def lateral_levels(mask: Record, lateral: int, mixing: int) -> int:
    return mask.lateral[1 if mixing > space.TOGETHER else 0, lateral]


@kernel
def longitudinal_levels(mask: Record, lane: int, goal: int, mixing: int) -> int:
    return mask.longitudinal[LANES if mixing < space.TOGETHER else lane, goal]


@kernel
def allows(mask: Record, action: int) -> bool:
    lateral, goal, mixing, level = split(action)
    levels = lateral_levels(mask, lateral, mixing) & longitudinal_levels(mask, lateral // LANE_POSITIONS, goal, mixing)
    return levels >> level & 1 == 1


@kernel
def fill_mask(mask: Record, scene: Record, shielded: bool, profile: Record) -> None:
    """Without the shield, only goals that refer to something that is not there are masked. `profile` is scratch."""
    _fill_lateral(mask, scene, shielded, profile)
    _fill_longitudinal(mask, scene, shielded, profile)


@kernel
def _fill_lateral(mask: Record, scene: Record, shielded: bool, profile: Record) -> None:
    ego, box = scene.ego, scene.box
    narrowed = shielded and min(box.left_max, box.right_max) < ego.rss.lat_accel_max
    nearest = nearest_lateral(scene)
    for lateral in range(LATERALS):
        target = lateral_target(scene, lateral)
        clear = not shielded or lateral == nearest or scene.free_right < target < scene.free_left
        for waiting in range(2):
            levels = _ALL_LEVELS if clear and _on_road(scene, lateral) else 0
            for level in range(LEVELS if narrowed and levels else 0):
                lateral_profile(profile, scene, target, level, waiting * 1.0)
                if not within_sideways(box, ego.lat_speed, mean_accel(profile, TICK), TICK, _ROUNDING):
                    levels &= ~(1 << level)
            mask.lateral[waiting, lateral] = levels


@kernel
def _fill_longitudinal(mask: Record, scene: Record, shielded: bool, profile: Record) -> None:
    ego, box = scene.ego, scene.box
    narrowed = shielded and box.accel_max < ego.rss.accel_max
    for row in range(LANES + 1):
        lane, wait = (space.OWN_LANE, 1.0) if row == LANES else (row, 0.0)
        for goal in range(LONGITUDINALS):
            levels = _ALL_LEVELS if _exists(scene, goal) else 0
            for level in range(LEVELS if narrowed and levels else 0):
                longitudinal_profile(profile, scene, goal, lane, level, wait)
                if not within_lengthways(box, ego.speed, mean_accel(profile, TICK), TICK, _ROUNDING):
                    levels &= ~(1 << level)
            mask.longitudinal[row, goal] = levels


@kernel
def _on_road(scene: Record, lateral: int) -> bool:
    lane = scene.lane + space.LANE_STEPS[lateral // LANE_POSITIONS]
    position = space.POSITIONS[lateral % LANE_POSITIONS]
    if scene.narrow:
        return scene.lane_min <= lane + position <= scene.lane_max
    return scene.lane_min <= lane <= scene.lane_max - (position == 0.5)


@kernel
def _exists(scene: Record, goal: int) -> bool:
    if goal < space.FIRST_SPEED:
        slot = goal // space.GOALS_PER_CAR
        return slot < scene.count and scene.cars[slot].direction > 0  # not an oncoming or a crossing one
    return goal != space.SLOW_FOR_SIGN or scene.slow_at < math.inf


@kernel
def nearest_lateral(scene: Record) -> int:
    nearest, least = 0, math.inf
    for lateral in range(LATERALS):
        away = abs(lateral_target(scene, lateral) - scene.ego.d)
        if away < least and _on_road(scene, lateral):
            nearest, least = lateral, away
    return nearest


@kernel
def safe_substitute(mask: Record, scene: Record, action: int) -> int:
    """An allowed action that keeps as much of `action` as it can.

    The last one tried, to stop firmly while holding the lateral position, meets every proper response. So the mask
    is never empty.
    """
    lateral, goal, mixing, level = split(action)
    centre, hold = space.OWN_LANE * LANE_POSITIONS + space.CENTRE, nearest_lateral(scene)
    for new_goal in (goal, space.AT_THE_LIMIT, space.FIRST_SPEED):
        for new_lateral, new_mixing in ((lateral, mixing), (centre, space.TOGETHER), (hold, MIXINGS - 1)):
            for new_level in range(level, LEVELS):
                if allows(mask, join(new_lateral, new_goal, new_mixing, new_level)):
                    return join(new_lateral, new_goal, new_mixing, new_level)
    return join(hold, space.FIRST_SPEED, MIXINGS - 1, space.FIRM)


@kernel
def count_allowed(mask: Record) -> int:
    count = 0
    for lane in range(LANES):
        for mixing in range(MIXINGS):
            for level in range(LEVELS):
                across, along = 0, 0
                for position in range(LANE_POSITIONS):
                    across += lateral_levels(mask, lane * LANE_POSITIONS + position, mixing) >> level & 1
                for goal in range(LONGITUDINALS if across else 0):
                    along += longitudinal_levels(mask, lane, goal, mixing) >> level & 1
                count += across * along
    return count


def expand(masks: np.ndarray) -> np.ndarray:
    """A MASK array of shape (n,) as int8 of shape (n, 14400)."""
    flat = np.empty((len(masks), space.COUNT), np.int8)
    _expand(masks, flat.reshape(len(masks), LATERALS, -1), np.empty(space.COUNT // LATERALS, np.int8))
    return flat


@kernel
def _expand(masks: np.ndarray, out: np.ndarray, lane_row: np.ndarray) -> None:
    per_goal = MIXINGS * LEVELS
    for index in range(len(masks)):
        mask = masks[index]
        for lateral in range(LATERALS):
            if lateral % LANE_POSITIONS == 0:
                for goal in range(LONGITUDINALS):
                    for mixing in range(MIXINGS):
                        levels = longitudinal_levels(mask, lateral // LANE_POSITIONS, goal, mixing)
                        for level in range(LEVELS):
                            lane_row[goal * per_goal + mixing * LEVELS + level] = levels >> level & 1
            row = out[index, lateral]
            started, waiting = mask.lateral[0, lateral], mask.lateral[1, lateral]
            keep = np.int8(started | waiting != 0)
            for entry in range(len(row)):
                row[entry] = lane_row[entry] & keep
            if keep and started & waiting != _ALL_LEVELS:
                for entry in range(len(row)):
                    row[entry] &= lateral_levels(mask, lateral, entry // LEVELS % MIXINGS) >> entry % LEVELS & 1
