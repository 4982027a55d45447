"""Meeting oncoming traffic. Nobody reverses, so two who stop nose to nose stay there, which RSS does nothing against.

So drivers stop far enough apart for the one who is out of its lane to steer back. Traffic keeps to the right.
"""

import math

from duecare.core.clock import TICK
from duecare.core.jit.kernel import kernel
from duecare.core.jit.leaving_out import left_out_for
from duecare.core.units import Metres, MetresPerSecond
from duecare.envs.sim.state import Motorway, Style, World
from duecare.rss.distances import lateral
from duecare.rss.response import NOBODY
from duecare.rss.situation import Body, faces, lateral_gap, longitudinal_gap, safe_longitudinal_gap

_SLOPE = 0.12  # metres sideways per metre ahead: half of what a car can do at walking pace
_TO_STRAIGHTEN = 8.0  # metres
_CREEPING = 2.0  # m/s
_AT_REST = 0.3
_PULLED_OVER = 0.2  # lane widths
_LAST_MOMENT, _LAST_METRES = 3.0, 40.0  # seconds and metres before meeting, at which a harsh driver swerves back
_OUT_OF_THE_WAY = 200.0  # metres from one who is on the wrong side, within which nobody takes the lane that it needs


@left_out_for(Motorway)
@kernel
def swerve_back(world: World, who: int, lane_width: Metres) -> None:
    """End a harsh driver's swerve toward the oncoming lane, as late as it can."""
    body = world.bodies[who]
    driver = world.drivers[who]
    if _out_of_lane(body, driver.aim, lane_width) <= 0:
        return
    for other in world.bodies:
        if not _comes_toward(body, other):
            continue
        near = _LAST_MOMENT * (body.speed + other.speed) + _LAST_METRES
        if _out_of_lane(other, other.d, lane_width) > lane_width / 2:
            near = max(near, _OUT_OF_THE_WAY)
        if longitudinal_gap(body, other) < near:
            driver.aim = _own_lane(body, lane_width)


@left_out_for(Motorway)
@kernel
def leave_room(world: World, who: int, lane_width: Metres) -> None:
    """Slow down for anyone who comes head-on. Of the two, only one who can get back drives on."""
    body = world.bodies[who]
    driver = world.drivers[who]
    other, top_speed = _head_on(world, who)
    if other == NOBODY or longitudinal_gap(body, world.bodies[other]) > _OUT_OF_THE_WAY:
        return
    behind_leader = max(_speed_to_get_in_line(world, who, lane_width), _CREEPING)
    if body.speed + max(driver.accel, 0.0) * TICK < min(top_speed, behind_leader) and top_speed > _CREEPING:
        return
    gets_back = _has_to_get_back(body, world.bodies[other], lane_width) and _shut_out_by(world, who) == NOBODY
    driver.aim = body.d  # one who stops while it steers is left askew, and takes more room
    if gets_back:
        driver.aim = _own_lane(body, lane_width) - body.direction * _PULLED_OVER * lane_width
        top_speed = max(top_speed, _CREEPING)
    top_speed = min(top_speed, behind_leader)
    hardest = body.rss.brake_max if driver.style == Style.HARSH else body.rss.brake_min
    driver.accel = min(driver.accel, max((top_speed - body.speed) / TICK, -hardest))


@kernel
def leaves_room_for(world: World, who: int, lane_width: Metres) -> int:
    """Whom a driver that stands is waiting for on that account, or NOBODY."""
    other, top_speed = _head_on(world, who)
    if top_speed > _CREEPING:
        return NOBODY
    if _has_to_get_back(world.bodies[who], world.bodies[other], lane_width):
        return _shut_out_by(world, who)
    return other


@kernel
def _head_on(world: World, who: int) -> tuple[int, MetresPerSecond]:
    """The most pressing of those that it could not pass, and the speed from which it still stops with room between."""
    body = world.bodies[who]
    nearest = NOBODY
    least = math.inf
    for other in world.bodies:
        if not _comes_toward(body, other):
            continue
        overlap = lateral(0.0, 0.0, body.rss, other.rss) - lateral_gap(body, other)
        room = _TO_STRAIGHTEN + overlap / _SLOPE
        spare = longitudinal_gap(body, other) - room - other.speed**2 / (2 * other.rss.brake_min)
        if overlap >= 0 and spare < least:
            nearest = other.id
            least = spare
    return nearest, math.sqrt(2 * body.rss.brake_min * max(least, 0.0))


@kernel
def _speed_to_get_in_line(world: World, who: int, lane_width: Metres) -> MetresPerSecond:
    """The speed that leaves one who is out of its lane the room to get back behind those ahead, should they stop."""
    body = world.bodies[who]
    out = _out_of_lane(body, body.d, lane_width)
    least = math.inf
    if out > _PULLED_OVER * lane_width:
        for other in world.bodies:
            if other.direction == body.direction and faces(body, other) and longitudinal_gap(body, other) > 0:
                least = min(least, longitudinal_gap(body, other) + other.speed**2 / (2 * other.rss.brake_max))
    return math.sqrt(2 * body.rss.brake_min * max(least - _TO_STRAIGHTEN - out / _SLOPE, 0.0))


@kernel
def _shut_out_by(world: World, who: int) -> int:
    """Who is beside it, on the side of its own lane, or NOBODY. One who stands behind it is letting it in."""
    body = world.bodies[who]
    for other in world.bodies:
        if other.direction != body.direction or (body.d - other.d) * body.direction <= 0:
            continue
        beside = lateral_gap(body, other) > 0 and longitudinal_gap(body, other) < safe_longitudinal_gap(body, other)
        if beside and (faces(body, other) or other.speed > _AT_REST):
            return other.id
    return NOBODY


@kernel
def _has_to_get_back(body: Body, other: Body, lane_width: Metres) -> bool:
    """Whether it is well out of the middle of its lane, or farther out than the other."""
    mine = _out_of_lane(body, body.d, lane_width) + body.extra_swing
    theirs = _out_of_lane(other, other.d, lane_width) + other.extra_swing
    return mine >= min(theirs, _PULLED_OVER * lane_width)


@kernel
def _comes_toward(body: Body, other: Body) -> bool:
    return other.direction != body.direction and faces(body, other) and longitudinal_gap(body, other) > 0


@kernel
def _own_lane(body: Body, lane_width: Metres) -> Metres:
    return 0.0 if body.direction > 0 else lane_width


@kernel
def _out_of_lane(body: Body, d: Metres, lane_width: Metres) -> Metres:
    """How far `d` lies from the middle of the body's own lane, toward the oncoming one."""
    return (d - _own_lane(body, lane_width)) * body.direction
