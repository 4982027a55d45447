"""Which actions are allowed, stored by factor: an action is allowed if its lateral and longitudinal halves both are."""

import math
from typing import Annotated

import numpy as np

from duecare.actions import space
from duecare.actions.goals import lateral_profile, lateral_target, longitudinal_profile
from duecare.actions.profiles import Profile, mean_accel
from duecare.actions.scene import Scene
from duecare.actions.space import LANE_POSITIONS, LANES, LATERALS, LEVELS, LONGITUDINALS, MIXINGS, join, split
from duecare.core.clock import TICK
from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Array, Record, Shape, UInt8
from duecare.rss.response import within_lengthways, within_sideways

_ALL_LEVELS = (1 << LEVELS) - 1
_ROUNDING = 1e-6
_WAIT = 1.0  # seconds. The first tick of any wait is the same, whatever the goal


class Mask(Record):
    """Which actions are allowed.

    Each entry holds one bit per level. The last row of each is for a goal that is still waiting its turn.
    """

    lateral: Annotated[Array[UInt8], Shape(2, LATERALS)]
    longitudinal: Annotated[Array[UInt8], Shape(LANES + 1, LONGITUDINALS)]


@kernel
def lateral_levels(mask: Mask, lateral: int, mixing: int) -> int:
    """One bit for each level at which this lateral goal is allowed."""
    return mask.lateral[1 if mixing > space.TOGETHER else 0, lateral]


@kernel
def longitudinal_levels(mask: Mask, lane: int, goal: int, mixing: int) -> int:
    """One bit for each level at which this longitudinal goal is allowed, on the way to `lane`."""
    return mask.longitudinal[LANES if mixing < space.TOGETHER else lane, goal]


