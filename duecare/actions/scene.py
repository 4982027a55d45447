"""The sensing state: all that a policy knows. Masks, trajectories, observations and scores are functions of it."""

import math
from typing import Annotated

from duecare.actions.space import CARS, LANE_STEPS, LANES
from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Array, Int8, Int32, Record, Shape
from duecare.core.units import Metres, MetresPerSecond, PerMetre, Radians, Seconds, Unitless
from duecare.road.lines import Signal
from duecare.road.steering import bicycle_at, steering_lock
from duecare.road.sweep import MOST_SWING
from duecare.rss.response import NOBODY, Box, Rule
from duecare.rss.situation import Body, lateral_gap, longitudinal_gap, longitudinally_safe

_LOOK_ACROSS = 1.5  # seconds of a car's lateral movement that count toward the lanes it is in
_BERTH = 0.3  # metres


class Scene(Record):
    """The ego's sensing state.

    Everything is in the coordinates of the ego's route. Lane k is centred on d = k × lane_width.
    """

    ego: Body
    box: Box
    yaw: Radians  # of the ego's body from its lane
    axle: Metres  # these three are the ego's Bicycle, if it gets all the room to yaw that it may claim
    lock: Radians
    steepest: Unitless
    # The road, filled in by the caller of `choose_cars`:
    lane_width: Metres
    speed_limit: MetresPerSecond
    slow_at: Metres  # s of the next lower speed limit, or infinity
    slow_to: MetresPerSecond
    stop_at: Metres  # s before which to wait if `must_stop`; else of the next stop line, or of the end of the road
    sensor_range: Metres
    goal_at: Metres  # s by which to be in a lane from goal_lane_min to goal_lane_max
    to_cover: Metres  # metres to a goal that has a time window, else 0
    due_in: Seconds  # seconds until that window closes
    aim: Metres  # the d that the last action was heading for
    lane_min: Int32
    lane_max: Int32
    goal_lane_min: Int32
    goal_lane_max: Int32
    held_goal: Int8  # the last action's longitudinal goal, or 0 if it named a car
    held_level: Int8  # its aggressiveness, counted from 1
    light: Signal  # at the next stop line
    must_stop: bool  # for a light or a stop sign, for somebody whose turn it is, or for want of a view
    stop_rule: Rule  # RED_LIGHT or STOP_SIGN if the shield stops the ego at `stop_at` for that, else OWN_LIMITS
    narrow: bool  # the outer lanes leave no room to drive off centre toward the kerb
    two_way: bool  # the leftmost lane is for oncoming traffic
    # The traffic, filled in by `choose_cars`:
    lane: Int32
    count: Int32
    cars: Annotated[Array[Body], Shape(CARS)]
    leaders: Annotated[Array[Int32], Shape(LANES)]  # the slot of the next car in each lane of LANE_STEPS, or NOBODY
    path_leader: Int32  # the slot of the next car that the ego would meet going straight on
    free_right: Metres  # between these values of d, the ego meets no car that is not at a safe distance
    free_left: Metres


@kernel
def set_steering(scene: Scene, length: Metres, curvature_max: PerMetre, curvature: PerMetre, stretch: Unitless) -> None:
    """Fill in the Bicycle of an ego of that `length` and `curvature_max`, on a lane of that `curvature`."""
    lock = steering_lock(length, curvature_max)
    scene.axle, scene.lock, scene.steepest = bicycle_at(length, lock, MOST_SWING, curvature, stretch)


@kernel
def lane_of(d: float, lane_width: float, lane_min: int, lane_max: int) -> int:
    """The number of the lane that holds `d`, in metres to the left of the centre of lane 0."""
    return min(max(math.floor(d / lane_width + 0.5), lane_min), lane_max)


@kernel
def choose_cars(scene: Scene, others: Array[Body], named: int) -> None:
    """Choose the 8 relevant cars among `others`.

    They are the one whose id is `named`, the nearest ahead and behind in the lanes around, and then the nearest.
    """
    ego = scene.ego
    scene.lane = lane_of(ego.d, scene.lane_width, scene.lane_min, scene.lane_max)
    scene.count = 0
    in_path = NOBODY
    least = math.inf
    for index in range(len(others)):
        other = others[index]
        if other.id == named:
            _take_slot(scene, others, index)
        in_line = other.direction != 0 and other.s > ego.s and lateral_gap(ego, other) < _berth(other)
        if in_line and longitudinal_gap(ego, other) < least:
            in_path = index
            least = longitudinal_gap(ego, other)
    scene.path_leader = _take_slot(scene, others, in_path)
    for lane in range(LANES):
        scene.leaders[lane] = _take_slot(scene, others, _nearest_in_lane(scene, others, LANE_STEPS[lane], 1.0))


@kernel
def complete_scene(scene: Scene, others: Array[Body]) -> None:
    """Fill the slots that `choose_cars` left, and find the free room. Only a decision needs these."""
    ego = scene.ego
    for step in (-1, 1, 0):
        _take_slot(scene, others, _nearest_in_lane(scene, others, step, -1.0))
    for _ in range(CARS - scene.count):
        nearest = NOBODY
        least = math.inf
        for index in range(len(others)):
            other = others[index]
            aside = abs(other.d - ego.d) * (10 if other.direction != 0 else 1)
            remoteness = abs(other.s - ego.s) * (1.0 if other.s > ego.s else 1.5) + aside
            if remoteness < least and slot_of(scene, other.id) == NOBODY:
                nearest = index
                least = remoteness
        _take_slot(scene, others, nearest)
    scene.free_right = -math.inf
    scene.free_left = math.inf
    for other in others:
        if other.direction != 0 and lateral_gap(ego, other) > 0 and not longitudinally_safe(ego, other):
            room = ego.half_width + other.half_width
            if other.d > ego.d:
                scene.free_left = min(scene.free_left, other.d - room)
            else:
                scene.free_right = max(scene.free_right, other.d + room)


@kernel
def _berth(other: Body) -> Metres:
    """The lateral gap under which it is in the way. An obstacle stays put, so it may be passed more closely."""
    return _BERTH if other.rss.lat_accel_max > 0 else _BERTH / 2


@kernel
def slot_of(scene: Scene, car_id: int) -> int:
    """Where the road user with this id is in `scene.cars`, or NOBODY."""
    for slot in range(scene.count):
        if scene.cars[slot].id == car_id:
            return slot
    return NOBODY


@kernel
def _take_slot(scene: Scene, others: Array[Body], index: int) -> int:
    if index == NOBODY:
        return NOBODY
    slot = slot_of(scene, others[index].id)
    if slot == NOBODY and scene.count < CARS:
        slot = scene.count
        scene.cars[slot] = others[index]
        scene.count += 1
    return slot


@kernel
def _nearest_in_lane(scene: Scene, others: Array[Body], step: int, ahead: float) -> int:
    ego = scene.ego
    lane = scene.lane + step
    nearest = NOBODY
    least = math.inf
    if scene.lane_min <= lane <= scene.lane_max:
        centre = lane * scene.lane_width
        for index in range(len(others)):
            other = others[index]
            distance = ahead * (other.s - ego.s)
            if 0 <= distance < least and other.direction != 0:
                across = min(abs(other.d - centre), abs(other.d + _LOOK_ACROSS * other.lat_speed - centre))
                if across < ego.half_width + other.half_width + _berth(other):
                    nearest = index
                    least = distance
    return nearest
