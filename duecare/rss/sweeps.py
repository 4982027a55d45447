"""The ground that a body sweeps along its ways, and where two such sweeps touch.

This is the paper's test for routes of different geometry, with zones made of the two bodies themselves. It holds for
any two lanes, since each road user is measured in true metres along its own path and they meet in the world.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from duecare.core.jit.kernel import kernel, opaque
from duecare.core.jit.records import Array, Record
from duecare.core.units import Metres, MetresPerSecond, MetresPerSecond2, Seconds, Unitless
from duecare.road.sweep import REAR_AXLE
from duecare.rss.distances import stopping_distance
from duecare.rss.road_user import RoadUser, params_of, size_of
from duecare.rss.ways import Prospect, Way

_STEP = 0.25  # metres from one place on a way to the next
_LOOK_BEYOND = 30.0  # metres past its stop, so that one waits before a junction and not inside it
_CROSSING = 0.7  # the cosine below which two headings cross
_LEAST_SLIP = 0.03  # radians; any less might hide a drift at speed
_SAME_PLACE = 0.15  # metres
_COARSE = 16  # places to a stride, in a first search
_SETTLES = 1.0  # metres in which a body that points along its path takes up a new heading


class Place(Record):
    """A rectangle that holds the body once it has gone `s` along a way."""

    s: Metres
    x: Metres
    y: Metres
    cos: Unitless
    sin: Unitless
    half_length: Metres
    half_width: Metres
    half_lane: Metres
    drift: MetresPerSecond  # off this way, to its left
    rest: int  # how many more places this way has


class Motion(NamedTuple):
    """The bounds on how a road user moves while it responds."""

    speed: MetresPerSecond
    delay: Seconds  # until it brakes
    accel: MetresPerSecond2
    brake_min: MetresPerSecond2
    brake_max: MetresPerSecond2
    lat_delay: Seconds
    lat_accel: MetresPerSecond2
    lat_brake: MetresPerSecond2
    margin: Metres  # on each side


class View(NamedTuple):
    """How one road user's sweep meets another's."""

    free: bool  # it may go on as far as it looks, if the other responds
    clear: bool  # the same, as far as its own stop
    passes: bool  # it gets everywhere first, if both hold their speeds
    enter: Metres  # until it is on the other's way; infinite if it never is
    gap: Metres  # until it touches the other where that is now
    at_end: bool  # it is on the other's way where it stops looking
    along: Unitless  # the cosine between the two where they would meet soonest
    side: int  # on which the other is there: +1 left, -1 right, 0 in line or crossing


UNTOUCHED = View(True, True, True, math.inf, math.inf, False, 1.0, 0)


def horizon(user: RoadUser) -> Metres:
    """How far it looks along its ways."""
    p = params_of(user)
    brake = min(p.brake_min, p.brake_min_correct)
    return float(stopping_distance(float(user.speed), p.response_time, p.accel_max, brake)) + _LOOK_BEYOND


class Sweep:
    """One road user at one moment, on all its ways."""

    def __init__(self, user: RoadUser, prospect: Prospect) -> None:
        self.user = user
        self.prospect = prospect
        self.centre = complex(user.x, user.y)
        self.facing = complex(math.cos(user.heading), math.sin(user.heading))
        p = params_of(user)
        lengthways = (p.response_time, p.accel_max, p.brake_min, p.brake_max)
        sideways = (p.response_time, p.lat_accel_max, p.lat_brake_min, p.mu / 2)
        self.motion = Motion(*map(float, (user.speed, *lengthways, *sideways)))
        self.reach = float(reach(self.motion))
        self._views: dict[Sweep, View] = {}

    @cached_property
    def places(self) -> Array[Place]:
        """Way after way, each from where it parts from those before it."""
        ways = [self._places_on(way) for way in self.prospect.ways]
        own = [ways[0]]
        for way in ways[1:]:
            shared = 0
            for earlier in own:
                shared += _absorb(earlier, way[shared:])
            own.append(way[shared:])
        return np.concatenate([opaque(way) for way in own]).view(Place.dtype)  # type: ignore[return-value]

    def drift(self, way: Way) -> MetresPerSecond:
        """To its left. In a sharp bend a body points outward of its path, and that is no drift."""
        yaw = math.remainder(self.user.heading - way.headings[0], math.tau)
        slip = -math.asin(min(max(REAR_AXLE * size_of(self.user)[0] * way.bend, -1), 1))
        if abs(slip) > _LEAST_SLIP:
            yaw -= min(max(yaw, min(slip, 0)), max(slip, 0))
        return round(self.user.speed * math.sin(yaw), 6)

    def view(self, other: "Sweep") -> View:
        """With each one's whole response time, and a lane's width kept free where they cross."""
        if other not in self._views:
            self._views[other] = View(*_look(self.places, self.motion, other.places, other.motion, True))
        return self._views[other]

    def close_view(self, mine: Motion, other: "Sweep", theirs: Motion) -> View:
        """With no room to spare, for a pair that is in danger already."""
        return View(*_look(self.places, mine, other.places, theirs, False))

    def _places_on(self, way: Way) -> Array[Place]:
        metres = 1.5 * self.reach + 1 if way.spread else horizon(self.user)
        points = np.append(way.points, way.points[-1] + metres * np.exp(1j * way.headings[-1]))
        along = np.concatenate([[0.0], np.cumsum(np.abs(np.diff(points)))])
        s = np.arange(0, metres, _STEP)
        places = Place.zeros(len(s))
        places["half_lane"] = way.width / 2
        places["drift"] = self.drift(way)
        path = np.interp(s, along, points), np.interp(s, along[:-1], way.headings)
        _lay_out(places, *path, float(self.user.heading), *size_of(self.user), way.spread)
        return places


@kernel
def reach(motion: Motion) -> Metres:
    """The farthest that it goes before it stands."""
    return stopping_distance(motion.speed, motion.delay, motion.accel, motion.brake_min)


@kernel
def _lay_out(
    places: Array[Place],
    points: np.ndarray,
    headings: np.ndarray,
    heading: float,
    length: float,
    width: float,
    spread: float,
) -> None:
    """Each place holds both a body that points along its path and one whose rear axle trails."""
    pointing = heading
    trailing = heading
    for index in range(len(places)):
        place = places[index]
        place.s = index * _STEP
        place.rest = len(places) - 1 - index
        place.x = points[index].real
        place.y = points[index].imag
        place.cos = math.cos((pointing + trailing) / 2)
        place.sin = math.sin((pointing + trailing) / 2)
        doubt = abs(math.sin((pointing - trailing) / 2)) + min(spread * place.s, 1.0)
        place.half_length = (length + width * doubt) / 2
        place.half_width = (width + length * doubt) / 2 + min(spread * place.s**2 / 2, place.s)
        pointing += math.sin(headings[min(index + 4, len(places) - 1)] - pointing) * _STEP / _SETTLES
        trailing += math.sin(headings[index] - trailing) * _STEP / max(REAR_AXLE * length, _SETTLES)


@kernel
def _absorb(places: Array[Place], way: Array[Place]) -> int:
    """Widen `places` to hold the start of `way`, as long as the two nearly agree. Returns for how many they do."""
    if len(places) == 0 or len(way) == 0 or way[0].s < places[0].s:
        return 0
    first = round((way[0].s - places[0].s) / _STEP)
    count = 0
    while count < min(len(way), len(places) - first):
        a = places[first + count]
        b = way[count]
        turn = math.hypot(a.cos - b.cos, a.sin - b.sin)
        apart = math.hypot(a.x - b.x, a.y - b.y)
        if apart + turn * b.half_length > _SAME_PLACE or abs(a.drift - b.drift) > _SAME_PLACE:
            break
        a.half_length = max(a.half_length, b.half_length + apart + turn * b.half_width)
        a.half_width = max(a.half_width, b.half_width + apart + turn * b.half_length)
        count += 1
    return count


@kernel
def _radius(places: Array[Place], motion: Motion) -> Metres:
    """Of a circle about its centre that holds any of them."""
    most = 0.0
    for place in places:
        shift, half_width = _widened(place, motion, True)
        most = max(most, (place.half_length + _STEP) ** 2 + (half_width + abs(shift)) ** 2)
    return math.sqrt(most)


@kernel
def _nearest(here: Place, theirs: Array[Place]) -> Metres:
    """No more than the distance between centres."""
    least = math.inf
    index = 0
    while index < len(theirs):
        there = theirs[index]
        least = min(least, (there.x - here.x) ** 2 + (there.y - here.y) ** 2)
        index += max(min(_COARSE, there.rest), 1)
    return math.sqrt(least) - _COARSE * _STEP / 2


@kernel
def _look(
    mine: Array[Place], me: Motion, theirs: Array[Place], they: Motion, roomy: bool
) -> tuple[bool, bool, bool, float, float, bool, float, int]:
    """The fields of a View. A roomy look also covers the ground between one place and the next."""
    slack = _STEP / 2 if roomy else 0.0
    my_reach = reach(me) + _STEP
    free = clear = passes = True
    at_end = False
    enter = gap = soonest = math.inf
    along = 1.0
    side = 0
    radii = _radius(mine, me) + _radius(theirs, they)
    row = 0
    while row < len(mine):
        here = mine[row]
        if row % _COARSE == 0:
            spare = int((_nearest(here, theirs) - radii) / (_COARSE * _STEP)) * _COARSE
            if spare > 0:
                row += min(spare, here.rest + 1)
                continue
        row += 1
        index = _first_touch(here, me, theirs, they, roomy)
        if index < 0:
            continue
        there = theirs[index]
        arrives = _earliest(they, there.s - slack)
        if arrives < math.inf and arrives <= _latest(me, here.s + slack):
            free = False
            clear = clear and here.s > my_reach
        passes = passes and here.s * they.speed < there.s * me.speed
        enter = min(enter, here.s)
        at_end = at_end or here.rest == 0
        if there.s == 0:
            gap = min(gap, here.s)
        if here.s + there.s < soonest:
            soonest = here.s + there.s
            along = here.cos * there.cos + here.sin * there.sin
            left = (there.y - here.y) * here.cos - (there.x - here.x) * here.sin
            beside = abs(along) > _CROSSING and abs(left) > (here.half_width + there.half_width) / 2
            side = (1 if left > 0 else -1) if beside else 0
    return free, clear, passes, enter, gap, at_end, along, side


@kernel
def _first_touch(here: Place, me: Motion, theirs: Array[Place], they: Motion, roomy: bool) -> int:
    """The place that the other gets to soonest, of those that touch `here`, or -1."""
    first = -1
    start = 0
    while start < len(theirs):
        end = start + theirs[start].rest + 1
        index = start
        while index < end and (first < 0 or theirs[index].s < theirs[first].s):
            apart = _apart(here, me, theirs[index], they, roomy)
            if apart <= 0:
                first = index
                break
            index += max(int((apart - 1) / (2.5 * _STEP)), 1)  # no corner moves farther in a step
        start = end
    return first


@kernel
def _apart(a: Place, me: Motion, b: Place, they: Motion, roomy: bool) -> Metres:
    """No more than the distance between two places, each widened by its lateral reach."""
    cos = abs(a.cos * b.cos + a.sin * b.sin)
    sin = abs(a.cos * b.sin - a.sin * b.cos)
    whole_lane = roomy and cos < _CROSSING
    a_shift, a_width = _widened(a, me, whole_lane)
    b_shift, b_width = _widened(b, they, whole_lane)
    ends = _STEP / 2 if roomy else _STEP / 5
    a_length = a.half_length + ends
    b_length = b.half_length + ends
    x = b.x - b_shift * b.sin - a.x + a_shift * a.sin
    y = b.y + b_shift * b.cos - a.y - a_shift * a.cos
    return max(
        abs(x * a.cos + y * a.sin) - a_length - b_length * cos - b_width * sin,
        abs(y * a.cos - x * a.sin) - a_width - b_length * sin - b_width * cos,
        abs(x * b.cos + y * b.sin) - b_length - a_length * cos - a_width * sin,
        abs(y * b.cos - x * b.sin) - b_width - a_length * sin - a_width * cos,
    )


@kernel
def _widened(place: Place, motion: Motion, whole_lane: bool) -> tuple[Metres, Metres]:
    """How far its middle moves to the left, and its half width."""
    body = place.half_width + motion.margin
    least = max(place.half_lane, body) if whole_lane else body
    left = max(body + stopping_distance(place.drift, motion.lat_delay, motion.lat_accel, motion.lat_brake), least)
    right = max(body + stopping_distance(-place.drift, motion.lat_delay, motion.lat_accel, motion.lat_brake), least)
    return (left - right) / 2, (left + right) / 2


@kernel
def _earliest(motion: Motion, metres: Metres) -> Seconds:
    """When it can have gone so far, if it responds as late as it may."""
    if metres <= 0:
        return 0.0
    if metres > reach(motion):
        return math.inf
    peak = motion.speed + motion.accel * motion.delay
    responding = (motion.speed + peak) / 2 * motion.delay
    if metres <= responding:
        return _time_for(metres, motion.speed, motion.accel)
    return motion.delay + _time_for(metres - responding, peak, -motion.brake_min)


@kernel
def _latest(motion: Motion, metres: Metres) -> Seconds:
    """When it must have gone so far, even if it brakes its hardest."""
    if 2 * motion.brake_max * metres >= motion.speed**2:
        return math.inf
    return _time_for(metres, motion.speed, -motion.brake_max)


@kernel
def _time_for(metres: Metres, speed: MetresPerSecond, accel: MetresPerSecond2) -> Seconds:
    return 2 * metres / (speed + math.sqrt(max(speed**2 + 2 * accel * metres, 0.0)))
