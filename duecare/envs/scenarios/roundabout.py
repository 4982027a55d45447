"""Single-lane roundabouts with three or four arms. Those on the ring have priority."""

from functools import lru_cache
from math import asin, pi, sqrt

import numpy as np

from duecare.envs.scenarios import layouts
from duecare.envs.scenarios.layouts import APPROACH, DEPARTURE, LANE_WIDTH, OFFSET
from duecare.envs.scenarios.start import Start
from duecare.envs.settings import SimSettings
from duecare.road.lane import Lane
from duecare.road.network import Road
from duecare.road.route import Route, StopLine
from duecare.rss.conditions import GRIP

_ENTRY_RADIUS = 12.0
_PAST_THE_RING = 25.0


def roundabout(random: np.random.Generator, settings: SimSettings, count: int) -> Start:
    """Leave by a given arm within 90 s."""
    road, arms = _layout(int(random.integers(layouts.LAYOUTS)), settings.grip)
    routes = random.integers(len(arms), size=count)
    goal_at = road.routes[routes[0]].lane.length - DEPARTURE + _PAST_THE_RING
    return layouts.populate(random, settings, road, routes, arms[routes], 3.0, goal_at)


@lru_cache(maxsize=layouts.LAYOUTS * len(GRIP))
def _layout(index: int, grip: float) -> tuple[Road, np.ndarray]:
    random = np.random.default_rng([index, 2])
    radius = random.uniform(16, 21)
    limit = random.choice(layouts.SPEED_LIMITS)
    count = int(random.integers(3, 5))
    headings = 2 * pi * np.arange(count) / count + random.uniform(-0.12, 0.12, count)
    joins_at = asin((OFFSET + _ENTRY_RADIUS) / (radius + _ENTRY_RADIUS))  # the angle from an arm's axis
    from_centre = APPROACH + sqrt((radius + _ENTRY_RADIUS) ** 2 - (OFFSET + _ENTRY_RADIUS) ** 2)
    bend = (_ENTRY_RADIUS * (pi / 2 - joins_at), -1 / _ENTRY_RADIUS)
    routes = []
    origins = []
    for arm, heading in enumerate(headings):
        for exit_heading in np.delete(headings, arm):
            around = radius * ((exit_heading - heading) % (2 * pi) - 2 * joins_at)
            arcs = [(APPROACH, 0.0), bend, (around, 1 / radius), bend, (DEPARTURE, 0.0)]
            lane = layouts.inbound_lane(heading, from_centre, arcs)
            limits = [(0, limit), (APPROACH, layouts.cornering_speed(radius, limit)), (lane.length - DEPARTURE, limit)]
            routes.append(Route(lane, limits, grip=grip, lines=[StopLine(_edge_of_ring(lane, radius) - 1.5, 9.0, 0)]))
            origins.append(arm)
    return Road(routes), np.array(origins)


def _edge_of_ring(lane: Lane, radius: float) -> float:
    s = np.arange(APPROACH - 10, APPROACH + 15, 0.25)
    return float(s[np.argmax(np.hypot(*lane.to_world(s, 0.5)) < radius + LANE_WIDTH / 2)])
