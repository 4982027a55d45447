"""Car following by the Intelligent Driver Model (IDM) of Treiber, Hennecke and Helbing.

It is in the IDM+ form of Schakel et al., which does not dawdle. Accelerations are in m/s² along the route.
"""

import math

from duecare.actions.goals import SHORT_OF_LINE, STANDSTILL_GAP
from duecare.core.jit.kernel import inlined_kernel, kernel
from duecare.envs.sim.state import EGO, Driver, Style, World
from duecare.rss.distances import same_direction
from duecare.rss.response import NOBODY
from duecare.rss.situation import Body, longitudinal_gap, safe_longitudinal_gap

_ACCEL = 1.2
_BRAKE = 2.0
_BASELINE_ACCEL, _BASELINE_BRAKE = 2.0, 2.4  # for the ego, whose return they raise
_SPARE_HEADWAY = 0.2  # seconds beyond the RSS distance, so that good drivers seldom need the proper response
_MARGIN_LASTS = 2.0  # seconds
_TAILGATING_HEADWAY = 0.6
_ATTENTION = 300.0  # metres


@kernel
def comfortable_accel(body: Body) -> float:
    """IDM's a, in m/s²."""
    return max(min(_BASELINE_ACCEL if body.id == EGO else _ACCEL, 0.8 * body.rss.accel_max), 1e-3)


@kernel
def comfortable_brake(body: Body) -> float:
    """IDM's b, in m/s²."""
    return min(_BASELINE_BRAKE if body.id == EGO else _BRAKE, 0.6 * body.rss.brake_min)


@kernel
def wanted_speed(driver: Driver, pace: float) -> float:
    """IDM's v0, in m/s, where the road's `pace` is that."""
    speed = driver.speed_share * pace
    return min(speed, driver.habits.top_speed) if driver.habits.top_speed > 0 else speed


@kernel
def free_accel(body: Body, top: float) -> float:
    """IDM's free-road term, a (1 - (v / v0)⁴), held to comfortable braking."""
    return max(comfortable_accel(body) * (1 - (body.speed / top) ** 4), -comfortable_brake(body))


@kernel
def stopping_accel(body: Body, stop_at: float) -> float:
    """Track the speed from which gentle braking ends just before `stop_at`."""
    distance = stop_at - SHORT_OF_LINE - body.s - body.half_length
    brake = 0.7 * comfortable_brake(body)
    if distance < 0.05:
        return -body.rss.brake_min if body.speed > 0.3 else -brake
    needed = body.speed**2 / (2 * distance)
    return max((math.sqrt(2 * brake * distance) - body.speed) / _MARGIN_LASTS, 0.0) - needed


@inlined_kernel
def following_accel(body: Body, style: Style, leader: Body, gap: float) -> float:
    """IDM's interaction term, a (1 - (s* / gap)²), where `gap` is in metres between the bumpers."""
    speed = body.speed
    accel = comfortable_accel(body)
    if leader.direction != body.direction:
        near = gap < 1.15 * safe_longitudinal_gap(body, leader) + STANDSTILL_GAP
        return -comfortable_brake(body) if near else math.inf
    closing = speed * (speed - leader.speed) / (2 * math.sqrt(accel * comfortable_brake(body)))
    wanted = _TAILGATING_HEADWAY * speed + max(closing, 0.0)
    gap = max(gap, 0.1)
    most = math.inf
    if style != Style.RECKLESS:
        safe = same_direction(speed, leader.speed, body.rss, leader.rss)
        wanted = max(wanted, safe + _SPARE_HEADWAY * speed)
        # IDM alone answers too softly to stay out of danger: let the margin over RSS shrink no faster than it lasts.
        drift = leader.speed - speed + min(leader.accel, 0.0) * leader.speed / leader.rss.brake_max
        most = (drift + (gap - safe - 1) / _MARGIN_LASTS) / (body.rss.response_time + speed / body.rss.brake_min + 0.5)
    return min(accel * (1 - ((STANDSTILL_GAP + wanted) / gap) ** 2), most)


@inlined_kernel
def next_in_strip(world: World, rank: int, step: int, right: float, left: float) -> int:
    """The next road user up (`step` 1) or down (-1) the route that is in, or heading into, a strip of d."""
    reaches = world.reaches
    start = reaches[rank].rear
    rank += step
    while 0 <= rank < len(reaches) and abs(reaches[rank].rear - start) < _ATTENTION:
        who = reaches[rank].id
        body = world.bodies[who]
        aim = world.drivers[who].aim
        if (min(body.d, aim) - body.half_width < left) & (max(body.d, aim) + body.half_width > right):
            return who
        rank += step
    return NOBODY


@kernel
def accel_at(world: World, rank: int, d: float, free: float) -> float:
    """The acceleration that the road user at `rank` would choose if it drove at `d`."""
    who = world.reaches[rank].id
    body = world.bodies[who]
    leader = next_in_strip(world, rank, body.direction, d - body.half_width - 0.3, d + body.half_width + 0.3)
    if leader == NOBODY:
        return free
    ahead = world.bodies[leader]
    driver = world.drivers[who]
    gap = longitudinal_gap(body, ahead) - driver.habits.headway * body.speed
    return min(free, following_accel(body, driver.style, ahead, gap))
