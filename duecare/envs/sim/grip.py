"""Grip: what a bend leaves for braking, and how fast a bend may be entered so that enough is left.

A bend is entered so slowly that the braking and the lateral response which RSS may demand still fit beside the
cornering. These limits are the tyres', so they hold for those who ignore RSS too.
"""

import math

from duecare.core.clock import TICK
from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Array
from duecare.core.units import MetresPerSecond, MetresPerSecond2
from duecare.road.route import RoadRule, RouteRecord, radius_ahead, rule_at
from duecare.road.sweep import SWING
from duecare.rss.situation import Body

GRAVITY = 9.81
_USABLE = 0.94  # of the grip; the rest is for what lane coordinates leave out
_OUTER_LANE = 1.15  # the most by which cornering in another lane exceeds that on the reference line
_LEAST_CORNERING = 0.2  # of the grip, even if the RSS parameters alone would use it all


@kernel
def sure_of_grip_below(body: Body, route: RouteRecord, grip: MetresPerSecond2) -> MetresPerSecond:
    """The speed under which even the route's sharpest bend leaves all that the body's RSS parameters allow."""
    params = body.rss
    usable = _USABLE * grip
    along = route.stretch * max(params.brake_max, params.accel_max, params.brake_min, params.brake_min_correct)
    for_cornering = math.sqrt(max(usable**2 - along**2, 0.0)) - _sideways(body, usable)
    if for_cornering <= 0:
        return 0.0
    return math.sqrt(for_cornering / (_OUTER_LANE * route.curvature)) - params.accel_max * TICK


@kernel
def grip_limits(
    body: Body, route: RouteRecord, rules: Array[RoadRule], grip: MetresPerSecond2
) -> tuple[MetresPerSecond2, MetresPerSecond2]:
    """The least and the most acceleration along the lane for the next tick."""
    usable = _USABLE * grip
    sideways = _sideways(body, usable)
    response = max(body.rss.brake_min, body.rss.brake_min_correct)
    soon = body.speed + body.rss.accel_max * TICK
    later = body.s + body.direction * soon * TICK
    curvature = max(rule_at(route, rules, body.s).curvature, rule_at(route, rules, later).curvature)
    outer = 1 + curvature * abs(body.d)
    across = sideways + curvature * outer * soon**2
    along = max(math.sqrt(max(usable**2 - across**2, 0.0)) / outer, response)

    for_cornering = max(math.sqrt(max(usable**2 - response**2, 0.0)) - sideways, _LEAST_CORNERING * usable)
    # At speed² = this × radius_ahead, braking at `response` reaches every bend with no more cornering than that.
    per_metre = min(for_cornering / _OUTER_LANE, 2 * response)
    fastest = math.sqrt(per_metre * radius_ahead(route, rules, later, body.direction))
    return -along, min(along, max((fastest - body.speed) / TICK, -response))


@kernel
def _sideways(body: Body, usable: MetresPerSecond2) -> MetresPerSecond2:
    """Beside cornering. Braking hard takes lateral speed away too, along the slope that the body has room for."""
    return max(body.rss.lat_accel_max, (SWING + body.extra_swing) / body.half_length * usable)
