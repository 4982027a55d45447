"""Putting road users on their routes where that is safe: at the start, and at the edge once they have left."""

import numpy as np

from duecare.core.clock import TICK
from duecare.core.jit.kernel import kernel
from duecare.core.jit.leaving_out import left_out_for
from duecare.core.jit.records import Array
from duecare.envs.sim.bicycle import put_down
from duecare.envs.sim.state import EGO, Driver, Episode, Motorway, Style, World, uniform
from duecare.envs.traffic.idm import wanted_speed
from duecare.envs.traffic.junctions import committed
from duecare.envs.traffic.replay import set_aside
from duecare.road.conflicts import Conflict, Link
from duecare.road.route import RoadRule, rule_at
from duecare.rss.geometry import cleared, dangerous_at, spare_room
from duecare.rss.situation import Body, Kind, laterally_safe, longitudinal_gap, safe_longitudinal_gap

TRIES = 20
_EDGE, _SPARE = 5.0, 2.0  # metres
_DRIVER_AWAY, _WALKER_AWAY = 12.0, 50.0  # seconds, on average
_LOOK_EVERY = 10  # ticks


@kernel
def place_everyone(
    bodies: np.ndarray,
    drivers: np.ndarray,
    draws: np.ndarray,
    routes: np.ndarray,
    rules: Array[RoadRule],
    lines: np.ndarray,
    conflicts: Array[Conflict],
    links: Array[Link],
) -> None:
    """`draws` (road users, TRIES, 2) say how far along and across its route to try each. Who finds no place is GONE."""
    for who in range(len(draws)):
        body = bodies[who]
        driver = drivers[who]
        route = routes[body.route]
        own_lines = lines[route.first_line : route.end_line]
        placed = driver.style == Style.GONE
        for attempt in range(TRIES):
            if placed:
                break
            along = draws[who, attempt, 0]
            across = draws[who, attempt, 1]
            body.s = _EDGE * (not route.footpath) + along * 0.8 * ((route.count - 1) * route.spacing - 2 * _EDGE)
            rule = rule_at(route, rules, body.s)
            lane = rule.lane_min + int(across * (rule.lane_max - rule.lane_min + 1))
            body.d = driver.aim = lane * route.lane_width + driver.habits.offset
            body.speed = min(wanted_speed(driver, rule.pace), rule.pace) * 0.9 * (1 - attempt / (TRIES - 1))
            placed = _fits(body, bodies[:who], drivers, own_lines, conflicts, links, len(routes))
        if not placed and who != EGO:
            driver.style = Style.GONE


@left_out_for(Motorway)
@kernel
def come_back(world: World, episode: Episode) -> None:
    """Now and then, one who has left and `returns` enters at the start of its route, if that endangers nobody."""
    if episode.ticks % _LOOK_EVERY != 0:
        return
    for who in range(1, len(world.bodies)):
        body = world.bodies[who]
        driver = world.drivers[who]
        if driver.style != Style.GONE or not driver.returns or world.before[who].s != body.s:
            continue
        if uniform(episode) * (_WALKER_AWAY if body.kind == Kind.PEDESTRIAN else _DRIVER_AWAY) > _LOOK_EVERY * TICK:
            continue
        body.route = driver.return_route
        route = world.routes[body.route]
        body.s = body.half_length
        body.d = driver.aim = driver.habits.offset
        pace = rule_at(route, world.rules, body.s).pace
        body.speed = min(wanted_speed(driver, pace), pace) * uniform(episode, 0.5, 1.0)
        own_lines = world.lines[route.first_line : route.end_line]
        if not _fits(body, world.bodies, world.drivers, own_lines, world.conflicts, world.links, episode.routes):
            set_aside(body)
            continue
        driver.style = driver.return_style
        driver.stopped_for = driver.plan.next_gate = -np.inf
        world.before[who] = body
        put_down(world.rectangles[who], driver, body, route, world.samples)


@kernel
def _fits(
    body: Body,
    others: np.ndarray,
    drivers: np.ndarray,
    lines: np.ndarray,
    conflicts: Array[Conflict],
    links: Array[Link],
    count: int,
) -> bool:
    """Safe from the `others`, able to stop at its lines, and not about to enter a crossing."""
    for line in lines:
        if 0 < line.at - body.s < body.half_length + body.speed**2 / body.rss.brake_min:
            return False
    for their_route in range(count):
        link = links[body.route * count + their_route]
        for conflict in conflicts[link.first : link.first + link.count]:
            entering = spare_room(body, conflict.mine) < 1 or committed(body, conflict.mine.gate)
            if entering and not conflict.shared and not cleared(body, conflict.mine):
                return False
    for they in others:
        if drivers[they.id].style == Style.GONE or drivers[they.id].style == Style.PARKED or they.id == body.id:
            continue
        in_line = they.route == body.route and not laterally_safe(body, they)
        if in_line and longitudinal_gap(body, they) < safe_longitudinal_gap(body, they) + _SPARE:
            return False
        if _in_danger(body, they, drivers[they.id], conflicts, links, count):
            return False
        if drivers[body.id].gives_no_signal and _in_danger(they, body, drivers[body.id], conflicts, links, count):
            return False
    return True


@kernel
def _in_danger(
    me: Body, they: Body, driver: Driver, conflicts: Array[Conflict], links: Array[Link], count: int
) -> bool:
    """On any route that the other, whose `driver` that is, could be taking."""
    for route in range(count):
        if route == they.route or (driver.gives_no_signal and 0 < links[they.route * count + route].fork > they.s):
            link = links[me.route * count + route]
            for conflict in conflicts[link.first : link.first + link.count]:
                if dangerous_at(me, they, conflict):
                    return True
    return False
