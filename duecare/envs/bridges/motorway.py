"""Another simulator's straight motorway as our road. x runs along it, and y to the left from the centre of lane 0."""

import math
from functools import lru_cache
from typing import NamedTuple

from duecare.road.lane import Lane
from duecare.road.network import Road
from duecare.road.route import Route, StopLine

MAIN, RAMP = 0, 1  # routes
_RUN_OFF = 600.0  # the other simulator's road ends, but that is no reason to slow down
_TAPER_RADIUS = 400.0
_MEDIAN = 0.4  # the ramp's route is this much narrower than its lane, so that it meets the main one only at the taper


class Motorway(NamedTuple):
    length: float
    lanes: int
    lane_width: float
    speed_limit: float


@lru_cache(maxsize=8)
def road_of(motorway: Motorway, joins_by: float | None) -> Road:
    """With `joins_by`, a second route follows an acceleration lane, gives way, and is in lane 0 by that x."""
    length = motorway.length + _RUN_OFF
    width = motorway.lane_width
    limits = [(0.0, motorway.speed_limit)]
    main = Route(Lane.from_arcs([(length, 0.0)], width, spacing=10.0), limits, motorway.lanes)
    if joins_by is None:
        return Road([main])
    turn = math.acos(1 - width / (2 * _TAPER_RADIUS))
    bend = _TAPER_RADIUS * turn
    alongside = joins_by - 2 * _TAPER_RADIUS * math.sin(turn)
    arcs = [(alongside, 0.0), (bend, 1 / _TAPER_RADIUS), (bend, -1 / _TAPER_RADIUS), (length - joins_by, 0.0)]
    ramp = Lane.from_arcs(arcs, width - _MEDIAN, (0.0, -width, 0.0))
    return Road([main, Route(ramp, limits, lines=[StopLine(alongside + 8, 2 * bend, 0)])])
