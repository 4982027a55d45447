"""Naive prediction (Definition 11) and evasive manoeuvres along lanes, for the search in manoeuvres.py.

Each road user moves along its own route and the two meet as rectangles in the world, so this serves a shared route,
crossing routes and pedestrians. A manoeuvre holds its accelerations, and straightens up before a lateral bound.
A vehicle gets as much of its lateral motion as a kinematic bicycle can.
"""

import math
from typing import NamedTuple

import numpy as np

from duecare.core.clock import TICK
from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Array
from duecare.core.units import Metres, MetresPerSecond, MetresPerSecond2, Radians
from duecare.road.lane import LaneSample
from duecare.road.rectangles import Rectangle, overlap
from duecare.road.route import RouteRecord, place
from duecare.road.steering import Bicycle, drivable, yaw_after
from duecare.rss.distances import stopping_distance
from duecare.rss.manoeuvres import Manoeuvre, Outcome, Rollout, evasion_search
from duecare.rss.response import Box
from duecare.rss.situation import Body

PLAN_TICKS = 60  # the paper's plan time T
SCRATCH = PLAN_TICKS + 1  # Rectangles that a search needs

_MARGIN = 0.25  # metres all round, within which a manoeuvre grazes
_ACCELS = (0.0, -0.2, -0.4, -0.6, -0.8, -1.0, 0.5, 1.0)  # shares of the limits
_SWERVES = (0.0, 0.5, -0.5, 1.0, -1.0)
_LATERAL_OPTIONS = len(_SWERVES) + 1  # the last only ends the drift
_LATERAL_EFFORT = 2.0  # 1 m/s² sideways is as harsh as this much lengthways


class OnRoute(NamedTuple):
    """A road user, with what it takes to place it in the world."""

    body: Body
    size: Rectangle  # only its length and width count
    route: RouteRecord
    samples: Array[LaneSample]  # of the road that the route is part of
    bicycle: Bicycle
    yaw: Radians  # of the body from the lane, positive where it points to larger d


class _State(NamedTuple):
    s: Metres
    d: Metres
    speed: MetresPerSecond
    lat_speed: MetresPerSecond
    yaw: Radians
    lane_heading: Radians


class _Threat(NamedTuple):
    me: OnRoute
    box: Box
    bounds: tuple[Metres, Metres]
    forecast: Array[Rectangle]  # the other at each tick, and then room for me


@kernel
def travel(speed: MetresPerSecond, accel: MetresPerSecond2) -> tuple[Metres, MetresPerSecond]:
    """The naive prediction of one tick, as distance and final speed: the acceleration holds, but ends at rest."""
    later = speed + accel * TICK
    if speed * later < 0 or (speed * accel < 0 and abs(later) < 1e-12):
        return -(speed**2) / (2 * accel), 0.0
    return (speed + later) / 2 * TICK, later


@kernel
def evade(
    me: OnRoute,
    other: OnRoute,
    box: Box,
    bounds: tuple[Metres, Metres],
    accel: MetresPerSecond2,
    lat_accel: MetresPerSecond2,
    scratch: Array[Rectangle],
) -> tuple[Outcome, MetresPerSecond2, MetresPerSecond2]:
    """Judge my command (`accel`, `lat_accel`) against the naive prediction of `other`, and better it if need be.

    A manoeuvre is legal if it keeps to `box`, and keeps the d of my centre within `bounds`. Returns CLEAR with the
    command, its lateral part trimmed to be legal; EVADE with the first tick of the mildest legal manoeuvre; or
    UNAVOIDABLE with the command as it came.
    """
    _predict(other, scratch)
    threat = _Threat(me, box, bounds, scratch)
    command = Manoeuvre(accel, _first_tick(threat, lat_accel), lat_accel, False, 0.0)
    outcome, best = _search(threat, command)
    if outcome in (Outcome.POSTPONE, Outcome.UNAVOIDABLE):  # at the speeds of a road, a later crash may be a worse one
        return Outcome.UNAVOIDABLE, accel, lat_accel
    return outcome, best.accel, best.lateral


