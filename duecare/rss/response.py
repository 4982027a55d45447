"""The basic proper response: what each party to a dangerous situation owes, as a box of allowed accelerations."""

from duecare.core.kernel import Record, kernel, record_dtype
from duecare.rss.distances import oncoming_brake
from duecare.rss.situation import faces, laterally_safe, longitudinally_safe

NOBODY = -1

# Braking stops at zero speed on either axis, so a car at rest meets any demand to brake.
BOX = record_dtype(
    ("accel_min", "f8"),
    ("accel_max", "f8"),
    ("left_max", "f8"),  # the most acceleration toward the left; negative means braking a leftward drift
    ("right_max", "f8"),
    ("accel_by", "i4"),  # the road user that set each limit, or NOBODY
    ("left_by", "i4"),
    ("right_by", "i4"),
)
DUTY = record_dtype(
    ("brake", "f8"),  # the least longitudinal braking owed, or 0
    ("id", "i4"),
    ("leads", "?"),  # owes it to the car behind to brake no harder than brake_max
    ("sideways", "?"),  # owes lateral braking
    ("improper", "?"),  # has failed its duty since the threshold time
)
# The memory of one dangerous pair. The danger threshold time lies `samples - 1` samples back.
DANGER = record_dtype(("a", DUTY), ("b", DUTY), ("samples", "i4"), ("next", "i4"))


@kernel
def begin_danger(danger: Record, a: Record, b: Record) -> None:
    """Assign the duties from the pair's last safe state: the axis that turned unsafe last is the one to respond on.

    For a pair first seen in danger, pass its present state. Then both responses apply, as they do when both axes
    turn unsafe in one step.
    """
    lon_safe, lat_safe = longitudinally_safe(a, b), laterally_safe(a, b)
    lengthways, sideways = lon_safe or not lat_safe, lat_safe or not lon_safe
    brake_a, brake_b = (_braking_owed(a, b), _braking_owed(b, a)) if lengthways else (0.0, 0.0)
    assign_duties(danger, a, b, brake_a, brake_b, sideways)


@kernel
def assign_duties(danger: Record, a: Record, b: Record, brake_a: float, brake_b: float, sideways: bool) -> None:
    danger.a.id, danger.a.brake, danger.a.leads = a.id, brake_a, brake_a == 0 and brake_b > 0
    danger.b.id, danger.b.brake, danger.b.leads = b.id, brake_b, brake_b == 0 and brake_a > 0
    danger.a.sideways = danger.b.sideways = sideways
    danger.a.improper = danger.b.improper = False
    danger.samples = 1


@kernel
def _braking_owed(me: Record, other: Record) -> float:
    if not faces(me, other):
        return 0.0
    return me.rss.brake_min if me.direction == other.direction else oncoming_brake(me.rss, me.wrong_way)


@kernel
def open_box(box: Record, params: Record) -> None:
    """What a road user may do when it owes nothing."""
    box.accel_min, box.accel_max = -params.brake_max, params.accel_max
    box.left_max = box.right_max = params.lat_accel_max
    box.accel_by = box.left_by = box.right_by = NOBODY


@kernel
def response_due(danger: Record, params: Record, tick: float) -> bool:
    """For driving, ρ runs from the last safe tick, rounded down: the danger may have begun just after it."""
    return danger.samples >= int(params.response_time / tick + 1e-9)


@kernel
def respond(box: Record, duty: Record, me: Record, other: Record) -> None:
    """Narrow `box` to the proper response that is due once the response time is over."""
    if duty.brake > 0:
        limit_accel(box, -duty.brake, other.id)
    if duty.sideways:
        limit_sideways(box, me, side_of(other, me), other.id)


@kernel
def side_of(other: Record, me: Record) -> float:
    """+1 if `other` is to the left of `me`, else -1."""
    return 1.0 if other.d > me.d or (other.d == me.d and other.id > me.id) else -1.0


@kernel
def limit_accel(box: Record, most: float, by: int) -> None:
    if most < box.accel_max:
        box.accel_max, box.accel_by = most, by


@kernel
def limit_sideways(box: Record, me: Record, side: float, by: int) -> None:
    """Brake any movement toward `side`, and start none."""
    toward = side * me.lat_speed
    if toward < 0:
        return
    most = -me.rss.lat_brake_min if toward > 0 else 0.0
    if side > 0 and most < box.left_max:
        box.left_max, box.left_by = most, by
    if side < 0 and most < box.right_max:
        box.right_max, box.right_by = most, by


@kernel
def within_lengthways(box: Record, speed: float, accel: float, tick: float, tolerance: float) -> bool:
    """Whether a tick at this mean acceleration keeps to the box. Coming to rest is always braking enough."""
    return box.accel_min - tolerance <= accel <= max(box.accel_max, -speed / tick) + tolerance


@kernel
def within_sideways(box: Record, lat_speed: float, lat_accel: float, tick: float, tolerance: float) -> bool:
    to_rest = -abs(lat_speed) / tick
    return -max(box.right_max, to_rest) - tolerance <= lat_accel <= max(box.left_max, to_rest) + tolerance
