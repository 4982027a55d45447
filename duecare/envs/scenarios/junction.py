"""T and four-way junctions: with a major road, among equals, or with lights. Left turns are never protected."""

from functools import lru_cache
from math import pi

import numpy as np

from duecare.envs.scenarios import layouts
from duecare.envs.scenarios.layouts import APPROACH, DEPARTURE, OFFSET
from duecare.envs.scenarios.start import Start
from duecare.envs.settings import SimSettings
from duecare.road.network import Road
from duecare.road.route import Light, Route, StopLine
from duecare.rss.conditions import GRIP

_RIGHT = -1
_STRAIGHT = 0
_LEFT = 1
_AMBER, _ALL_RED = 3.5, 2.5  # seconds on a dry road
_PAST_THE_JUNCTION = 30.0


def junction(random: np.random.Generator, settings: SimSettings, count: int) -> Start:
    """Get through within 90 s, from any arm to any other."""
    return _start(random, settings, count, lit=False)


def signal(random: np.random.Generator, settings: SimSettings, count: int) -> Start:
    """The same within 120 s, without crossing the line on red."""
    start = _start(random, settings, count, lit=True)
    return start._replace(seconds=120.0, time=random.uniform(0, 1000))


def _start(random: np.random.Generator, settings: SimSettings, count: int, lit: bool) -> Start:
    road, arms = _layout(int(random.integers(layouts.LAYOUTS)), settings.grip, lit)
    routes = random.integers(len(arms), size=count)
    goal_at = road.routes[routes[0]].lane.length - DEPARTURE + _PAST_THE_JUNCTION
    return layouts.populate(random, settings, road, routes, arms[routes], 3.0, goal_at)


@lru_cache(maxsize=2 * layouts.LAYOUTS * len(GRIP))
def _layout(index: int, grip: float, lit: bool) -> tuple[Road, np.ndarray]:
    """The road, and each route's arm. Arm k heads k quarter turns from +x; the even ones are the major road."""
    random = np.random.default_rng([index, lit])
    half = random.uniform(11, 14)
    limit = random.choice(layouts.SPEED_LIMITS)
    arms = (0, 1, 2) if random.random() < 0.4 else (0, 1, 2, 3)
    has_major = not lit and random.random() < 0.7
    greens = random.uniform(12, 20, 2) / grip**0.5
    amber = _AMBER / grip**0.5
    all_red = _ALL_RED / grip**0.5
    cycle = greens.sum() + 2 * (amber + all_red)
    lights = [Light(cycle, k * (greens[0] + amber + all_red), greens[k], amber) for k in range(2)]
    routes = []
    origins = []
    for arm in arms:
        for turn in (_RIGHT, _STRAIGHT, _LEFT):
            if (arm + turn + 2) % 4 not in arms:
                continue
            radius = half + turn * OFFSET
            middle = (radius * pi / 2, turn / radius) if turn else (2 * half, 0.0)
            lane = layouts.inbound_lane(arm * pi / 2, APPROACH + half, [(APPROACH, 0.0), middle, (DEPARTURE, 0.0)])
            within = layouts.cornering_speed(radius, limit) if turn else limit
            rank = 2 * (has_major and arm % 2 == 0) + (turn != _LEFT) if has_major or lit else 1
            line = StopLine(APPROACH, 3 * half, rank, lights[arm % 2] if lit else None)
            limits = [(0, limit), (APPROACH, within), (APPROACH + middle[0], limit)]
            routes.append(Route(lane, limits, grip=grip, lines=[line]))
            origins.append(arm)
    return Road(routes), np.array(origins)
