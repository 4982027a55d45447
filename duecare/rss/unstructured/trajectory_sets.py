"""How road users move on open ground, and supersets of where they may get to.

A vehicle is a kinematic bicycle: its rear axle drives on a circle whose curvature it changes at a bounded rate. A
pedestrian walks on a line whose heading she changes at a bounded rate, or at will while she stands. A set of
trajectories is covered by patches: rectangles with rounded corners, each with the span of time in which some part of
the body may be in it.
"""

import math
from typing import Annotated

from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Array, Record, Shape
from duecare.core.units import Metres, MetresPerSecond, MetresPerSecond2, PerMetre, Radians, Seconds, Unitless
from duecare.road.rectangles import Rectangle
from duecare.road.sweep import REAR_AXLE
from duecare.rss.distances import stopping_distance
from duecare.rss.params import ParamsRecord, Steering


class Mover(Record):
    """A road user in world coordinates. The position is its centre's; speed and curvature are its rear axle's."""

    speed: MetresPerSecond  # along the heading, never negative
    x: Metres
    y: Metres
    heading: Radians
    length: Metres
    width: Metres
    curvature: PerMetre  # positive to the left; 0 for a pedestrian
    accel: MetresPerSecond2  # with `turn`, the command that brought it here
    turn: Annotated[float, "1/m for a car, rad for a pedestrian"]
    rss: ParamsRecord
    steering: Steering
    walks: bool


class Patch(Record):
    """A rectangle with rounded corners, which a road user may occupy from time `enter` to `leave`."""

    x: Metres
    y: Metres
    cos: Unitless
    sin: Unitless
    half_length: Metres
    half_width: Metres
    radius: Metres
    enter: Seconds
    leave: Seconds


_BRAKING_PATCHES = 6
_FORWARD_PATCHES = 4
_STEERING_STEPS = 5
_AT_REST = 1e-6  # m/s; duties change when a road user stops, so rounding must not keep it creeping


class TrajectorySet(Record):
    """Patches that together cover a set of trajectories."""

    patches: Annotated[Array[Patch], Shape(_BRAKING_PATCHES + _FORWARD_PATCHES + 1)]
    count: int


@kernel
def rear_axle(mover: Mover) -> Metres:
    """How far behind the centre lies the point that travels along the heading."""
    return 0.0 if mover.walks else REAR_AXLE * mover.length


@kernel
def _pose_after(mover: Mover, curvature: PerMetre, distance: Metres) -> tuple[Metres, Metres, Radians]:
    """The centre and the heading once the rear axle has gone this far along a circle."""
    half_turn = curvature * distance / 2
    chord = distance if abs(half_turn) < 1e-9 else distance * math.sin(half_turn) / half_turn
    swing = 2 * rear_axle(mover) * math.sin(half_turn)  # of the centre about the axle, square to the chord
    cos = math.cos(mover.heading + half_turn)
    sin = math.sin(mover.heading + half_turn)
    return mover.x + chord * cos - swing * sin, mover.y + chord * sin + swing * cos, mover.heading + 2 * half_turn


@kernel
def advance(mover: Mover, accel: float, turn: float, tick: float) -> None:
    """Change a vehicle's curvature or a pedestrian's heading by `turn`, then travel one tick. Braking ends at rest."""
    mover.accel = accel
    mover.turn = turn
    if mover.walks:
        mover.heading += turn
    else:
        mover.curvature += turn
    speed = mover.speed + accel * tick
    distance = (mover.speed + speed) / 2 * tick if speed >= 0 else -(mover.speed**2) / (2 * accel)
    mover.x, mover.y, mover.heading = _pose_after(mover, mover.curvature, distance)
    mover.speed = speed if speed > _AT_REST else 0.0


@kernel
def within_own_limits(mover: Mover, accel: float, turn: float, tick: float) -> tuple[float, float]:
    """The command nearest to (`accel`, `turn`) that keeps the road user's promises for one tick."""
    params = mover.rss
    steering = mover.steering
    accel = min(max(accel, -params.brake_max), params.accel_max)
    if mover.walks:
        most = steering.yaw_rate_max * tick if mover.speed > 0 else math.inf
        return accel, min(max(turn, -most), most)
    fastest = mover.speed + params.accel_max * tick
    most = _steering_rate(steering, fastest) * tick
    sharpest = _sharpest(mover, fastest)
    turn = min(max(turn, -most, -sharpest - mover.curvature), most, sharpest - mover.curvature)
    if abs(mover.curvature + turn) * fastest > steering.yaw_rate_max:
        accel = min(accel, max((steering.yaw_rate_max / abs(mover.curvature + turn) - mover.speed) / tick, 0.0))
    return accel, turn


@kernel
def _steering_rate(steering: Steering, speed: float) -> float:
    return min(steering.curvature_rate_max, steering.lat_jerk_max / max(speed**2, 1e-12))


