"""What each driver wants to do this tick, before any enforcement.

A steady driver follows IDM and MOBIL. A harsh one floors the throttle, stamps on the brake and swerves at random, and
only its box holds it back, and the wish not to be stuck for good. A reckless one has no box: it tailgates, changes
lanes blindly, brakes too hard, runs red lights and gives way to nobody.
"""

import math

from duecare.actions.goals import steer
from duecare.actions.profiles import mean_accel
from duecare.core.clock import TICK
from duecare.core.jit.kernel import kernel
from duecare.envs.sim.state import Driver, Episode, Style, World, uniform
from duecare.envs.traffic import oncoming, overtaking
from duecare.envs.traffic.idm import accel_at, free_accel, wanted_speed
from duecare.envs.traffic.junctions import about_to_commit
from duecare.envs.traffic.keeping_clear import where_to_keep_clear
from duecare.envs.traffic.mobil import choose_lane, speed_to_find_gap
from duecare.envs.traffic.waiting import may_have_to_wait, waiting_accel
from duecare.road.route import RoadRule, RouteRecord, rule_at
from duecare.rss.situation import Body

_LOOK_EVERY = 5  # ticks between thoughts of changing lanes
_HARSH_SPEED = 1.25  # of the pace
_JERK = 1.5  # m/s³ on the pedals, unless there is cause to brake hard
_STEERING_SHARE = 0.4  # of lat_accel_max, for a steady driver


@kernel
def drive(world: World, episode: Episode, rank: int) -> None:
    """Set the accelerations that the road user at `rank` in `world.reaches` wants."""
    who = world.reaches[rank].id
    body = world.bodies[who]
    driver = world.drivers[who]
    route = world.routes[body.route]
    rule = rule_at(route, world.rules, body.s)
    steering = body.rss.lat_accel_max
    if driver.style == Style.STAGED:
        return
    if driver.style == Style.WRECKED:
        driver.accel = -body.rss.brake_max
        driver.lat_accel = -math.copysign(steering, body.lat_speed) if body.lat_speed else 0.0
        return
    if driver.style == Style.HARSH:
        if episode.ticks >= driver.random_until:
            _draw_harsh_manoeuvre(episode, body, driver, rule, route.lane_width)
        excess = body.speed / min(rule.pace, driver.habits.top_speed or math.inf) - _HARSH_SPEED
        driver.accel = driver.random_accel if excess < 0 else min(driver.random_accel, -10 * excess)
        if route.oncoming_from < math.inf:
            oncoming.swerve_back(world, who, route.lane_width)
        elif episode.routes > 1 and about_to_commit(body, where_to_keep_clear(world, episode, who)[0]):
            driver.accel = -body.rss.brake_max
    else:
        if (episode.ticks + who) % _LOOK_EVERY == 0 and rule.lane_max > rule.lane_min:
            _consider_lane_change(world, episode, rank, route, rule)
        driver.accel = _pedals(world, episode, rank, route, rule)
        if driver.style == Style.RECKLESS:
            _draw_reckless_manoeuvre(episode, body, driver, rule, route.lane_width)
        else:
            steering *= _STEERING_SHARE if route.oncoming_from == math.inf else overtaking.STEERING_SHARE
    if route.oncoming_from < math.inf and driver.style != Style.RECKLESS:
        oncoming.leave_room(world, who, route.lane_width)
    driver.lat_accel = 0.0
    if body.lat_speed != 0 or abs(driver.aim - body.d) > 0.01:
        steer(world.profile[0], body, driver.aim, steering, 0.0)
        driver.lat_accel = mean_accel(world.profile[0], TICK)


@kernel
def _consider_lane_change(world: World, episode: Episode, rank: int, route: RouteRecord, rule: RoadRule) -> None:
    who = world.reaches[rank].id
    pace = wanted_speed(world.drivers[who], rule.pace)
    if route.oncoming_from < math.inf:
        overtaking.overtake(world, episode, who, pace, route.lane_width)
    else:  # where another route joins, drivers leave the right lane to it
        choose_lane(world, rank, rule, route.lane_width, free_accel(world.bodies[who], pace), episode.routes == 1)


@kernel
def _pedals(world: World, episode: Episode, rank: int, route: RouteRecord, rule: RoadRule) -> float:
    who = world.reaches[rank].id
    body = world.bodies[who]
    driver = world.drivers[who]
    free = free_accel(body, wanted_speed(driver, rule.pace))
    if driver.goal.at < math.inf and route.oncoming_from == math.inf:
        free = min(free, max(free_accel(body, speed_to_find_gap(world, rank, rule, route.lane_width)), -1.8))
    accel = accel_at(world, rank, body.d, free)
    if abs(driver.aim - body.d) > 0.5:
        accel = accel_at(world, rank, driver.aim, accel)
    if may_have_to_wait(episode, route):
        accel = min(accel, waiting_accel(world, episode, who))
    if accel > 0:
        accel *= 1 + driver.habits.vigour
    if driver.habits.slow_start > 0 and body.speed == 0:
        if accel <= 0 or world.boxes[who].accel_max <= 0:
            driver.idle_until = episode.ticks + int(driver.habits.slow_start / TICK)
        elif episode.ticks < driver.idle_until:
            accel = 0.0
    if not route.footpath:
        ease = TICK * _JERK
        accel = min(max(accel, body.accel - (ease if accel > -1.5 else 4 * ease)), max(body.accel, -1.0) + ease)
    return max(accel, -body.rss.brake_min)  # anything harder is for the proper response to demand


@kernel
def _draw_harsh_manoeuvre(episode: Episode, body: Body, driver: Driver, rule: RoadRule, lane_width: float) -> None:
    roll = uniform(episode)
    if roll < 0.2:
        driver.random_accel = -body.rss.brake_max
        seconds = body.speed / body.rss.brake_max + 1 if roll < 0.02 else uniform(episode, 0.2, 1.5)
    else:
        driver.random_accel = body.rss.accel_max
        seconds = uniform(episode, 1.0, 5.0)
    driver.random_until = episode.ticks + int(seconds / TICK)
    if uniform(episode) < 0.5:
        lanes = uniform(episode, max(rule.lane_min, driver.goal.lane_min) - 0.3, rule.lane_max + 0.3)
        driver.aim = lanes * lane_width


@kernel
def _draw_reckless_manoeuvre(episode: Episode, body: Body, driver: Driver, rule: RoadRule, lane_width: float) -> None:
    roll = uniform(episode) / TICK  # each threshold below is a rate per second
    if roll < 0.02:
        driver.random_accel = -1.3 * body.rss.brake_max
        driver.random_until = episode.ticks + int(uniform(episode, 5, 20))
    elif roll < 0.04:  # distracted
        driver.random_accel = 0.0
        driver.random_until = episode.ticks + int(uniform(episode, 10, 40))
    elif roll < 0.10:
        lane = round(body.d / lane_width) + (1 if roll < 0.07 else -1)
        driver.aim = min(max(lane, rule.lane_min, driver.goal.lane_min), rule.lane_max) * lane_width
    if episode.ticks < driver.random_until:
        driver.accel = driver.random_accel
