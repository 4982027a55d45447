"""What each driver on open ground wants to do this tick, before any enforcement.

A steady driver follows its route and gives way. A harsh one floors the throttle, stamps on the brake, weaves, tailgates
and leaves pedestrians to the shield. Since nobody reverses, it does avoid getting stuck: it keeps control of its
steering, and lets a car that is first at a crossing through, braking as late as it can. A reckless one waits for
nobody, and has no shield but for obstacles.
"""

import math

from duecare.core.clock import TICK
from duecare.core.jit.kernel import kernel
from duecare.core.units import Metres, MetresPerSecond, PerMetre
from duecare.envs.sim.open_ground.routes import turn_toward
from duecare.envs.sim.open_ground.state import Ground
from duecare.envs.sim.state import Episode, Style, World, uniform
from duecare.envs.traffic.giving_way import EASY_BRAKING, leads_into_obstacle
from duecare.road.route import curvature_at, rule_at
from duecare.rss.unstructured.trajectory_sets import Mover

_EASE = 0.6  # seconds over which a driver takes up a new speed
_CLOSING = 1.5  # seconds over which it uses up the last of its room
_WILDEST_SPEED, _WILDEST_OFFSET = 1.5, 0.3  # of the pace, and of the lane width
_STEERS_WITHIN = 1.0  # seconds at the pace, in which a harsh driver wants the wheel where it should be
_GLANCE = 5  # ticks between its looks at the parked cars


@kernel
def drive(world: World, ground: Ground, episode: Episode, who: int) -> tuple[float, float]:
    """The acceleration and the change of curvature."""
    body = world.bodies[who]
    driver = world.drivers[who]
    mover = ground.movers[who]
    route = world.routes[body.route]
    params = mover.rss
    pace = rule_at(route, world.rules, body.s + _EASE * mover.speed).pace
    room = (route.count - 1) * route.spacing - body.s - mover.length / 2
    turn = turn_toward(world, body, mover, driver.aim)
    if driver.style == Style.STEADY:
        room = min(room, ground.plans[who].following, ground.plans[who].waiting)
        accel = min((driver.speed_share * pace - mover.speed) / _EASE, params.accel_max / 2)
    else:
        if episode.ticks >= driver.random_until:
            brakes = uniform(episode) < 0.2
            driver.random_accel = -params.brake_max if brakes else params.accel_max
            driver.random_until = episode.ticks + int(uniform(episode, 0.3, 2.0 if brakes else 5.0) / TICK)
            driver.aim = uniform(episode, -_WILDEST_OFFSET, _WILDEST_OFFSET) * route.lane_width
        elif episode.ticks % _GLANCE == 0 and driver.aim != 0 and leads_into_obstacle(ground, who):
            driver.aim = 0.0
        bend_ahead = curvature_at(route, world.samples, body.s + _EASE * mover.speed)
        to_steer = max(abs(turn), abs(bend_ahead - mover.curvature))
        fastest = min(_WILDEST_SPEED * pace, _steerable(mover, to_steer, max(_STEERS_WITHIN * pace, 2.0)))
        accel = driver.random_accel if mover.speed < fastest else min(driver.random_accel, -params.brake_min / 2)
        soon = mover.speed + params.accel_max * TICK
        if ground.plans[who].waiting < soon * TICK + soon**2 / (2 * params.brake_min):
            accel = -params.brake_max
    stoppable = min(room / _CLOSING, math.sqrt(2 * EASY_BRAKING * params.brake_min * max(room, 0.0)))
    slowing = (stoppable - mover.speed) / _EASE
    if room < 0.2:  # come to a full stop instead of creeping
        slowing = min(slowing, -EASY_BRAKING * params.brake_min)
    return min(accel, max(slowing, -params.brake_min)), turn


@kernel
def _steerable(mover: Mover, turn: PerMetre, distance: Metres) -> MetresPerSecond:
    """The highest speed at which it can change its curvature by `turn` within `distance`."""
    per_turn = distance / max(turn, 1e-9)
    return min(mover.steering.curvature_rate_max * per_turn, (mover.steering.lat_jerk_max * per_turn) ** (1 / 3))