@kernel
def allows(mask: Mask, action: int) -> bool:
    """Whether the action is allowed."""
    lateral, goal, mixing, level = split(action)
    levels = lateral_levels(mask, lateral, mixing) & longitudinal_levels(mask, lateral // LANE_POSITIONS, goal, mixing)
    return levels >> level & 1 == 1


@kernel
def fill_mask(mask: Mask, scene: Scene, shielded: bool, profile: Profile) -> None:
    """Without the shield, only goals that refer to something that is not there are masked. `profile` is scratch."""
    _fill_lateral(mask, scene, shielded, profile)
    _fill_longitudinal(mask, scene, shielded, profile)


@kernel
def _fill_lateral(mask: Mask, scene: Scene, shielded: bool, profile: Profile) -> None:
    ego = scene.ego
    box = scene.box
    narrowed = shielded and min(box.left_max, box.right_max) < ego.rss.lat_accel_max
    nearest = nearest_lateral(scene)
    waiting = _legal_sideways(scene, ego.d, _WAIT, profile) if narrowed else _ALL_LEVELS
    for lateral in range(LATERALS):
        target = lateral_target(scene, lateral)
        clear = not shielded or lateral == nearest or scene.free_right < target < scene.free_left
        mask.lateral[0, lateral] = mask.lateral[1, lateral] = 0
        if clear and on_road(scene, lateral):
            mask.lateral[0, lateral] = _legal_sideways(scene, target, 0.0, profile) if narrowed else _ALL_LEVELS
            mask.lateral[1, lateral] = waiting


@kernel
def _legal_sideways(scene: Scene, target: float, wait: float, profile: Profile) -> int:
    levels = 0
    for level in range(LEVELS):
        lateral_profile(profile, scene, target, level, wait)
        levels |= within_sideways(scene.box, scene.ego.lat_speed, mean_accel(profile, TICK), TICK, _ROUNDING) << level
    return levels


@kernel
def _fill_longitudinal(mask: Mask, scene: Scene, shielded: bool, profile: Profile) -> None:
    narrowed = shielded and scene.box.accel_max < scene.ego.rss.accel_max
    waiting = _legal_lengthways(scene, space.FIRST_SPEED, space.OWN_LANE, _WAIT, profile) if narrowed else _ALL_LEVELS
    for goal in range(LONGITUDINALS):
        exists = goal_exists(scene, goal)
        levels = _ALL_LEVELS * exists
        mask.longitudinal[LANES, goal] = waiting * exists
        for lane in range(LANES):
            if narrowed and exists and (lane == 0 or goal > space.FIRST_SPEED):  # the rest are alike in every lane
                levels = _legal_lengthways(scene, goal, lane, 0.0, profile)
            mask.longitudinal[lane, goal] = levels


@kernel
def _legal_lengthways(scene: Scene, goal: int, lane: int, wait: float, profile: Profile) -> int:
    levels = 0
    for level in range(LEVELS):
        longitudinal_profile(profile, scene, goal, lane, level, wait)
        levels |= within_lengthways(scene.box, scene.ego.speed, mean_accel(profile, TICK), TICK, _ROUNDING) << level
    return levels


@kernel
def on_road(scene: Scene, lateral: int) -> bool:
    lane = scene.lane + space.LANE_STEPS[lateral // LANE_POSITIONS]
    position = space.POSITIONS[lateral % LANE_POSITIONS]
    if scene.narrow:
        return scene.lane_min <= lane + position <= scene.lane_max
    return scene.lane_min <= lane <= scene.lane_max - (position == 0.5)


@kernel
def goal_exists(scene: Scene, goal: int) -> bool:
    if goal < space.FIRST_SPEED:
        slot = goal // space.GOALS_PER_CAR
        return slot < scene.count and scene.cars[slot].direction > 0  # not an oncoming or a crossing one
    return goal != space.SLOW_FOR_SIGN or scene.slow_at < math.inf


@kernel
def nearest_lateral(scene: Scene) -> int:
    nearest = 0
    least = math.inf
    for lateral in range(LATERALS):
        away = abs(lateral_target(scene, lateral) - scene.ego.d)
        if away < least and on_road(scene, lateral):
            nearest = lateral
            least = away
    return nearest


@kernel
def safe_substitute(mask: Mask, scene: Scene, action: int) -> int:
    """An allowed action that keeps as much of `action` as it can.

    The last one tried, to stop firmly while holding the lateral position, meets every proper response. So the mask
    is never empty.
    """
    lateral, goal, mixing, level = split(action)
    centre = space.OWN_LANE * LANE_POSITIONS + space.CENTRE
    hold = nearest_lateral(scene)
    for new_goal in (goal, space.AT_THE_LIMIT, space.FIRST_SPEED):
        for new_lateral, new_mixing in ((lateral, mixing), (centre, space.TOGETHER), (hold, MIXINGS - 1)):
            for new_level in range(level, LEVELS):
                if allows(mask, join(new_lateral, new_goal, new_mixing, new_level)):
                    return join(new_lateral, new_goal, new_mixing, new_level)
    return join(hold, space.FIRST_SPEED, MIXINGS - 1, space.Aggressiveness.FIRM.value)


@kernel
def count_allowed(mask: Mask) -> int:
    """How many of the 14,400 actions are allowed."""
    count = 0
    for lane in range(LANES):
        for level in range(LEVELS):
            along = 0
            for mixing in range(MIXINGS):
                if mixing == 0 or mixing == space.TOGETHER:  # the only two at which the mask's row changes
                    along = 0
                    for goal in range(LONGITUDINALS):
                        along += longitudinal_levels(mask, lane, goal, mixing) >> level & 1
                for position in range(LANE_POSITIONS):
                    count += along * (lateral_levels(mask, lane * LANE_POSITIONS + position, mixing) >> level & 1)
    return count


def expand(masks: np.ndarray) -> np.ndarray:
    """n Masks as int8 of shape (n, 14400), with 1 for an allowed action."""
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
            started = mask.lateral[0, lateral]
            waiting = mask.lateral[1, lateral]
            keep = np.int8(started | waiting != 0)
            for entry in range(len(row)):
                row[entry] = lane_row[entry] & keep
            if keep and started & waiting != _ALL_LEVELS:
                for entry in range(len(row)):
                    row[entry] &= lateral_levels(mask, lateral, entry // LEVELS % MIXINGS) >> entry % LEVELS & 1
