"""Whether two road users on one road geometry are in a dangerous situation."""

from enum import IntEnum

from duecare.core.jit.kernel import inlined_kernel, kernel
from duecare.core.jit.records import Int8, Int16, Int32, Record
from duecare.core.units import Metres, MetresPerSecond, MetresPerSecond2
from duecare.rss.distances import lateral, oncoming_reach, same_direction
from duecare.rss.params import ParamsRecord


class Kind(IntEnum):
    """What a road user is."""

    CAR = 0
    TRUCK = 1
    PEDESTRIAN = 2


KINDS = tuple(kind.name.lower() for kind in Kind)


class Body(Record):
    """A road user in lane coordinates, all in metres."""

    s: Metres
    d: Metres  # to the left
    speed: MetresPerSecond  # along `direction`, never negative
    lat_speed: MetresPerSecond  # to the left
    accel: MetresPerSecond2  # mean over the last tick
    lat_accel: MetresPerSecond2
    half_length: Metres  # of the room that the body takes along s, yaw and bends included
    half_width: Metres
    extra_swing: Metres  # the part of `half_width` that a simulated vehicle has claimed to yaw in
    rss: ParamsRecord
    id: Int32
    route: Int16
    kind: Kind
    direction: Int8  # +1 toward larger s, -1 against; in a scene, 0 for one that crosses the route
    wrong_way: bool  # against the direction of the lane that it is in


@kernel
def longitudinal_gap(a: Body, b: Body) -> float:
    """Metres between the bodies along s; negative if they overlap on that axis."""
    return abs(a.s - b.s) - a.half_length - b.half_length


@kernel
def lateral_gap(a: Body, b: Body) -> float:
    """Metres between the bodies along d; negative if they overlap on that axis."""
    return abs(a.d - b.d) - a.half_width - b.half_width


@kernel
def faces(a: Body, b: Body) -> bool:
    """Whether `b` lies ahead of `a`, as `a` drives. Two cars that are exactly level face each other."""
    return (b.s - a.s) * a.direction >= 0


@inlined_kernel
def safe_longitudinal_gap(a: Body, b: Body) -> float:
    """Definitions 1 and 2, in metres. Two who drive away from one another need none."""
    if a.direction == b.direction:
        if faces(a, b):
            return same_direction(a.speed, b.speed, a.rss, b.rss)
        return same_direction(b.speed, a.speed, b.rss, a.rss)
    if faces(a, b):
        return oncoming_reach(a.speed, a.rss, a.wrong_way) + oncoming_reach(b.speed, b.rss, b.wrong_way)
    return 0.0


@kernel
def safe_lateral_gap(a: Body, b: Body) -> float:
    """Definition 6, in metres."""
    side = 1.0 if b.d > a.d else -1.0
    return lateral(side * a.lat_speed, -side * b.lat_speed, a.rss, b.rss)


@inlined_kernel
def longitudinally_safe(a: Body, b: Body) -> bool:
    """Whether the gap along s is more than the safe one."""
    return longitudinal_gap(a, b) > safe_longitudinal_gap(a, b)


@inlined_kernel
def laterally_safe(a: Body, b: Body) -> bool:
    """Whether the gap along d is more than the safe one."""
    gap = lateral_gap(a, b)
    return gap > 0 and gap > safe_lateral_gap(a, b)


@inlined_kernel
def dangerous(a: Body, b: Body) -> bool:
    """Unsafe on both axes at once."""
    return not laterally_safe(a, b) and not longitudinally_safe(a, b)
