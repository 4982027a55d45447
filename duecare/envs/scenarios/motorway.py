"""Motorways whose bends, lane count, lane width, speed limit and density vary by seed."""

from typing import Any

import numpy as np

from duecare.core.jit.kernel import kernel
from duecare.envs.scenarios.start import Start, fit_to_road, make_vehicles
from duecare.envs.settings import SimSettings
from duecare.envs.sim.state import EGO
from duecare.envs.sim.vehicles import NARROWEST_LANE, TRUCK_LENGTHS
from duecare.road.lane import Lane
from duecare.road.network import Road
from duecare.road.route import Route
from duecare.rss.arrays import same_direction_distance
from duecare.rss.distances import same_direction

_LANE_COUNTS = (2, 3, 3, 4)
_SPEED_LIMITS = (27.8, 30.6, 33.3)  # 100, 110 and 120 km/h
_SHARPEST_RADIUS = 600.0
_LONGEST_QUEUE = 70_000.0  # metres of road that the traffic may take at the start
_SPACING = 10.0
_HIGHWAY_LENGTH = 1000.0
_OUT_OF_REACH = 60.0  # m/s; the goal of a timed episode is so far off that the time ends it
SHOULDER = 1.5
_EXIT_LANE_LENGTH = 200.0
_LONGEST_ROOM = 1.1 * TRUCK_LENGTHS[1]


def highway(random: np.random.Generator, settings: SimSettings, count: int) -> Start:
    """Cover 1 km in a minute. The speed limit drops by a fifth somewhere on the way, or soon after.

    With a `duration`, drive for that long at no less than the same mean speed.
    """
    start = _motorway(random, settings, count, _HIGHWAY_LENGTH, truck_share=0.25, with_exit=False)
    if settings.duration is None:
        return start
    to_goal = _HIGHWAY_LENGTH * settings.duration / start.seconds * settings.grip**0.5
    return start._replace(seconds=settings.duration, timed=True, to_goal=to_goal)


def exit_ahead(random: np.random.Generator, settings: SimSettings, count: int) -> Start:
    """Be in the exit lane where it leaves, 450 to 950 m ahead. Trucks fill much of the slow lane."""
    return _motorway(random, settings, count, random.uniform(450, 950), truck_share=0.6, with_exit=True)


def capacity(settings: SimSettings) -> int:
    roles = settings.roles
    speed = max(_SPEED_LIMITS) * settings.grip**0.5
    everyone = (roles.automated, roles.human, roles.truck)
    gap = max(same_direction_distance(speed, speed, rear, front) for rear in everyone for front in everyone)
    return (settings.lanes or min(_LANE_COUNTS)) * int(_LONGEST_QUEUE / (gap + _LONGEST_ROOM))


def _motorway(
    random: np.random.Generator, settings: SimSettings, count: int, to_goal: float, truck_share: float, with_exit: bool
) -> Start:
    drawn_lanes = _LANE_COUNTS[random.integers(4)]  # in any case, so that the later draws stay the same
    lanes = settings.lanes or drawn_lanes
    limit = _SPEED_LIMITS[random.integers(3)]
    lane = (np.arange(count) + random.integers(lanes)) % lanes
    trucks = (lane == 0) & (random.random(count) < truck_share)
    trucks[EGO] = False
    bodies, drivers, rectangles = make_vehicles(random, settings, trucks)
    lane_share = 0.72 + 0.18 * lane / max(lanes - 1, 1)
    bodies["speed"] = settings.grip**0.5 * limit * np.minimum(lane_share, drivers["speed_share"])

    place_in_lane = np.arange(count) // lanes + 1.0
    place_in_lane[EGO] = 0.3 * count / lanes + 0.5  # most of the traffic starts ahead
    spare = min(random.uniform(30, 110) / (settings.density or 1), _LONGEST_QUEUE * lanes / count / 4)
    _queue_up(bodies, np.lexsort((place_in_lane, lane)), lane, random.exponential(spare, count))
    goal_at = bodies["s"][EGO] + to_goal
    end_at = bodies["s"][EGO] + _OUT_OF_REACH * settings.duration if settings.duration and not with_exit else goal_at

    surface: dict[str, Any] = {"grip": settings.grip, "shoulder": SHOULDER}
    centre = winding_lane(random, max(bodies["s"].max(), goal_at, end_at) + 600)
    if with_exit:
        route = Route(centre, [(0, limit), (goal_at + 400, 0.8 * limit)], lanes, goal_at - _EXIT_LANE_LENGTH, **surface)
        drivers["goal"][EGO] = (goal_at, -1, -1)
    else:
        route = Route(centre, [(0, limit), (goal_at + random.uniform(-500, 300), 0.8 * limit)], lanes, **surface)
        drivers["goal"][EGO] = (end_at, 0, lanes - 1)
    bodies["d"] = lane * route.lane_width
    return fit_to_road(Start(Road([route]), bodies, drivers, rectangles, seconds=60.0))


def winding_lane(random: np.random.Generator, length: float) -> Lane:
    """A lane `length` metres long, whose bend and width vary gently at random."""
    s = np.arange(int(length / _SPACING) + 2) * _SPACING
    bend, bend_phase, bend_period, swell, swell_phase = random.random(5)
    curvature = bend / _SHARPEST_RADIUS * np.sin(2 * np.pi * (s[1:] / (900 + 1200 * bend_period) + bend_phase))
    width = NARROWEST_LANE + 0.15 * swell * (1 + np.sin(2 * np.pi * (s / 1500 + swell_phase)))
    return Lane.from_arcs(np.column_stack([np.diff(s), curvature]), width, spacing=_SPACING)


@kernel
def _queue_up(bodies: np.ndarray, order: np.ndarray, lane: np.ndarray, spare: np.ndarray) -> None:
    """Place each lane's vehicles from the back, each a safe distance and a spare one beyond all that are behind it."""
    first = 0
    for rank in range(len(order)):
        front = bodies[order[rank]]
        if lane[order[rank]] != lane[order[first]]:
            first = rank
        front.s = 20.0
        for behind in range(max(first, rank - 8), rank):
            rear = bodies[order[behind]]
            front.s = max(
                front.s, rear.s + same_direction(rear.speed, front.speed, rear.rss, front.rss) + _LONGEST_ROOM
            )
        front.s += spare[order[rank]]
