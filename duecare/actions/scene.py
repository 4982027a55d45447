"""The sensing state: all that a policy knows. Masks, trajectories, observations and scores are functions of it."""

import math

import numpy as np

from duecare.actions.space import CARS, LANE_STEPS, LANES
from duecare.core.jit.kernel import Record, kernel, record_dtype
from duecare.rss.response import BOX, NOBODY
from duecare.rss.situation import BODY, lateral_gap, longitudinal_gap, longitudinally_safe

_LOOK_ACROSS = 1.5  # seconds of a car's lateral movement that count toward the lanes it is in

# Everything is in the coordinates of the ego's route. Lane k is centred on d = k × lane_width.
SCENE = record_dtype(
    ("ego", BODY),
    ("box", BOX),
    # The road, filled in by the caller of `take_in`:
    ("lane_width", "f8"),
    ("speed_limit", "f8"),
    ("slow_at", "f8"),  # s of the next lower speed limit, or infinity
    ("slow_to", "f8"),
    ("stop_at", "f8"),  # s before which to wait if `must_stop`; else of the next stop line, or of the end of the road
    ("sensor_range", "f8"),
    ("goal_at", "f8"),  # s by which to be in a lane from goal_lane_min to goal_lane_max
    ("to_cover", "f8"),  # metres to a goal that has a time window, else 0
    ("due_in", "f8"),  # seconds until that window closes
    ("aim", "f8"),  # the d that the last action was heading for
    ("lane_min", "i4"),
    ("lane_max", "i4"),
    ("goal_lane_min", "i4"),
    ("goal_lane_max", "i4"),
    ("held_goal", "i1"),  # the last action's longitudinal goal, or 0 if it named a car
    ("held_level", "i1"),  # its aggressiveness, counted from 1
    ("light", "i1"),  # at the next stop line
    ("must_stop", "?"),  # for a light, for somebody whose turn it is, or for want of a view
    ("narrow", "?"),  # the outer lanes leave no room to drive off centre toward the kerb
    ("two_way", "?"),  # the leftmost lane is for oncoming traffic
    # The traffic, filled in by `take_in`:
    ("lane", "i4"),
    ("count", "i4"),
    ("cars", BODY, (CARS,)),
    ("leaders", "i4", (LANES,)),  # the slot of the next car ahead in each lane of LANE_STEPS, or NOBODY
    ("path_leader", "i4"),  # the slot of the next car that the ego would meet going straight on
    ("free_right", "f8"),  # between these values of d, the ego meets no car that is not at a safe distance
    ("free_left", "f8"),
)


@kernel
def lane_of(d: float, lane_width: float, lane_min: int, lane_max: int) -> int:
    return min(max(math.floor(d / lane_width + 0.5), lane_min), lane_max)


@kernel
def take_in(scene: Record, others: np.ndarray, named: int) -> None:
    """Choose the 8 relevant cars among `others`, a BODY array.

    They are the one whose id is `named`, the nearest ahead and behind in the lanes around, and then the nearest.
    """
    ego = scene.ego
    scene.lane = lane_of(ego.d, scene.lane_width, scene.lane_min, scene.lane_max)
    scene.count = 0
    in_path, least = NOBODY, math.inf
    for index in range(len(others)):
        other = others[index]
        if other.id == named:
            _seat(scene, others, index)
        in_line = other.direction != 0 and other.s > ego.s and lateral_gap(ego, other) < 0.3
        if in_line and longitudinal_gap(ego, other) < least:
            in_path, least = index, longitudinal_gap(ego, other)
    scene.path_leader = _seat(scene, others, in_path)
    for lane in range(LANES):
        scene.leaders[lane] = _seat(scene, others, _nearest_in_lane(scene, others, LANE_STEPS[lane], 1.0))


@kernel
def take_in_the_rest(scene: Record, others: np.ndarray) -> None:
    """Fill the slots that `take_in` left, and find the free room. Only a decision needs these."""
    ego = scene.ego
    for step in (-1, 1, 0):
        _seat(scene, others, _nearest_in_lane(scene, others, step, -1.0))
    for _ in range(CARS - scene.count):
        nearest, least = NOBODY, math.inf
        for index in range(len(others)):
            other = others[index]
            aside = abs(other.d - ego.d) * (10 if other.direction != 0 else 1)
            remoteness = abs(other.s - ego.s) * (1.0 if other.s > ego.s else 1.5) + aside
            if remoteness < least and slot_of(scene, other.id) == NOBODY:
                nearest, least = index, remoteness
        _seat(scene, others, nearest)
    scene.free_right, scene.free_left = -math.inf, math.inf
    for other in others:
        if other.direction != 0 and lateral_gap(ego, other) > 0 and not longitudinally_safe(ego, other):
            room = ego.half_width + other.half_width
            if other.d > ego.d:
                scene.free_left = min(scene.free_left, other.d - room)
            else:
                scene.free_right = max(scene.free_right, other.d + room)


@kernel
def slot_of(scene: Record, car_id: int) -> int:
    for slot in range(scene.count):
        if scene.cars[slot].id == car_id:
            return slot
    return NOBODY


@kernel
def _seat(scene: Record, others: np.ndarray, index: int) -> int:
    if index == NOBODY:
        return NOBODY
    slot = slot_of(scene, others[index].id)
    if slot == NOBODY and scene.count < CARS:
        slot = scene.count
        scene.cars[slot] = others[index]
        scene.count += 1
    return slot


@kernel
def _nearest_in_lane(scene: Record, others: np.ndarray, step: int, ahead: float) -> int:
    ego, lane = scene.ego, scene.lane + step
    nearest, least = NOBODY, math.inf
    if scene.lane_min <= lane <= scene.lane_max:
        centre = lane * scene.lane_width
        for index in range(len(others)):
            other = others[index]
            distance = ahead * (other.s - ego.s)
            if 0 <= distance < least and other.direction != 0:
                across = min(abs(other.d - centre), abs(other.d + _LOOK_ACROSS * other.lat_speed - centre))
                if across < ego.half_width + other.half_width + 0.3:
                    nearest, least = index, distance
    return nearest
