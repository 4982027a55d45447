"""What the scenarios with several routes share: street geometry, and queues of traffic that start safe."""

import cmath
from collections.abc import Sequence

import numpy as np

from duecare.envs.scenarios.start import Start, fit_to_road, make_vehicles
from duecare.envs.settings import SimSettings
from duecare.envs.sim.state import EGO
from duecare.road.lane import Lane
from duecare.road.network import Road
from duecare.road.route import Light, Route, StopLine
from duecare.rss.distances import stopping_distance

LANE_WIDTH = 3.8
MEDIAN = 0.4
OFFSET = (LANE_WIDTH + MEDIAN) / 2  # from a street's axis to the centre of a lane
KERB = LANE_WIDTH + MEDIAN / 2
APPROACH = DEPARTURE = 120.0
SPEED_LIMITS = (8.3, 11.1, 13.9)  # 30, 40 and 50 km/h
LAYOUTS = 256  # per scenario. Finding a road's conflicts takes far longer than an episode, so roads are reused
_FOOTPATH_WIDTH = 1.2
_FOOTPATH_APPROACH = 30.0
_NO_SIGNAL_SHARE = 0.15
_CORNERING = 2.5  # m/s²


def capacity(settings: SimSettings) -> int:
    """Queues reach back as far as they need to. But every pair of road users is checked, so the cost is quadratic."""
    return 200


def inbound_lane(heading: float, from_centre: float, arcs: Sequence[tuple[float, float]], centre: complex = 0) -> Lane:
    """A lane that starts on the right of a street that leads to `centre`."""
    start = centre + complex(-from_centre, -OFFSET) * cmath.exp(1j * heading)
    return Lane.from_arcs(arcs, LANE_WIDTH, (start.real, start.imag, heading))


def cornering_speed(radius: float, limit: float) -> float:
    return min((_CORNERING * radius) ** 0.5, limit)


def footpath(
    x: float, side: int, speed: float, grip: float, rank: int, light: Light | None = None, top_share: float = np.inf
) -> Route:
    """Across a street that runs along the x axis, from its right (`side` -1) or its left (+1)."""
    start = (x, side * (KERB + _FOOTPATH_APPROACH + 0.01), -side * np.pi / 2)
    lane = Lane.from_arcs([(2 * KERB + _FOOTPATH_APPROACH + 8, 0.0)], _FOOTPATH_WIDTH, start)
    line = StopLine(_FOOTPATH_APPROACH - 0.3, 2 * KERB, rank, light)
    return Route(lane, [(0, speed)], grip=grip, lines=[line], footpath=True, reasonable_share=top_share)


def populate(
    random: np.random.Generator,
    settings: SimSettings,
    road: Road,
    routes: np.ndarray,
    queues: np.ndarray,
    spare_seconds: float,
    goal_at: float,
    trucks: np.ndarray | None = None,
    head: float = APPROACH,
) -> Start:
    """Put each road user on its route, before its line and behind the last one with the same number in `queues`.

    Pedestrians come last. The gaps beyond a full stopping distance last `spare_seconds` on average. On a route
    with no line, the queue starts at `head`.
    """
    records = road.records[routes]
    walkers = int(records["footpath"].sum())
    trucks = np.zeros(len(routes) - walkers, bool) if trucks is None else trucks
    bodies, drivers, rectangles = make_vehicles(random, settings, trucks, walkers)
    bodies["route"] = routes
    start = fit_to_road(Start(road, bodies, drivers, rectangles, seconds=90.0))
    drivers["gives_no_signal"][1:] = random.random(len(routes) - 1) < _NO_SIGNAL_SHARE
    drivers["goal"][EGO] = (goal_at, 0, 0)

    limits = road.rules["pace"][records["first"]]
    speeds = limits * np.minimum(drivers["speed_share"], 1.0)
    params = bodies["rss"]
    spares = speeds * random.exponential(spare_seconds / (settings.density or 1), len(routes))
    spares[EGO] = speeds[EGO] * random.uniform(1.5, 4.0)
    order = random.random(len(routes))
    order[EGO] *= 0.3  # the ego is near the head of its queue, so that it meets the others
    fronts: dict[int, float] = {}
    lines = [painted[0].at if (painted := road.routes[route].painted) else head for route in routes.tolist()]
    rows = zip(speeds, params["response_time"] + 0.2, params["accel_max"], params["brake_min"], strict=True)
    needs = (np.array([stopping_distance(*row) for row in rows]) + spares + 2 * bodies["half_length"]).tolist()
    for who in np.argsort(order).tolist():
        ahead = fronts.get(queues[who], lines[who] + 2) - (2.0 if records["footpath"][who] else 6.0)
        bodies["s"][who] = fronts[queues[who]] = ahead - needs[who]
    paces = road.rules["pace"][records["first"] + np.clip(bodies["s"] / records["spacing"], 0, None).astype(int)]
    bodies["speed"] = np.minimum(speeds, paces)
    return start
