"""A pedestrian crossing on a two-way street: a zebra, where those on foot have priority, or one with lights."""

from functools import lru_cache
from math import pi

import numpy as np

from duecare.envs.scenarios import layouts, residential
from duecare.envs.scenarios.layouts import APPROACH, DEPARTURE
from duecare.envs.scenarios.start import Start
from duecare.envs.settings import SimSettings
from duecare.road.network import Road
from duecare.road.route import Light, Route, StopLine
from duecare.rss.conditions import GRIP

PEDESTRIANS = 6
_WALKING_SPEED = 1.4
_AMBER, _ALL_RED, _WALK, _CLEARANCE = 3.5, 1.5, 8.0, 8.0  # seconds on a dry road


def crossing(random: np.random.Generator, settings: SimSettings, count: int) -> Start:
    """A third of the seeds are a residential street, where people cross anywhere."""
    if random.random() < 1 / 3:
        return residential.street(random, settings, count, PEDESTRIANS)
    return zebra(random, settings, count)


def zebra_only(random: np.random.Generator, settings: SimSettings, count: int) -> Start:
    """A seed that `crossing` makes a zebra is the same one here."""
    random.random()
    return zebra(random, settings, count)


def zebra(random: np.random.Generator, settings: SimSettings, count: int) -> Start:
    """Be 50 m past the crossing within 90 s."""
    road = _layout(int(random.integers(layouts.LAYOUTS)), settings.grip)
    routes = np.concatenate([np.arange(count) % 2, 2 + random.integers(2, size=PEDESTRIANS)])
    start = layouts.populate(random, settings, road, routes, routes, 2.0, APPROACH + 50)
    return start._replace(time=random.uniform(0, 1000))


@lru_cache(maxsize=layouts.LAYOUTS * len(GRIP))
def _layout(index: int, grip: float) -> Road:
    random = np.random.default_rng([index, 4])
    limit = random.choice(layouts.SPEED_LIMITS)
    half_width = random.uniform(0.7, 1.4)
    set_back = random.uniform(2.5, 4)
    cars = walkers = None
    if random.random() < 0.4:
        green, amber, all_red, walk, clearance = (
            np.array([random.uniform(12, 24), _AMBER, _ALL_RED, _WALK, _CLEARANCE]) / grip**0.5
        )
        cycle = green + amber + all_red + walk + clearance
        cars = Light(cycle, 0.0, green, amber)
        walkers = Light(cycle, green + amber + all_red, walk, 0.0)
    line = StopLine(APPROACH - half_width - set_back, 10.0, 1, cars)
    lanes = [layouts.inbound_lane(heading, APPROACH, [(APPROACH + DEPARTURE, 0.0)]) for heading in (0.0, pi)]
    footpaths = [layouts.footpath(-side * half_width, side, _WALKING_SPEED, grip, 2, walkers) for side in (-1, 1)]
    return Road([*(Route(lane, [(0, limit)], grip=grip, lines=[line]) for lane in lanes), *footpaths])
