"""A residential street: no markings, cars parked on both sides, and pedestrians who cross wherever they like."""

from functools import lru_cache
from math import pi

import numpy as np

from duecare.envs.scenarios.open_ground import LAYOUTS, OpenGround, parked_cars, populate
from duecare.envs.scenarios.start import Start
from duecare.envs.settings import SimSettings
from duecare.road.lane import Lane
from duecare.road.route import Route
from duecare.rss.conditions import GRIP

_LIVED_IN = 110.0  # metres of street with people on it
_SPEED_LIMITS = (5.6, 8.3)  # 20 and 30 km/h
_SHARPEST_RADIUS = 120.0
_PARKING, _PAVEMENT, _SPACE = 2.4, 2.5, 6.2  # two widths, and the length of a parking space
_START_SPACING = 9.0


def street(random: np.random.Generator, settings: SimSettings, count: int, pedestrians: int) -> Start:
    """Drive the length of the street within two minutes."""
    road = _street(int(random.integers(LAYOUTS)), settings.grip, count + 8)
    return populate(random, settings, road, count, pedestrians, 120.0)


@lru_cache(maxsize=LAYOUTS * len(GRIP))
def _street(index: int, grip: float, cars: int) -> OpenGround:
    random = np.random.default_rng([index, 10])
    half = random.uniform(3.8, 4.3)
    limit = random.choice(_SPEED_LIMITS)
    bend = random.uniform(-1, 1) / _SHARPEST_RADIUS
    beyond = 60 + _START_SPACING * cars  # room at each end for all the cars to start, or to stop
    centre = Lane.from_arcs([(beyond, 0.0), (_LIVED_IN, bend), (beyond, 0.0)], 1.0)  # so that d is in metres
    routes = []
    for flow, s in ((1, 0.0), (-1, centre.length)):
        stretch = 1 + flow * bend * half / 2
        arcs = [(beyond, 0.0), (_LIVED_IN * stretch, flow * bend / stretch), (beyond, 0.0)]
        x, y = centre.to_world(s, -flow * half / 2)
        lane = Lane.from_arcs(arcs, half, (x, y, centre.heading(s) + (flow < 0) * pi), spacing=2.0)
        routes.append(Route(lane, [(0, limit)], grip=grip))
    places = beyond + 60 - _START_SPACING * np.arange(cars)
    starts = [(0, beyond - 20), *((route, s) for route in (0, 1) for s in places)]

    spaces = np.tile(np.arange(beyond - 30, beyond + _LIVED_IN + 30, _SPACE), 2)
    sides = np.repeat([-1, 1], len(spaces) // 2)
    taken = random.random(len(spaces)) < random.uniform(0.25, 0.6)
    x, y = centre.to_world(spaces[taken], sides[taken] * (half + _PARKING / 2))
    parked = parked_cars(random, x, y, centre.heading(spaces[taken]))
    kerb = half + _PARKING
    across = random.choice([-1, 1], 200) * random.uniform(half, kerb + _PAVEMENT - 0.5, 200)
    destinations = np.column_stack(centre.to_world(beyond + random.uniform(0, _LIVED_IN, 200), across))

    def strip(right: float, left: float) -> np.ndarray:
        s = np.linspace(0, centre.length, 200)
        return np.column_stack(centre.to_world(np.append(s, s[::-1]), np.repeat([right, left], len(s))))

    pavements = [strip(side * kerb, side * (kerb + _PAVEMENT)) for side in (-1, 1)]
    return OpenGround(routes, parked, starts, destinations, beyond + _LIVED_IN + 5, [strip(-kerb, kerb)], pavements)
