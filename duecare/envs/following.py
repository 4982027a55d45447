"""Car following: IDM (Treiber, Hennecke and Helbing) in the IDM+ form of Schakel et al., which does not dawdle."""

import math

import numpy as np

from duecare.actions.goals import STANDSTILL_GAP
from duecare.core.kernel import Record, inner_kernel
from duecare.envs.state import RECKLESS, World
from duecare.rss.distances import same_direction
from duecare.rss.response import NOBODY
from duecare.rss.situation import longitudinal_gap

_ACCEL, _BRAKE = 1.2, 2.0
_SPARE_HEADWAY = 0.2  # seconds beyond the RSS distance, so that good drivers seldom need the proper response
_MARGIN_LASTS = 2.0  # seconds
_TAILGATING_HEADWAY = 0.6
_ATTENTION = 300.0  # metres


@inner_kernel
def free_accel(body: Record, wanted_speed: float) -> float:
    return max(min(_ACCEL, body.rss.accel_max) * (1 - (body.speed / wanted_speed) ** 4), -_BRAKE)


@inner_kernel
def following_accel(body: Record, style: int, leader: Record) -> float:
    speed = body.speed
    closing = speed * (speed - leader.speed) / (2 * math.sqrt(_ACCEL * _BRAKE))
    wanted = _TAILGATING_HEADWAY * speed + max(closing, 0.0)
    gap, most = max(longitudinal_gap(body, leader), 0.1), math.inf
    if style != RECKLESS:
        safe = same_direction(speed, leader.speed, body.rss, leader.rss)
        wanted = max(wanted, safe + _SPARE_HEADWAY * speed)
        # IDM alone answers too softly to stay out of danger: let the margin over RSS shrink no faster than it lasts.
        drift = leader.speed - speed + min(leader.accel, 0.0) * leader.speed / leader.rss.brake_max
        most = (drift + (gap - safe - 1) / _MARGIN_LASTS) / (body.rss.response_time + speed / body.rss.brake_min + 0.5)
    return min(_ACCEL * (1 - ((STANDSTILL_GAP + wanted) / gap) ** 2), most)


@inner_kernel
def next_in_strip(world: World, rank: int, step: int, right: float, left: float) -> int:
    """The nearest road user ahead (`step` 1) or behind (-1) that is in, or heading into, the strip between two d."""
    reaches: np.ndarray = world.reaches
    start = reaches[rank].back
    rank += step
    while 0 <= rank < len(reaches) and abs(reaches[rank].back - start) < _ATTENTION:
        who = reaches[rank].id
        body, aim = world.bodies[who], world.drivers[who].aim
        if min(body.d, aim) - body.half_width < left and max(body.d, aim) + body.half_width > right:
            return who
        rank += step
    return NOBODY


@inner_kernel
def accel_at(world: World, rank: int, d: float, free: float) -> float:
    """The acceleration that the road user at `rank` would choose if it drove at `d`."""
    who = world.reaches[rank].id
    body = world.bodies[who]
    leader = next_in_strip(world, rank, 1, d - body.half_width - 0.3, d + body.half_width + 0.3)
    if leader == NOBODY:
        return free
    return min(free, following_accel(body, world.drivers[who].style, world.bodies[leader]))
