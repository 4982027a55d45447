"""A country road with one lane each way, a slow vehicle ahead, and oncoming traffic in platoons."""

import numpy as np

from duecare.envs.scenarios.motorway import SHOULDER, winding_lane
from duecare.envs.scenarios.start import Start, fit_to_road, make_vehicles
from duecare.envs.settings import SimSettings
from duecare.envs.sim.state import EGO, Style
from duecare.road.network import Road
from duecare.road.route import Route
from duecare.rss.distances import stopping_distance

_SPEED_LIMITS = (16.7, 19.4)  # 60 and 70 km/h
_TO_GOAL = 800.0
_EGO_AT = 300.0
_SIGHT = 700.0
_SLOW_VEHICLE = 1
_FOLLOWER = 2
_PLATOON = 3  # cars, on average


def two_way(random: np.random.Generator, settings: SimSettings, count: int) -> Start:
    """Cover 800 m in 90 s and end in your own lane. Staying behind the slow vehicle takes too long."""
    who = np.arange(count)
    bodies, drivers, rectangles = make_vehicles(random, settings, who == _SLOW_VEHICLE)
    limit = random.choice(_SPEED_LIMITS)
    oncoming = who > _FOLLOWER
    drivers["speed_share"][who == _SLOW_VEHICLE] = random.uniform(5, 7) / limit
    drivers["style"][who == _SLOW_VEHICLE] = Style.STEADY  # a harsh driver would not be slow
    bodies["speed"] = settings.grip**0.5 * limit * np.minimum(drivers["speed_share"], 0.95)
    room = 18 + np.array(
        [
            stopping_distance(
                body["speed"], *(body["rss"][name] for name in ("response_time", "accel_max", "brake_min"))
            )
            for body in bodies
        ]
    )
    between_platoons = (random.random(count) < 1 / _PLATOON) * random.uniform(250, 900, count) / (settings.density or 1)
    bodies["s"] = _EGO_AT + np.cumsum(oncoming * (room + between_platoons)) + random.uniform(0, 250)
    own_side = _EGO_AT + np.array([0, room[EGO] + random.uniform(20, 80), -room[min(_FOLLOWER, count - 1)] - 40])
    bodies["s"][: _FOLLOWER + 1] = own_side[:count]

    lane = winding_lane(random, _EGO_AT + _TO_GOAL + _SIGHT)
    route = Route(lane, [(0, limit)], 2, grip=settings.grip, shoulder=SHOULDER, oncoming_lanes=1)
    bodies["direction"] = np.where(oncoming, -1, 1)
    bodies["d"] = oncoming * route.lane_width
    drivers["goal"][EGO] = (_EGO_AT + _TO_GOAL, 0, 0)
    return fit_to_road(Start(Road([route]), bodies, drivers, rectangles, seconds=90.0, sensor_range=_SIGHT))
