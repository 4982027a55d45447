"""Whether two road users on one road geometry are in a dangerous situation."""

from duecare.core.jit.kernel import Record, inlined_kernel, kernel, record_dtype
from duecare.rss.distances import lateral, oncoming_reach, same_direction
from duecare.rss.params import PARAMS

KINDS = ("car", "truck", "pedestrian")
CAR, TRUCK, PEDESTRIAN = range(len(KINDS))

# A road user in lane coordinates, all in metres.
BODY = record_dtype(
    ("s", "f8"),
    ("d", "f8"),  # to the left
    ("speed", "f8"),  # along `direction`, never negative
    ("lat_speed", "f8"),  # to the left
    ("accel", "f8"),  # mean over the last tick
    ("lat_accel", "f8"),
    ("half_length", "f8"),  # of the room that the body takes along s, yaw and bends included
    ("half_width", "f8"),
    ("rss", PARAMS),
    ("id", "i4"),
    ("route", "i2"),
    ("kind", "i1"),
    ("direction", "i1"),  # +1 toward larger s, -1 against; in a scene, 0 for one that crosses the route
    ("wrong_way", "?"),  # against the direction of the lane that it is in
)


@kernel
def longitudinal_gap(a: Record, b: Record) -> float:
    return abs(a.s - b.s) - a.half_length - b.half_length


@kernel
def lateral_gap(a: Record, b: Record) -> float:
    return abs(a.d - b.d) - a.half_width - b.half_width


@kernel
def faces(a: Record, b: Record) -> bool:
    """Whether `b` lies ahead of `a`, as `a` drives. Two cars that are exactly level face each other."""
    return (b.s - a.s) * a.direction >= 0


@inlined_kernel
def safe_longitudinal_gap(a: Record, b: Record) -> float:
    if a.direction == b.direction:
        if faces(a, b):
            return same_direction(a.speed, b.speed, a.rss, b.rss)
        return same_direction(b.speed, a.speed, b.rss, a.rss)
    if faces(a, b):
        return oncoming_reach(a.speed, a.rss, a.wrong_way) + oncoming_reach(b.speed, b.rss, b.wrong_way)
    return 0.0


@kernel
def safe_lateral_gap(a: Record, b: Record) -> float:
    side = 1.0 if b.d > a.d else -1.0
    return lateral(side * a.lat_speed, -side * b.lat_speed, a.rss, b.rss)


@inlined_kernel
def longitudinally_safe(a: Record, b: Record) -> bool:
    return longitudinal_gap(a, b) > safe_longitudinal_gap(a, b)


@inlined_kernel
def laterally_safe(a: Record, b: Record) -> bool:
    gap = lateral_gap(a, b)
    return gap > 0 and gap > safe_lateral_gap(a, b)


@inlined_kernel
def dangerous(a: Record, b: Record) -> bool:
    """Unsafe on both axes at once."""
    return not laterally_safe(a, b) and not longitudinally_safe(a, b)
