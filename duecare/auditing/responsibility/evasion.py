"""Whether a party to a collision had a legal evasive manoeuvre, and let it pass.

`missed_evasion` lists a party if the other had failed its response, a legal evasive manoeuvre then stayed open for at
least the party's own response time, and it took no course that avoided the other. The search predicts the other
naively for 6 s and tries 48 pairs of accelerations, within the party's duties to everyone and the map's lanes that run
its way, or without a map the breadth of road that vehicles were seen on. Unlike the paper, it does not ask that the
danger be over by then. A car that is hit from behind is often listed, because easing off its brakes would have done;
whatever it was braking for counts only if it is in the table.
"""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from duecare.auditing.danger.search import Dangers
from duecare.auditing.tracks.bodies import Motion
from duecare.auditing.tracks.routes import MapRoute
from duecare.auditing.tracks.samples import Samples
from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Array
from duecare.road.lane import Lane, LaneSample
from duecare.road.network import Road
from duecare.road.rectangles import Rectangle
from duecare.road.route import Route
from duecare.road.steering import FREE
from duecare.rss.evasion import SCRATCH, OnRoute, evade
from duecare.rss.manoeuvres import Outcome
from duecare.rss.response import Box
from duecare.rss.situation import Body, Kind

_SPAN = 0.5  # seconds over which an acceleration is measured
_FORGIVEN_AFTER = 0.3  # seconds on a course that avoids the other


class Chance(NamedTuple):
    """The last sample at which the manoeuvre was open, and its accelerations."""

    sample: int
    accel: float
    lat_accel: float


def missed_chance(
    mine: np.ndarray, theirs: np.ndarray, dangers: Dangers, boxes: Array[Box], rectangles: Array[Rectangle]
) -> Chance | None:
    """`mine` and `theirs` are the samples from the other's breach to the last before contact.

    A chance counts once it has stood for my response time, and is forgotten if I then take a course that avoids the
    other. With no map, I keep within the breadth of road that vehicles were seen on; with one, within
    the lanes that run my way.
    """
    samples = dangers.samples
    motion = dangers.motion
    placement = dangers.placement
    bodies = motion.bodies
    time = samples["time"]
    road = _straight_road()
    if not len(mine):
        return None
    me = bodies[mine[0]]
    seen = bodies["d"][
        (bodies["route"] == me["route"]) & ((bodies["kind"] != Kind.PEDESTRIAN) | (bodies["id"] == me["id"]))
    ]
    scratch = Rectangle.zeros(SCRATCH)
    bounds = (seen.min(), seen.max())
    chance = None
    state = Outcome.CLEAR
    since = time[mine[0]]
    for a, b in zip(mine, theirs, strict=True):
        pair = bodies[[a, b]]
        pair["accel"], pair["lat_accel"] = np.transpose([_accelerations(sample, samples, motion) for sample in (a, b)])
        if placement:
            segments = [placement.segments[index] for index in placement.segment[[a, b]]]
            pair["s"] -= [segment.s_shift for segment in segments]
            pair["d"] -= [segment.d_shift for segment in segments]
            route = segments[0].route
            here = pair["d"][0]
            right, left = placement.routes.lanes_beside(route, pair["s"][0])
            road = _road_of(route, segments[1].route)
            bounds = min(-right * route.width, here), max(left * route.width, here)
        found, accel, lat_accel = _search(
            pair, boxes[a], road.records, road.samples, rectangles[[a, b]], scratch, *bounds
        )
        if found != state:
            state = found
            since = time[a]
        if found == Outcome.EVADE and time[a] - since >= me["rss"]["response_time"] - 1e-9:
            chance = Chance(int(a), accel, lat_accel)
        elif found == Outcome.CLEAR and time[a] - since >= _FORGIVEN_AFTER:
            chance = None
    return chance


def _accelerations(now: int, samples: Samples, motion: Motion) -> tuple[float, float]:
    """Over the shortest span back in which the change of speed stands out from noise; else 0."""
    time = samples["time"]
    bodies = motion.bodies
    found = {"speed": 0.0, "lat_speed": 0.0}
    for name in found:
        then = now - 1
        while then >= 0 and samples.stretch[then] == samples.stretch[now] and time[now] - time[then] < _SPAN + 1e-9:
            change = bodies[name][now] - bodies[name][then]
            if abs(change) > motion.slack[name][samples.track[now]]:
                found[name] = change / (time[now] - time[then])
                break
            then -= 1
    return found["speed"], found["lat_speed"]


@cache
def _straight_road() -> Road:
    """On which s and d are x and y."""
    return Road([Route(Lane.from_arcs([(2.0, 0.0)]), [(0.0, 1.0)])])


@lru_cache(maxsize=1)
def _road_of(*routes: MapRoute) -> Road:
    return Road([Route(route.lane, [(0.0, 1.0)]) for route in routes], conflicts_of="none")


@kernel
def _search(
    pair: Array[Body],
    box: Box,
    routes: np.ndarray,
    samples: Array[LaneSample],
    sizes: Array[Rectangle],
    scratch: Array[Rectangle],
    d_min: float,
    d_max: float,
) -> tuple[Outcome, float, float]:
    me = OnRoute(pair[0], sizes[0], routes[0], samples, FREE, 0.0)
    other = OnRoute(pair[1], sizes[1], routes[-1], samples, FREE, 0.0)
    return evade(me, other, box, (d_min, d_max), me.body.accel, me.body.lat_accel, scratch)
