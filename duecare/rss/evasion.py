"""Naive prediction, and the search for a legal evasive manoeuvre.

Each road user moves along its own route and the two meet as rectangles in the world, so one search serves a shared
route, crossing routes and pedestrians. A manoeuvre holds its accelerations, and straightens up before a lateral bound.
"""

import math

import numpy as np

from duecare.core.clock import TICK
from duecare.core.jit.kernel import AnyRecord, kernel
from duecare.road.rectangles import overlap
from duecare.road.route import place
from duecare.rss.distances import stopping_distance

PLAN_TICKS = 60  # the paper's plan time T
SCRATCH = PLAN_TICKS + 1  # RECTANGLE records that a search needs
CLEAR, EVADE, UNAVOIDABLE = range(3)

_MARGIN = 0.25  # metres all round; a manoeuvre that passes closer is a last resort
_ACCELS = (0.0, -0.2, -0.4, -0.6, -0.8, -1.0, 0.5, 1.0)  # shares of the limits
_SWERVES = (0.0, 0.5, -0.5, 1.0, -1.0)
_LATERAL_EFFORT = 2.0  # 1 m/s² sideways is as harsh as this much lengthways
_GRAZE_COST = 1e6


@kernel
def travel(speed: float, accel: float) -> tuple[float, float]:
    """The naive prediction of one tick, as distance and final speed: the acceleration holds, but ends at rest."""
    later = speed + accel * TICK
    if speed * later < 0 or (speed * accel < 0 and abs(later) < 1e-12):
        return -(speed**2) / (2 * accel), 0.0
    return (speed + later) / 2 * TICK, later


@kernel
def evade(
    me: AnyRecord,
    box: AnyRecord,
    other: AnyRecord,
    my_route: AnyRecord,
    their_route: AnyRecord,
    samples: np.ndarray,
    mine: AnyRecord,
    theirs: AnyRecord,
    scratch: np.ndarray,
    accel: float,
    lat_accel: float,
    d_min: float,
    d_max: float,
    swing: float,
) -> tuple[int, float, float]:
    """Judge the command (`accel`, `lat_accel`) against the naive prediction of `other`, and better it if need be.

    Returns CLEAR with that command, its lateral part trimmed to the bounds and the box; EVADE with the first tick of
    the mildest legal manoeuvre; or UNAVOIDABLE with the command as it came.
    Of the RECTANGLEs `mine` and `theirs` only the sizes count. My centre keeps between `d_min` and `d_max`.
    A body yaws with its lateral speed until its ends are `swing` metres out of line.
    """
    _predict(other, their_route, samples, theirs, swing, scratch)
    params = me.rss
    bounds = (d_min, d_max)
    first = _in_box(box, _bounded(me.d, me.lat_speed, lat_accel, params.lat_accel_max, bounds))
    if _risk(me, my_route, samples, mine, swing, scratch, accel, first, lat_accel, False, bounds) < math.inf:
        return CLEAR, accel, first
    least = math.inf
    best_accel = accel
    best_lat_accel = lat_accel
    for share in _ACCELS:
        onward = share * (params.accel_max if share > 0 else params.brake_max)
        onward = min(max(onward, box.accel_min), box.accel_max)
        for option in range(len(_SWERVES) + 1):
            if option < len(_SWERVES):
                wanted = _SWERVES[option] * params.lat_accel_max
            else:  # only end the drift
                wanted = -np.sign(me.lat_speed) * params.lat_accel_max
            sideways = _in_box(box, wanted)
            swerves = option < len(_SWERVES) and wanted * sideways > 0
            cost = onward**2 + (_LATERAL_EFFORT * sideways) ** 2
            if cost < least:
                first = _in_box(box, _bounded(me.d, me.lat_speed, sideways, params.lat_accel_max, bounds))
                cost += _risk(me, my_route, samples, mine, swing, scratch, onward, first, sideways, swerves, bounds)
                if cost < least:
                    least = cost
                    best_accel = onward
                    best_lat_accel = first
    return EVADE if least < math.inf else UNAVOIDABLE, best_accel, best_lat_accel


@kernel
def _in_box(box: AnyRecord, lat_accel: float) -> float:
    return min(max(lat_accel, -box.right_max), box.left_max)


@kernel
def _bounded(d: float, lat_speed: float, lat_accel: float, brake: float, bounds: tuple[float, float]) -> float:
    """`lat_accel`, unless another tick of it would leave no room to stop within the bounds."""
    side = np.sign(lat_speed if lat_speed != 0 else lat_accel)
    room = bounds[1] - d if side > 0 else d - bounds[0]
    if side != 0 and stopping_distance(side * lat_speed, TICK, side * lat_accel, brake) > room:
        return -side * brake if lat_speed != 0 else 0.0
    return lat_accel


@kernel
def _predict(
    body: AnyRecord, route: AnyRecord, samples: np.ndarray, size: AnyRecord, swing: float, path: np.ndarray
) -> None:
    s = body.s
    d = body.d
    speed = body.speed
    lat_speed = body.lat_speed
    lat_accel = body.lat_accel
    if lat_speed == 0:  # the last tick's acceleration brought it to rest
        lat_accel = 0.0
    for tick in range(PLAN_TICKS):
        onward, speed = travel(speed, body.accel if speed > 0 else max(body.accel, 0.0))
        across, lat_speed = travel(lat_speed, lat_accel)
        s = s + body.direction * onward
        d = d + across
        lat_accel = lat_accel if lat_speed != 0 else 0.0
        path[tick].length = size.length
        path[tick].width = size.width
        _pose(path[tick], route, samples, s, d, body.direction * lat_speed / max(speed, 1.0), swing)


@kernel
def _risk(
    me: AnyRecord,
    route: AnyRecord,
    samples: np.ndarray,
    size: AnyRecord,
    swing: float,
    path: np.ndarray,
    accel: float,
    first_lat_accel: float,
    lat_accel: float,
    swerves: bool,
    bounds: tuple[float, float],
) -> float:
    """Infinite if the manoeuvre hits `path`, large if it grazes it, else 0. Only a swerve goes on past lateral rest."""
    s = me.s
    d = me.d
    speed = me.speed
    lat_speed = me.lat_speed
    risk = 0.0
    now = first_lat_accel
    body = path[PLAN_TICKS]
    for tick in range(PLAN_TICKS):
        onward, speed = travel(speed, accel if speed > 0 else max(accel, 0.0))
        across, lat_speed = travel(lat_speed, now)
        s = s + me.direction * onward
        d = d + across
        if lat_speed == 0 and not swerves:
            lat_accel = 0.0
        now = _bounded(d, lat_speed, lat_accel, me.rss.lat_accel_max, bounds)
        body.length = size.length
        body.width = size.width
        _pose(body, route, samples, s, d, me.direction * lat_speed / max(speed, 1.0), swing)
        if overlap(body, path[tick]):
            return math.inf
        body.length = size.length + 2 * _MARGIN
        body.width = size.width + 2 * _MARGIN
        if overlap(body, path[tick]):
            risk = _GRAZE_COST
    return risk


@kernel
def _pose(
    rectangle: AnyRecord, route: AnyRecord, samples: np.ndarray, s: float, d: float, yaw: float, swing: float
) -> None:
    rectangle.x, rectangle.y, heading, _ = place(route, samples, s, d)
    most = 2 * swing / rectangle.length
    rectangle.heading = heading + min(max(yaw, -most), most)