@kernel
def _manoeuvre(threat: _Threat, number: int) -> Manoeuvre:
    me = threat.me.body
    params = me.rss
    share = _ACCELS[number // _LATERAL_OPTIONS]
    accel = share * (params.accel_max if share > 0 else params.brake_max)
    accel = min(max(accel, threat.box.accel_min), threat.box.accel_max)
    option = number % _LATERAL_OPTIONS
    ends_drift = option == len(_SWERVES)
    wanted = (-np.sign(me.lat_speed) if ends_drift else _SWERVES[option]) * params.lat_accel_max
    lat_accel = _in_box(threat.box, wanted)
    swerves = not ends_drift and wanted * lat_accel > 0
    effort = accel**2 + (_LATERAL_EFFORT * lat_accel) ** 2
    return Manoeuvre(accel, _first_tick(threat, lat_accel), lat_accel, swerves, effort)


@kernel
def _roll_out(threat: _Threat, manoeuvre: Manoeuvre) -> Rollout:
    """Only a swerve goes on past lateral rest."""
    me = threat.me.body
    size = threat.me.size
    state = _now(threat.me)
    lat_accel = manoeuvre.lateral
    wanted = manoeuvre.later_lateral
    grazes = False
    mine = threat.forecast[PLAN_TICKS]
    for tick in range(PLAN_TICKS):
        state = _after_a_tick(mine, threat.me, state, manoeuvre.accel, lat_accel)
        if state.lat_speed == 0 and not manoeuvre.swerves:
            wanted = 0.0
        lat_accel = _bounded(state.d, state.lat_speed, wanted, me.rss.lat_accel_max, threat.bounds)
        if overlap(mine, threat.forecast[tick]):
            return Rollout((tick + 1) * TICK, True)
        mine.length = size.length + 2 * _MARGIN
        mine.width = size.width + 2 * _MARGIN
        grazes = grazes or overlap(mine, threat.forecast[tick])
    return Rollout(math.inf, grazes)


_search = evasion_search(len(_ACCELS) * _LATERAL_OPTIONS, _manoeuvre, _roll_out)


@kernel
def _predict(other: OnRoute, forecast: Array[Rectangle]) -> None:
    state = _now(other)
    lat_accel = other.body.lat_accel
    for tick in range(PLAN_TICKS):
        if state.lat_speed == 0:  # the last tick's acceleration brought it to rest
            lat_accel = 0.0
        state = _after_a_tick(forecast[tick], other, state, other.body.accel, lat_accel)


@kernel
def _first_tick(threat: _Threat, lat_accel: MetresPerSecond2) -> MetresPerSecond2:
    me = threat.me.body
    return _in_box(threat.box, _bounded(me.d, me.lat_speed, lat_accel, me.rss.lat_accel_max, threat.bounds))


@kernel
def _in_box(box: Box, lat_accel: float) -> float:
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
def _now(user: OnRoute) -> _State:
    body = user.body
    lane_heading = place(user.route, user.samples, body.s, body.d)[2]
    return _State(body.s, body.d, body.speed, body.lat_speed, user.yaw, lane_heading)


@kernel
def _after_a_tick(
    rectangle: Rectangle, user: OnRoute, state: _State, accel: MetresPerSecond2, lat_accel: MetresPerSecond2
) -> _State:
    """Also puts `rectangle` where the road user then is."""
    direction = user.body.direction
    onward, speed = travel(state.speed, accel if state.speed > 0 else max(accel, 0.0))
    across, lat_speed = travel(state.lat_speed, lat_accel)
    across, lat_speed = drivable(user.bicycle, state.yaw, across, lat_speed, onward, speed)
    s = state.s + direction * onward
    d = state.d + across
    rectangle.length = user.size.length
    rectangle.width = user.size.width
    rectangle.x, rectangle.y, lane_heading, _ = place(user.route, user.samples, s, d)
    yaw = yaw_after(user.bicycle, state.yaw, across, onward, direction * (lane_heading - state.lane_heading))
    rectangle.heading = lane_heading + direction * yaw
    return _State(s, d, speed, lat_speed, yaw, lane_heading)