@kernel
def _sharpest(mover: Mover, speed: float) -> float:
    return max(min(mover.steering.curvature_max, mover.steering.yaw_rate_max / max(speed, 1e-12)), abs(mover.curvature))


@kernel
def braking_set(out: TrajectorySet, mover: Mover) -> None:
    """T(C_b): anything within its limits for the response time, then braking on its circle or line."""
    _fill(out, mover, mover.rss.response_time, mover.rss.response_time)


@kernel
def forward_set(out: TrajectorySet, mover: Mover, seconds: float) -> None:
    """T(C_f): the same, but free to accelerate on that circle or line until `seconds` from now."""
    _fill(out, mover, mover.rss.response_time, max(seconds, mover.rss.response_time))


@kernel
def stopping_set(out: TrajectorySet, mover: Mover) -> None:
    """Braking at once."""
    _fill(out, mover, 0.0, 0.0)


@kernel
def reach_radius(mover: Mover) -> float:
    """No braking trajectory takes any part of the body farther than this from its centre."""
    params = mover.rss
    travel = stopping_distance(mover.speed, params.response_time, params.accel_max, params.brake_min)
    sideways = rear_axle(mover) * _sharpest(mover, 0.0)  # the centre's metres per metre of the axle
    return travel * math.sqrt(1 + sideways**2) + math.sqrt(mover.length**2 + mover.width**2) / 2


@kernel
def _fill(out: TrajectorySet, mover: Mover, steers_for: float, brakes_from: float) -> None:
    params = mover.rss
    speed = mover.speed
    accel = params.accel_max
    brake = params.brake_min
    braking = stopping_distance(speed, steers_for, accel, brake)
    farthest = stopping_distance(speed, brakes_from, accel, brake)
    out.count = 0
    if mover.walks and speed <= params.brake_max * steers_for:  # she may stand, and set off in any direction
        patch = out.patches[0]
        _fan(patch, mover, 0.0, (speed + accel * steers_for / 2) * steers_for if speed > 0 else 0.0, steers_for)
        patch.radius += stopping_distance(0.0, brakes_from - speed / params.brake_max, accel, brake)
        patch.enter = 0.0
        patch.leave = math.inf
        out.count = 1
        if speed == 0:
            return
    pieces = 1 if steers_for == 0 and braking * mover.curvature == 0 else _BRAKING_PATCHES
    start = 0.0
    for piece in range(pieces + (_FORWARD_PATCHES if farthest > braking else 0)):
        end = braking * (piece + 1) / pieces
        if piece >= pieces:
            end = braking + (farthest - braking) * (piece + 1 - pieces) / _FORWARD_PATCHES
        patch = out.patches[out.count]
        if mover.walks:
            _fan(patch, mover, start, end, steers_for)
        else:
            _arcs(patch, mover, start, end, steers_for, brakes_from == steers_for)
        patch.enter = 2 * start / (speed + math.sqrt(speed**2 + 2 * accel * start)) if start > 0 else 0.0
        left_over = speed**2 - 2 * params.brake_max * end
        patch.leave = (speed - math.sqrt(left_over)) / params.brake_max if left_over > 1e-9 else math.inf
        start = end
        out.count += 1


@kernel
def _fan(patch: Patch, mover: Mover, start: float, end: float, steers_for: float) -> None:
    """Cover a pedestrian who has walked between `start` and `end` metres."""
    spread = min(mover.steering.yaw_rate_max * steers_for, math.pi)
    back = min(start * math.cos(spread), end * math.cos(spread))
    body_patch(patch, mover)
    patch.x = mover.x + patch.cos * (back + end) / 2
    patch.y = mover.y + patch.sin * (back + end) / 2
    patch.half_length = (end - back) / 2
    patch.half_width = end * math.sin(min(spread, math.pi / 2))


@kernel
def _arcs(patch: Patch, mover: Mover, start: float, end: float, steers_for: float, then_brakes: bool) -> None:
    """Cover a vehicle that has driven between `start` and `end` metres, on any curvature that it can have reached."""
    params = mover.rss
    speed = mover.speed
    # To get this far it must have kept up some speed, which bounds how much it can have steered.
    braked_over = start - (speed + params.accel_max * steers_for / 2) * steers_for
    final = math.sqrt(2 * params.brake_min * braked_over) if then_brakes and braked_over > 0 else 0.0
    change = 0.0
    slowest = speed
    step = steers_for / _STEERING_STEPS
    for index in range(_STEERING_STEPS if steers_for > 0 else 0):
        braked = speed - params.brake_max * step * (index + 1)
        least = max(braked, final - params.accel_max * (steers_for - step * index), 0.0)
        change = change + step * _steering_rate(mover.steering, least)
        slowest = min(slowest, least)
    sharpest = _sharpest(mover, slowest)
    low, high = max(mover.curvature - change, -sharpest), min(mover.curvature + change, sharpest)
    curvature = (low + high) / 2
    doubt = (high - low) / 2
    middle = (start + end) / 2
    half = (end - start) / 2

    patch.x, patch.y, heading = _pose_after(mover, curvature, middle)
    patch.cos = math.cos(heading)
    patch.sin = math.sin(heading)
    patch.radius = 0.0
    astray = doubt * end**2 / 2  # from the middle circle; nearly all of it sideways while the path is nearly straight
    angle = abs(curvature) * half + doubt * end  # the most between the body and the patch
    yaw = min(angle, 1.0)  # at least its sine
    nose = rear_axle(mover) + mover.length / 2  # the body turns about its rear axle
    turned_back = 2 * rear_axle(mover) if angle > math.pi / 2 else 0.0  # the nose may then be where the tail was
    lengthways = astray * min(abs(curvature) * middle + doubt * end / 2, 1.0)
    patch.half_length = half + lengthways + turned_back + (mover.length + mover.width * yaw) / 2
    patch.half_width = abs(curvature) * half**2 / 2 + astray + mover.width / 2 + nose * yaw


