"""What each pedestrian on open ground wants to do this tick, before any enforcement.

A steady one strolls between places that she can see, lingers, and walks round what stands in her way. She does not look
out for traffic, since she has priority. A harsh or reckless one runs, goes round only those who stand, and often makes
for the ground before the ego while that is moving.
"""

import math

from duecare.core.clock import TICK
from duecare.core.jit.kernel import kernel
from duecare.envs.sim.open_ground.routes import wrapped
from duecare.envs.sim.open_ground.state import DESTINATIONS, Ground
from duecare.envs.sim.state import EGO, Driver, Episode, Style, uniform
from duecare.rss.unstructured.trajectory_sets import body_patch, patches_meet

_WALK = 1.4  # m/s
_RUN = 10 / 3.6  # m/s
_CREEP = 0.8  # m/s; anyone slower as good as stands
_FARTHEST = 22.0  # metres
_THERE = 0.7  # metres
_LOOK = 2.5  # metres
_BERTH = 0.3  # metres
_DETOURS = (0.0, -0.4, 0.4, -0.8, -1.2, -1.6, 0.8, 1.2, 1.6, -2.2, 2.2)  # radians; by preference to the right
_SHARP_TURN = 0.9  # radians; she stops to turn farther


@kernel
def walk(ground: Ground, episode: Episode, driver: Driver, who: int) -> tuple[float, float]:
    """The acceleration and the change of heading."""
    me = ground.movers[who]
    plan = ground.plans[who]
    if math.hypot(plan.to_x - me.x, plan.to_y - me.y) < _THERE or episode.ticks >= driver.random_until:
        _choose_destination(ground, episode, driver, who)
    if episode.ticks < plan.sets_off:
        return -(me.rss.brake_min if driver.style == Style.STEADY else me.rss.brake_max), 0.0
    bearing = math.atan2(plan.to_y - me.y, plan.to_x - me.x)
    look = min(_LOOK, math.hypot(plan.to_x - me.x, plan.to_y - me.y))
    minds_up_to = math.inf if driver.style == Style.STEADY else _CREEP
    for detour in _DETOURS:
        if _is_free(ground, who, bearing + detour, look, minds_up_to):
            bearing += detour
            break
    turn = wrapped(bearing - me.heading)
    if me.speed > 0 and abs(turn) > _SHARP_TURN:
        return -me.rss.brake_min, turn
    if driver.style == Style.STEADY:
        return min((driver.speed_share * _WALK - me.speed) / TICK, me.rss.accel_max / 2), turn
    return (_RUN - me.speed) / TICK, turn


@kernel
def _choose_destination(ground: Ground, episode: Episode, driver: Driver, who: int) -> None:
    me = ground.movers[who]
    plan = ground.plans[who]
    ego = ground.movers[EGO]
    destinations = ground.site[0].destinations
    arrived = math.hypot(plan.to_x - me.x, plan.to_y - me.y) < _THERE
    plan.sets_off = episode.ticks + (int(uniform(episode, 0.0, 6.0) / TICK) if arrived else 0)
    for attempt in range(DESTINATIONS):
        choice = int(uniform(episode) * DESTINATIONS)
        plan.to_x = destinations[choice, 0]
        plan.to_y = destinations[choice, 1]
        if attempt == 0 and driver.style != Style.STEADY and ego.speed > _CREEP and uniform(episode) < 0.25:
            ahead = uniform(episode, 3.0, 6.0) + 2 * ego.speed
            plan.to_x = ego.x + ahead * math.cos(ego.heading)
            plan.to_y = ego.y + ahead * math.sin(ego.heading)
        distance = math.hypot(plan.to_x - me.x, plan.to_y - me.y)
        bearing = math.atan2(plan.to_y - me.y, plan.to_x - me.x)
        if 2 * _THERE < distance < _FARTHEST and _is_free(ground, who, bearing, distance, 0.0):
            break
    patience = 4.0 + (1.5 if driver.style == Style.STEADY else 0.4) * min(distance, _FARTHEST)
    driver.random_until = plan.sets_off + int(patience / TICK)


@kernel
def _is_free(ground: Ground, who: int, bearing: float, distance: float, minds_up_to: float) -> bool:
    """Whether a straight walk is clear of obstacles, and of road users who are slower than `minds_up_to` m/s.

    It is judged from a step ahead, so she may leave a tight spot.
    """
    site = ground.site[0]
    me = ground.movers[who]
    way = site.probe
    other_body = site.scratch.b.patches[0]
    body_patch(way, me)
    way.cos = math.cos(bearing)
    way.sin = math.sin(bearing)
    way.half_length = max(distance - _THERE, 0.0) / 2
    way.x = me.x + way.cos * (_THERE + way.half_length)
    way.y = me.y + way.sin * (_THERE + way.half_length)
    for index in range(site.obstacle_count):
        if patches_meet(way, site.obstacles[index], 2 * me.rss.mu):
            return False
    for other in range(len(ground.movers)):
        them = ground.movers[other]
        near = abs(them.x - me.x) + abs(them.y - me.y) < 2 * (distance + them.length)
        if other != who and near and them.speed < minds_up_to:
            body_patch(other_body, them)
            if patches_meet(way, other_body, _BERTH):
                return False
    return True
