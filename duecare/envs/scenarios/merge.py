"""A slip road that joins a two-lane motorway from the right, and gives way to it."""

from functools import lru_cache
from math import acos

import numpy as np

from duecare.envs.scenarios import layouts
from duecare.envs.scenarios.start import Start
from duecare.envs.settings import SimSettings
from duecare.road.lane import Lane
from duecare.road.network import Road
from duecare.road.route import Route, StopLine
from duecare.rss.conditions import GRIP

_MAIN = 0
_RAMP = 1
_LANE_WIDTH = 3.7
_SPACING = 2.0
_BEND = 120.0
_UPSTREAM = 700.0
_DOWNSTREAM = 260.0
_SPEED_LIMITS = (22.2, 25.0, 27.8)  # 80, 90 and 100 km/h


def merge(random: np.random.Generator, settings: SimSettings, count: int) -> Start:
    """Join, and be 200 m beyond the taper within 90 s."""
    road = _layout(int(random.integers(layouts.LAYOUTS)), settings.grip)
    queues = np.where(np.arange(count) % 10 == 0, -1, np.arange(count) % 3 // 2)  # the ramp, or a lane
    trucks = (queues == 0) & (random.random(count) < 0.25)
    goal_at = road.routes[_RAMP].lane.length - _DOWNSTREAM + 200
    routes = np.where(queues < 0, _RAMP, _MAIN)
    start = layouts.populate(random, settings, road, routes, queues, 1.5, goal_at, trucks, head=_UPSTREAM + 60)
    bodies = start.bodies
    bodies["s"][routes == _RAMP] -= 120.0  # room to look for a gap
    bodies["speed"][routes == _RAMP] *= 0.8
    bodies["d"] = start.drivers["aim"] = np.maximum(queues, 0) * _LANE_WIDTH
    return start


@lru_cache(maxsize=layouts.LAYOUTS * len(GRIP))
def _layout(index: int, grip: float) -> Road:
    """The taper starts at x = 0."""
    random = np.random.default_rng([index, 3])
    limit = random.choice(_SPEED_LIMITS)
    angle = random.uniform(0.1, 0.3)
    alongside = random.uniform(160, 260)
    radius = random.uniform(250, 500)
    half_taper = radius * acos(1 - (_LANE_WIDTH + layouts.MEDIAN) / (2 * radius))
    arcs = [(_BEND, -angle / _BEND), (alongside, 0), (half_taper, 1 / radius), (half_taper, -1 / radius)]
    arcs.append((_DOWNSTREAM, 0.0))
    trial = Lane.from_arcs(arcs, _LANE_WIDTH, (0.0, 0.0, angle), _SPACING)
    origin = (-trial.to_world(_BEND + alongside)[0], -trial.to_world(trial.length)[1], angle)
    ramp = Lane.from_arcs(arcs, _LANE_WIDTH, origin, _SPACING)
    main_length = _UPSTREAM + ramp.to_world(ramp.length)[0]
    main = Lane.from_arcs([(main_length, 0.0)], _LANE_WIDTH, (-_UPSTREAM, 0.0, 0.0), _SPACING)
    line = StopLine(_BEND + alongside + 8, 2 * half_taper, 0)
    return Road([Route(main, [(0, limit)], 2, grip=grip), Route(ramp, [(0, limit)], grip=grip, lines=[line])])
