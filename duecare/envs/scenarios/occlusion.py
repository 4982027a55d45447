"""A street with a blind corner, a gap between parked cars and a stopped bus, in any order. Sight is limited for all."""

from functools import lru_cache
from math import pi

import numpy as np

from duecare.envs.scenarios import layouts
from duecare.envs.scenarios.gates import join_gates
from duecare.envs.scenarios.layouts import APPROACH, DEPARTURE, KERB
from duecare.envs.scenarios.start import Start
from duecare.envs.settings import SimSettings
from duecare.road.network import Road
from duecare.road.route import Route, StopLine
from duecare.rss.conditions import GRIP

PEDESTRIANS = 6
_SENSOR_RANGE = 70.0
_REASONABLE = 1.15  # of the pace
_WALKING_SPEED = 1.1
_CREEPING_SPEED = 4.0
_APART = 45.0  # metres from one hazard to the next
_MIDDLE = APPROACH + _APART
_OFF_THE_LANE = 1.1
_BUILDING = 30.0
_CAR = (4.6, 1.8)
_BUS = (12.0, 2.5)


def blind_street(random: np.random.Generator, settings: SimSettings, count: int) -> Start:
    """Pass all three within 90 s. Nobody on foot has priority, and the side street may or may not."""
    road = _layout(int(random.integers(layouts.LAYOUTS)), settings.grip)
    routes = np.concatenate([np.array([0, 2, 3, 1, 2, 3])[np.arange(count) % 6], 4 + np.arange(PEDESTRIANS) % 2])
    start = layouts.populate(random, settings, road, routes, routes, 5.0, _MIDDLE + _APART + 25, head=APPROACH - 5)
    return start._replace(sensor_range=_SENSOR_RANGE, occluded=True)


@lru_cache(maxsize=layouts.LAYOUTS * len(GRIP))
def _layout(index: int, grip: float) -> Road:
    random = np.random.default_rng([index, 5])
    corner, child, bus = random.permutation([-_APART, 0.0, _APART]) + random.uniform(-5, 5, 3)
    limit = random.choice(layouts.SPEED_LIMITS[:2])
    side_street_first = random.random() < 0.3
    routes = []
    for heading in (0.0, pi):
        lane = layouts.inbound_lane(heading, _MIDDLE, [(2 * _MIDDLE, 0.0)])
        routes.append(Route(lane, [(0, limit)], grip=grip, reasonable_share=_REASONABLE))
    for heading in (pi / 2, -pi / 2):
        lane = layouts.inbound_lane(heading, APPROACH, [(APPROACH + DEPARTURE, 0.0)], corner)
        at_corner = limit if side_street_first else _CREEPING_SPEED
        limits = [(0, limit), (APPROACH - KERB - 12, at_corner), (APPROACH + KERB, limit)]
        line = StopLine(APPROACH - KERB - 1.0, 2 * KERB + 2, 2 if side_street_first else 0)
        routes.append(Route(lane, limits, grip=grip, lines=[line], reasonable_share=_REASONABLE))
    routes += [layouts.footpath(x, -1, _WALKING_SPEED, grip, 0, top_share=_REASONABLE) for x in (child, bus)]

    obstacles = []
    for east in (-1, 1):
        for north in (-1, 1):
            away = KERB + random.uniform(3, 5, 2) + _BUILDING / 2 * np.array([0.6, 1])
            obstacles.append((corner + east * away[0], north * away[1], 0.0, 0.6 * _BUILDING, _BUILDING))
    gap = random.uniform(1.2, 2.2)
    for place in (-2, -1, 1):
        x = child + np.sign(place) * (gap + _CAR[0] / 2) - (place == -2) * (_CAR[0] + 0.8)
        obstacles.append((x, -KERB - _OFF_THE_LANE - _CAR[1] / 2, 0.0, *_CAR))
    obstacles.append((bus - random.uniform(1.2, 2.2) - _BUS[0] / 2, -KERB - _OFF_THE_LANE - _BUS[1] / 2, 0.0, *_BUS))
    return join_gates(Road(routes, obstacles))
