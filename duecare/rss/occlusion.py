"""Caution toward what cannot be seen.

Any hidden spot may hold a road user, but none above the reasonable speed there (the first kind of unreasonable
situation), and none that the visible traffic ahead has failed to keep its distance from (the second kind). In return,
nobody may exceed the reasonable speed.
"""

from duecare.core.jit.kernel import kernel
from duecare.road.conflicts import Zone
from duecare.rss.distances import stopping_distance
from duecare.rss.params import ParamsRecord
from duecare.rss.response import NOBODY, Box, Rule, limit_accel
from duecare.rss.situation import Body


@kernel
def reach_after_a_tick(speed: float, params: ParamsRecord, tick: float) -> float:
    """The stopping distance of one who first drives freely for a tick."""
    return stopping_distance(speed, params.response_time + tick, params.accel_max, params.brake_min)


@kernel
def watch_from(zone: Zone, top_speed: float, hidden: ParamsRecord, tick: float) -> float:
    """The s on the other route before which a hidden user, with parameters `hidden`, can still stop short."""
    return zone.enter - reach_after_a_tick(top_speed, hidden, tick)


@kernel
def mind_the_hidden(box: Box, me: Body, zone_at: float, tick: float) -> None:
    """Stay able to stop before a zone whose approach is not all in view."""
    if reach_after_a_tick(me.speed, me.rss, tick) >= zone_at - me.s - me.half_length:
        limit_accel(box, -me.rss.brake_min, NOBODY, Rule.HIDDEN_ROAD_USER)


@kernel
def keep_reasonable_speed(box: Box, me: Body, top_speed: float, tick: float) -> None:
    """`top_speed` is the lowest that applies within the next tick."""
    limit_accel(box, max((top_speed - me.speed) / tick, -me.rss.brake_min), NOBODY, Rule.REASONABLE_SPEED)


@kernel
def stop_within_range(box: Box, me: Body, sensor_range: float, tick: float) -> None:
    """Something may stand just beyond the range of the sensors."""
    if reach_after_a_tick(me.speed, me.rss, tick) >= sensor_range:
        limit_accel(box, -me.rss.brake_min, NOBODY, Rule.SENSOR_RANGE)