@kernel
def rectangle_patch(patch: Patch, rectangle: Rectangle | Mover) -> None:
    """Something that stays where it is."""
    patch.x = rectangle.x
    patch.y = rectangle.y
    patch.cos = math.cos(rectangle.heading)
    patch.sin = math.sin(rectangle.heading)
    patch.half_length = rectangle.length / 2
    patch.half_width = rectangle.width / 2
    patch.radius = 0.0
    patch.enter = 0.0
    patch.leave = math.inf


@kernel
def body_patch(patch: Patch, mover: Mover) -> None:
    """A pedestrian may turn on the spot, so she takes up the circle around her rectangle."""
    rectangle_patch(patch, mover)
    if mover.walks:
        patch.half_length = 0.0
        patch.half_width = 0.0
        patch.radius = math.sqrt(mover.length**2 + mover.width**2) / 2


@kernel
def extent(patch: Patch, x: float, y: float) -> float:
    """How far the patch reaches along the unit vector (x, y), from the origin."""
    ahead = x * patch.cos + y * patch.sin
    left = y * patch.cos - x * patch.sin
    return patch.x * x + patch.y * y + patch.half_length * abs(ahead) + patch.half_width * abs(left) + patch.radius


@kernel
def widest_gap(a: Patch, b: Patch, enough: float) -> tuple[float, float, float]:
    """A gap that is at most the distance between two patches, and the unit vector across it from `a` to `b`.

    The search ends at the first gap wider than `enough`.
    """
    widest = -math.inf
    best_x = 1.0
    best_y = 0.0
    for axis in range(6):
        own, other = (a, b) if axis % 2 == 0 else (b, a)
        dx, dy = other.x - own.x, other.y - own.y
        ahead = dx * own.cos + dy * own.sin
        left = dy * own.cos - dx * own.sin
        if axis < 2:
            ahead = 0.0
            left = math.copysign(1.0, left)
        elif axis < 4:
            ahead = math.copysign(1.0, ahead)
            left = 0.0
        else:  # from a corner to the other's centre
            past_end = abs(ahead) - own.half_length
            past_side = abs(left) - own.half_width
            if past_end <= 0 or past_side <= 0:
                continue
            apart = math.sqrt(past_end**2 + past_side**2)
            ahead = math.copysign(past_end / apart, ahead)
            left = math.copysign(past_side / apart, left)
        sign = 1.0 if axis % 2 == 0 else -1.0
        x, y = sign * (ahead * own.cos - left * own.sin), sign * (ahead * own.sin + left * own.cos)
        gap = -extent(b, -x, -y) - extent(a, x, y)
        if gap > widest:
            widest = gap
            best_x = x
            best_y = y
            if gap > enough:
                break
    return widest, best_x, best_y


@kernel
def patches_meet(a: Patch, b: Patch, clearance: float) -> bool:
    """Whether two patches, in the world, may be within `clearance` metres of one another, at whatever times."""
    reach = a.half_length + a.half_width + a.radius + b.half_length + b.half_width + b.radius + clearance
    return (a.x - b.x) ** 2 + (a.y - b.y) ** 2 <= reach**2 and widest_gap(a, b, clearance)[0] <= clearance


@kernel
def meets(trajectories: TrajectorySet, other: Patch, clearance: float) -> bool:
    """Whether any of the trajectories may come within `clearance` of the patch `other`, while that is in use."""
    for index in range(trajectories.count):
        patch = trajectories.patches[index]
        if patch.enter <= other.leave and other.enter <= patch.leave and patches_meet(patch, other, clearance):
            return True
    return False


@kernel
def collide(a: TrajectorySet, b: TrajectorySet, clearance: float) -> bool:
    """The paper's T₁ ∩ T₂ ≠ ∅, with ε = `clearance`."""
    for index in range(b.count):  # noqa: SIM110 (Numba has no generators)
        if meets(a, b.patches[index], clearance):
            return True
    return False
