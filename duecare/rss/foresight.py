"""Braking for what lies ahead of a dangerous situation: a lane that ends, a junction that would lock, a red light."""

import math
from collections.abc import Sequence

import numpy as np

from duecare.core.units import Metres, Seconds
from duecare.rss.encounter import PATIENCE, STANDING, in_line
from duecare.rss.road_user import size_of
from duecare.rss.sweeps import Sweep, horizon, reach
from duecare.rss.ways import SAME_ROAD

_WALKING_PACE = 1.0  # m/s, at which a lane cannot bend far before one stops
_WAITING_ROOM = 1.0  # metres
_HEADWAY = 2.0  # seconds within which one with priority counts as arriving
_ALIKE = 0.9  # the least cosine between two on one road
_ABREAST = 3.0  # metres along the road within which two lanes end at one place


def must_stop_within(me: Sweep, metres: Metres, period: Seconds) -> bool:
    """Whether it is time to brake, and not too late."""
    motion = me.motion
    in_time = motion.speed**2 / (2 * motion.brake_min) < metres
    return in_time and reach(motion._replace(delay=motion.delay + period)) + _WAITING_ROOM >= metres


def may_meet_off_lane(me: Sweep, other: Sweep) -> bool:
    """The plain stopping bound, for a pair of which one cannot stop before its lane ends. The road may go anywhere."""
    if me.user.speed < _WALKING_PACE or me.user.lane is other.user.lane:
        return False
    return _may_reach(me, other) or (_may_reach(other, me) and _approaches(me, _lane_end(other)[0]))


def _lane_end(sweep: Sweep) -> tuple[complex, complex]:
    """The point, and the direction there."""
    way = sweep.places[: sweep.places["rest"][0] + 1]
    place = way[np.abs(way["s"] - sweep.prospect.lane_end).argmin()]
    return complex(place["x"], place["y"]), complex(place["cos"], place["sin"])


def _approaches(sweep: Sweep, point: complex) -> bool:
    return ((point - sweep.centre) / sweep.facing).real > 0


def _may_reach(one: Sweep, other: Sweep) -> bool:
    beyond = one.reach - one.prospect.lane_end
    if beyond <= 0:
        return False
    end, onward = _lane_end(one)
    if ((other.centre - end) / onward).real < -size_of(other.user)[0] / 2:
        return False
    bodies = (math.hypot(*size_of(one.user)) + math.hypot(*size_of(other.user))) / 2
    room = abs(other.centre - end) - bodies - other.reach * _approaches(other, end)
    return room <= beyond and (_may_turn_across(other, end, onward) or not _on_one_road(one, other))


def _may_turn_across(other: Sweep, end: complex, onward: complex) -> bool:
    """Whether a lane that ends here may go on across an oncoming road user. A junction cuts the lanes of both
    directions, so there is none where the other's lane runs on past this end."""
    lane = other.user.lane
    if lane is None or (other.facing / onward).real > -_ALIKE:
        return False
    s, _ = lane.to_lane(end.real, end.imag)
    return not _ABREAST < s < lane.length - _ABREAST


def _on_one_road(one: Sweep, other: Sweep) -> bool:
    """Whether the other is on or beside a way that the scene's lanes show."""
    for way in one.prospect.ways:
        nearest = np.abs(way.points - other.centre).argmin()
        along = np.exp(1j * way.headings[nearest])
        offset = (other.centre - way.points[nearest]) / along
        if abs(offset.real) < 1 and abs(offset.imag) < SAME_ROAD and abs((other.facing / along).real) > _ALIKE:
            return True
    return False


class Turns:
    """Pairs alone would let three or four drive in until each blocks the next. So they enter a junction in one order:
    those who can no longer stop, then by priority, then whoever is nearest to having to brake."""

    def __init__(self, period: Seconds) -> None:
        self._period = period
        self._stood = 0

    def waits_for(self, me: Sweep, others: Sequence[Sweep]) -> Sweep | None:
        """The one for whom the ego must now stop short of every way that crosses its own."""
        crossing = [other for other in others if _cross(me, other)]
        if not crossing or not must_stop_within(me, _entry(me, crossing), self._period):
            self._stood = 0
            return None
        ranks = {one: _rank(one, [me, *others]) for one in (me, *crossing)}
        before = [other for other in crossing if ranks[other] < ranks[me]]
        self._stood = self._stood + 1 if all(other.user.speed < STANDING for other in crossing) else 0
        if self._stood * self._period >= 2 * PATIENCE * len(before):
            return None
        return min(before, key=ranks.__getitem__)


def _cross(a: Sweep, b: Sweep) -> bool:
    if a is b or abs(a.centre - b.centre) > horizon(a.user) + horizon(b.user):
        return False
    return a.view(b).enter < math.inf and not in_line(a.view(b), b.view(a))


def _entry(one: Sweep, crossing: Sequence[Sweep]) -> Metres:
    return min((one.view(other).enter for other in crossing), default=math.inf)


def _rank(one: Sweep, everyone: Sequence[Sweep]) -> tuple[float, ...]:
    entry = _entry(one, [other for other in everyone if _cross(one, other)])
    spare = entry - one.reach
    can_stop = one.motion.speed**2 / (2 * one.motion.brake_min) < entry
    distant = spare > 3 * _WAITING_ROOM + _HEADWAY * one.motion.speed
    return can_stop, distant, -one.prospect.priority, spare, one.user.x, one.user.y
