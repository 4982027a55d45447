"""The basic proper response: what each party to a dangerous situation owes, as a box of allowed accelerations."""

from enum import IntEnum

from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Int8, Int32, Record
from duecare.core.units import MetresPerSecond2
from duecare.rss.distances import oncoming_brake
from duecare.rss.params import ParamsRecord
from duecare.rss.situation import Body, faces, laterally_safe, longitudinally_safe

NOBODY = -1


class Rule(IntEnum):
    """What can set a limit."""

    OWN_LIMITS = 0
    SAME_DIRECTION = 1
    OPPOSITE_DIRECTIONS = 2
    LATERAL = 3
    GIVE_WAY = 4
    IN_FRONT = 5
    ARRIVAL_TIMES = 6
    OPEN_GROUND = 7
    HIDDEN_ROAD_USER = 8
    REASONABLE_SPEED = 9
    SENSOR_RANGE = 10
    KERB = 11
    GRIP = 12
    RED_LIGHT = 13
    STOP_SIGN = 14


RULES = tuple(rule.name.lower().replace("_", " ") for rule in Rule)


class Box(Record):
    """Braking stops at zero speed on either axis, so a car at rest meets any demand to brake."""

    accel_min: MetresPerSecond2
    accel_max: MetresPerSecond2
    left_max: MetresPerSecond2  # the most acceleration toward the left; negative means braking a leftward drift
    right_max: MetresPerSecond2
    accel_by: Int32  # the road user that set each limit, or NOBODY
    left_by: Int32
    right_by: Int32
    accel_rule: Rule  # and by which rule
    left_rule: Rule
    right_rule: Rule


class Duty(Record):
    """What one party to a dangerous situation owes."""

    brake: MetresPerSecond2  # the least longitudinal braking owed, or 0
    id: Int32
    exposed: Int32  # samples of this danger since it first saw the other
    rule: Rule  # that asks for the braking
    side: Int8  # owes braking of any movement to the left (+1) or to the right (-1), or neither (0)
    leads: bool  # owes it to the car behind to brake no harder than brake_max
    improper: bool  # has failed its duty since the threshold time


class Danger(Record):
    """The memory of one pair on lanes. It is safe if `samples` is 0; else the threshold time is `samples - 1` back."""

    a: Duty
    b: Duty
    samples: Int32
    conflict: Int32  # the last three are for the simulator: which of its conflicts this is at
    next: Int32  # the next in the list of a's dangers
    supposed: bool  # b is not on this route, but a cannot know that


@kernel
def begin_danger(danger: Danger, a: Body, b: Body) -> None:
    """Assign the duties from the pair's last safe state: the axis that turned unsafe last is the one to respond on.

    For a pair first seen in danger, pass its present state. Then both responses apply, as they do when both axes
    turn unsafe in one step.
    """
    lengthways, sideways = axes_to_respond_on(longitudinally_safe(a, b), laterally_safe(a, b))
    brake_a, brake_b = (_braking_owed(a, b), _braking_owed(b, a)) if lengthways else (0.0, 0.0)
    assign_duties(
        danger, a, b, brake_a, brake_b, Rule.SAME_DIRECTION if a.direction == b.direction else Rule.OPPOSITE_DIRECTIONS
    )
    danger.a.side = sideways
    update_sides(danger, a, b)


@kernel
def update_sides(danger: Danger, a: Body, b: Body) -> None:
    """On one road geometry, a lateral duty is owed toward where the other is now. Call it on every sample."""
    if danger.a.side != 0:
        danger.a.side = 1 if b.d > a.d or (b.d == a.d and b.id >= a.id) else -1
        danger.b.side = -danger.a.side


@kernel
def axes_to_respond_on(longitudinally_was_safe: bool, laterally_was_safe: bool) -> tuple[bool, bool]:
    return longitudinally_was_safe or not laterally_was_safe, laterally_was_safe or not longitudinally_was_safe


@kernel
def assign_duties(danger: Danger, a: Body, b: Body, brake_a: float, brake_b: float, rule: Rule) -> None:
    danger.a.id = a.id
    danger.a.brake = brake_a
    danger.a.leads = brake_a == 0 and brake_b > 0
    danger.b.id = b.id
    danger.b.brake = brake_b
    danger.b.leads = brake_b == 0 and brake_a > 0
    danger.a.rule = danger.b.rule = rule
    danger.a.side = danger.b.side = 0
    danger.a.improper = danger.b.improper = False
    danger.samples = 1


@kernel
def _braking_owed(me: Body, other: Body) -> float:
    if not faces(me, other):
        return 0.0
    return me.rss.brake_min if me.direction == other.direction else oncoming_brake(me.rss, me.wrong_way)


@kernel
def open_box(box: Box, params: ParamsRecord) -> None:
    """What a road user may do when it owes nothing."""
    box.accel_min = -params.brake_max
    box.accel_max = params.accel_max
    box.left_max = box.right_max = params.lat_accel_max
    box.accel_by = box.left_by = box.right_by = NOBODY
    box.accel_rule = box.left_rule = box.right_rule = Rule.OWN_LIMITS


@kernel
def response_due(samples: int, params: ParamsRecord, tick: float) -> bool:
    """For driving, ρ runs from the last safe tick, rounded down: the danger may have begun just after it."""
    return samples >= int(params.response_time / tick + 1e-9)


@kernel
def respond(box: Box, duty: Duty, me: Body, other: int) -> None:
    """Narrow `box` to the proper response that is due once the response time is over. `other` is an id."""
    if duty.brake > 0:
        limit_accel(box, -duty.brake, other, duty.rule)
    if duty.side != 0:
        limit_sideways(box, me, duty.side, other, Rule.LATERAL)


@kernel
def limit_accel(box: Box, most: float, by: int, rule: Rule) -> None:
    """Lower the most acceleration along the lane to `most` m/s², if that is lower. `by` is an id, or NOBODY."""
    if most < box.accel_max:
        box.accel_max = most
        box.accel_by = by
        box.accel_rule = rule


@kernel
def limit_sideways(box: Box, me: Body, side: int, by: int, rule: Rule) -> None:
    """Brake any movement toward `side`, and start none."""
    toward = side * me.lat_speed
    if toward < 0:
        return
    most = -me.rss.lat_brake_min if toward > 0 else 0.0
    if side > 0 and most < box.left_max:
        box.left_max = most
        box.left_by = by
        box.left_rule = rule
    if side < 0 and most < box.right_max:
        box.right_max = most
        box.right_by = by
        box.right_rule = rule


@kernel
def within_lengthways(box: Box, speed: float, accel: float, tick: float, tolerance: float) -> bool:
    """Whether a tick at this mean acceleration keeps to the box. Coming to rest is always braking enough."""
    return box.accel_min - tolerance <= accel <= max(box.accel_max, -speed / tick) + tolerance


@kernel
def within_sideways(box: Box, lat_speed: float, lat_accel: float, tick: float, tolerance: float) -> bool:
    """Whether a tick at this mean m/s² to the left keeps to the box. Coming to rest is always braking enough."""
    to_rest = -abs(lat_speed) / tick
    return -max(box.right_max, to_rest) - tolerance <= lat_accel <= max(box.left_max, to_rest) + tolerance
