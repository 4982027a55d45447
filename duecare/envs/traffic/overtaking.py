"""Overtaking on a road with one lane each way. Only those who drive toward larger s do it."""

import math

from duecare.core.jit.kernel import kernel
from duecare.core.jit.leaving_out import left_out_for
from duecare.envs.sim.state import Episode, Motorway, Style, World
from duecare.envs.traffic.idm import comfortable_accel
from duecare.rss.distances import oncoming_reach, same_direction
from duecare.rss.situation import longitudinal_gap, safe_longitudinal_gap

_SLOW = 0.6  # of the pace: a vehicle worth passing
_NEAR = 45.0  # metres within which it counts as holding a driver up
_SPARE = 2.0  # metres beyond a safe distance
STEERING_SHARE = 0.8


@left_out_for(Motorway)
@kernel
def overtake(world: World, episode: Episode, who: int, pace: float, lane_width: float) -> None:
    body = world.bodies[who]
    driver = world.drivers[who]
    if body.direction < 0:
        driver.aim = lane_width
        return
    to_gain = 0.0
    their_speed = 0.0
    can_return = True
    can_leave = True
    for rank in range(len(world.reaches)):  # from the back, so that a file of slow vehicles is passed in one go
        other = world.bodies[world.reaches[rank].id]
        if other.id == who or other.direction < 0:
            continue
        too_near = longitudinal_gap(body, other) < safe_longitudinal_gap(body, other) + _SPARE
        if max(other.d, world.drivers[other.id].aim) > lane_width / 2:
            can_leave &= not too_near
            continue
        can_return &= not too_near
        beyond = other.s - body.s + other.half_length + body.half_length + _SPARE
        if other.s > body.s and other.speed < _SLOW * pace and other.s - body.s < to_gain + _NEAR:
            to_gain = beyond + same_direction(other.speed, other.speed + 5, other.rss, body.rss)
            their_speed = other.speed
    out = driver.aim > lane_width / 2
    if to_gain > 0 and (out or can_leave) and _clear(world, episode, who, pace, lane_width, to_gain, their_speed):
        driver.aim = lane_width
    elif can_return or body.d < 0.3 * lane_width:
        driver.aim = 0.0


@kernel
def _clear(
    world: World, episode: Episode, who: int, pace: float, lane_width: float, to_gain: float, their_speed: float
) -> bool:
    """Whether the oncoming lane stays free until the driver is back. Beyond its sight, a car may come at the pace."""
    body = world.bodies[who]
    driver = world.drivers[who]
    accel = comfortable_accel(body)
    surplus = max(body.speed - their_speed, 0.0)
    crossing = 2 * math.sqrt(lane_width / (STEERING_SHARE * body.rss.lat_accel_max))
    leaving = crossing * max(0.75 - body.d / lane_width, 0.0)
    gained = min(math.sqrt(surplus**2 + 2 * accel * to_gain), pace - their_speed)
    passing = 2 * to_gain / (surplus + gained)
    speed = their_speed + gained
    time = leaving + passing + 0.75 * crossing
    needed = their_speed * time + to_gain + gained * 0.75 * crossing + oncoming_reach(speed, body.rss, True)
    share = 0.5 if driver.style == Style.RECKLESS else 0.85 if driver.aim > lane_width / 2 else 1.0
    for other in world.bodies:
        gap = longitudinal_gap(body, other)
        coming = other.direction < 0 and other.s > body.s - 10 and gap < episode.sensor_range
        if coming and gap < share * (needed + other.speed * time + oncoming_reach(other.speed, other.rss, False)):
            return False
    return share * (needed + pace * time + oncoming_reach(pace, episode.hidden_driver, False)) < episode.sensor_range
