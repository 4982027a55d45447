"""The lateral and longitudinal halves of an action, each rolled out by itself.

A lateral half stands for every longitudinal half that is fast enough to steer it. With a slower one it is rolled out
again, as far as the steering allows.

Others are taken to keep their speed and to finish a lane change. A car behind minds a gap that is safe.
"""

import math
from typing import Annotated

import numpy as np

from duecare.actions import space
from duecare.actions.goals import fastest_sideways, lateral_profile, lateral_rate, lateral_target, longitudinal_profile
from duecare.actions.mask import Mask, lateral_levels, longitudinal_levels
from duecare.actions.paths import first_waypoint, next_waypoint
from duecare.actions.profiles import Profile, mean_accel, speed_range, state_at
from duecare.actions.scene import Scene
from duecare.actions.space import LANE_POSITIONS, LATERALS, LONGITUDINALS, TOGETHER
from duecare.core.clock import TICK
from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Array, Int32, Record, Shape, UInt64
from duecare.core.units import Metres, MetresPerSecond, Seconds, Unitless
from duecare.envs.sim import reward
from duecare.envs.sim.reward import Weights
from duecare.models.planner import passing, terminal_cost
from duecare.models.planner.terminal_cost import HORIZON, SAMPLES, STEP
from duecare.models.planner.waiting import dawdling_cost, waiting_cost, waits_for_a_gap
from duecare.rss.distances import lateral, oncoming_reach, same_direction
from duecare.rss.situation import Body, lateral_gap, longitudinally_safe

CHECKS = (0.4, 1.0, 1.8, 2.8, 4.0, 5.5, 7.5, HORIZON)  # when to look for danger; it matters most soon
WAITS = TOGETHER + 1
_SAMPLE_TIMES = tuple((sample + 1) * STEP for sample in range(SAMPLES))
_TIMES = tuple(sorted({*CHECKS, *_SAMPLE_TIMES}))  # with the number of each among the samples and the checks, or -1
_SAMPLE_AT = tuple(_SAMPLE_TIMES.index(time) if time in _SAMPLE_TIMES else -1 for time in _TIMES)
_CHECK_AT = tuple(CHECKS.index(time) if time in CHECKS else -1 for time in _TIMES)
_STILL = 0.01  # m/s; a lateral half that is never faster moves less than a millimetre
_CHANGE_OF_AIM_COST = 1.0  # the cost of changing the aim in the middle of a lateral move
_STEADINESS = 4.0  # how many times over the first tick's jerk counts, since it is paid again at every decision
_LOOK_ACROSS, _WANDER = 1.5, 0.3  # a car that stays this many lanes from a centre for these seconds only wanders
_HASTE = 0.5  # a wait may end at any time, so early progress counts this much more and late progress this much less


class Rollout(Record):
    """What one half of an action, lateral or longitudinal, leads to."""

    cost: Unitless  # the reward that is lost over the horizon
    near: UInt64  # has bit (8 × sample + car) set where that car is not at a safe distance on this axis
    to_goal: Annotated[Array[Unitless], Shape(SAMPLES)]  # in lanes, or in seconds
    overtaking: Unitless  # 1 for a lateral half that ends in the oncoming lane; what that costs a longitudinal one


class Lateral(Record):
    """A lateral half's Rollout, and what it takes to roll it out again."""

    rollout: Rollout
    effort: Unitless  # the part of its cost that is for asking, however far it gets
    target: Metres
    wait: Seconds
    fastest: MetresPerSecond  # sideways
    lane: Int32  # an index into LANE_STEPS
    ignored: Int32  # one bit for each car that is no danger to it


class Longitudinal(Record):
    """A longitudinal half's Rollout, and how much steering it allows."""

    rollout: Rollout
    profile: Profile
    steers: MetresPerSecond  # any lateral half that is no faster than this can be driven as it stands


@kernel
def roll_out_laterals(
    across: Array[Lateral], scene: Scene, mask: Mask, level: int, weights: Weights, profile: Profile
) -> None:
    ego = scene.ego
    ignored = 0
    ignored_at_once = 0
    for slot in range(scene.count):
        car = scene.cars[slot]
        follows = car.direction > 0 and car.s < ego.s
        ignored |= (car.direction == 0 or (follows and lateral_gap(ego, car) < 0)) << slot
        ignored_at_once |= (follows and longitudinally_safe(ego, car)) << slot
    ignored_at_once |= ignored
    for goal in range(LATERALS):
        for wait in range(WAITS):
            if not lateral_levels(mask, goal, TOGETHER + wait) >> level & 1:
                continue
            side = across[goal, wait]
            side.target = lateral_target(scene, goal)
            side.wait = space.LATERAL_WAITS[TOGETHER + wait]
            side.lane = goal // LANE_POSITIONS
            side.ignored = ignored if wait else ignored_at_once
            lateral_profile(profile, scene, side.target, level, side.wait)
            rightward, leftward = speed_range(profile, HORIZON)
            side.fastest = max(leftward, -rightward)
            side.effort = _discomfort(profile, ego.lat_accel, weights)
            if abs(scene.aim - ego.d) > 0.2 and abs(side.target - scene.aim) > 0.2:
                side.effort += _CHANGE_OF_AIM_COST
            rollout = side.rollout
            rollout.cost = side.effort + terminal_cost.held_up_cost(scene, side.lane, weights)
            rollout.near = np.uint64(0)
            rollout.overtaking = side.target > _oncoming_from(scene)
            for at in range(len(_TIMES)):
                moved, speed, _ = state_at(profile, _TIMES[at])
                _score_across(rollout, scene, at, moved, speed, side.ignored, weights)


@kernel
def roll_out_together(
    rollout: Rollout, side: Lateral, ahead: Longitudinal, scene: Scene, level: int, weights: Weights, profile: Profile
) -> None:
    """The lateral half as it would be driven along this longitudinal half. `profile` is scratch."""
    rollout.cost = side.effort
    rollout.near = np.uint64(0)
    point = first_waypoint(scene)
    for at in range(len(_TIMES)):
        point = next_waypoint(point, _TIMES[at], ahead.profile, scene, side.target, level, side.wait, profile)
        _score_across(rollout, scene, at, point.across, point.lat_speed, side.ignored, weights)
    arrives = abs(side.target - scene.ego.d - point.across) < scene.lane_width / 2
    rollout.cost += terminal_cost.held_up_cost(scene, side.lane if arrives else space.OWN_LANE, weights)


@kernel
def _score_across(
    rollout: Rollout, scene: Scene, at: int, moved: float, speed: float, ignored: int, weights: Weights
) -> None:
    """Add the lateral state at `_TIMES[at]`."""
    if _SAMPLE_AT[at] >= 0:
        d = scene.ego.d + moved
        rollout.cost += STEP * reward.lane_keeping_cost(weights, d / scene.lane_width)
        rollout.cost += STEP * weights.wrong_side * (d > _oncoming_from(scene))
        rollout.to_goal[_SAMPLE_AT[at]] = terminal_cost.lanes_to_goal(scene, d / scene.lane_width)
    if _CHECK_AT[at] >= 0:
        near = _too_near_across(scene, _TIMES[at], moved, speed, ignored)
        rollout.near |= near << np.uint64(_CHECK_AT[at] * space.CARS)


@kernel
def _oncoming_from(scene: Scene) -> float:
    return (scene.lane_max - 0.5) * scene.lane_width - scene.ego.half_width if scene.two_way else math.inf


@kernel
def _too_near_across(scene: Scene, time: float, moved: float, speed: float, ignored: int) -> np.uint64:
    ego = scene.ego
    bits = np.uint64(0)
    for slot in range(scene.count):
        if ignored >> slot & 1:
            continue
        car = scene.cars[slot]
        car_d, car_speed = _predict_across(car, time, scene.lane_width)
        apart = car_d - ego.d - moved
        side = math.copysign(1.0, apart)
        if abs(apart) - ego.half_width - car.half_width <= lateral(side * speed, -side * car_speed, ego.rss, car.rss):
            bits |= np.uint64(1) << np.uint64(slot)
    return bits


@kernel
def _predict_across(car: Body, time: float, lane_width: float) -> tuple[float, float]:
    soon = car.d / lane_width - round(car.d / lane_width) + _LOOK_ACROSS * car.lat_speed / lane_width
    if abs(car.lat_speed) < 0.1 or abs(soon) < _WANDER:
        return car.d, 0.0
    side = math.copysign(1.0, car.lat_speed)
    next_centre = side * math.ceil(side * car.d / lane_width - 0.02) * lane_width
    d = car.d + car.lat_speed * time
    return (d, car.lat_speed) if side * d < side * next_centre else (next_centre, 0.0)


@kernel
def roll_out_longitudinals(
    along: Array[Longitudinal],
    scene: Scene,
    mask: Mask,
    lane: int,
    first: bool,
    level: int,
    weights: Weights,
    bound: float,
) -> None:
    """Goals that name a car are the same in every lane, so they are rolled out for the `first` lane only.

    A rollout that costs more than `bound` is not checked for danger.
    """
    ego = scene.ego
    to_pass = passing.car_to_pass(scene)
    merging = waits_for_a_gap(scene)
    for goal in range(0 if first else space.FIRST_SPEED, LONGITUDINALS):
        for mixing in range(WAITS):
            if not longitudinal_levels(mask, lane, goal, mixing) >> level & 1:
                continue
            ahead = along[goal, mixing]
            profile = ahead.profile
            longitudinal_profile(profile, scene, goal, lane, level, space.LONGITUDINAL_WAITS[mixing])
            ahead.steers = _steerable(scene, speed_range(profile, HORIZON)[0], level)
            rollout = ahead.rollout
            rollout.cost = _discomfort(profile, ego.accel, weights)
            rollout.near = np.uint64(0)
            rollout.overtaking = 0.0
            back_at = math.inf
            last_s = ego.s
            if scene.two_way:
                back_at = passing.time_to_return(scene, profile, to_pass)
                rollout.overtaking = passing.overtaking_cost(scene, profile, back_at)
            if scene.must_stop:
                rollout.cost += waiting_cost(scene, profile, merging, weights) + dawdling_cost(scene, profile, weights)
            elif scene.to_cover > 0:  # haste is no reason to run a light
                rollout.cost += terminal_cost.lateness_cost(scene, profile, weights)
            for sample in range(SAMPLES):
                time = (sample + 1) * STEP
                moved, speed, _ = state_at(profile, time)
                s = ego.s + moved
                haste = 1 + _HASTE * scene.must_stop * (1 - (2 * sample + 1) / SAMPLES)
                rollout.cost += haste * _speed_cost(scene, last_s, s, weights)
                rollout.to_goal[sample] = terminal_cost.seconds_to_goal(scene, time, s, speed)
                last_s = s
            for sample in range(SAMPLES if rollout.cost <= bound else 0):
                time = CHECKS[sample]
                moved, speed, _ = state_at(profile, time)
                near = _too_near_along(scene, time, ego.s + moved, speed, time < back_at)
                rollout.near |= near << np.uint64(sample * space.CARS)


@kernel
def _steerable(scene: Scene, slowest: float, level: int) -> float:
    """The lateral speed that the ego can have, and change at will, if it is never slower than `slowest`."""
    if scene.lock * slowest**2 < scene.axle * lateral_rate(scene, level):  # the body could not turn fast enough
        return _STILL
    return max(min(fastest_sideways(slowest), scene.steepest * slowest) + 1e-9, _STILL)


@kernel
def _speed_cost(scene: Scene, start: float, end: float, weights: Weights) -> float:
    """For the step in which the ego goes from `start` to `end`."""
    speed = (end - start) / STEP
    slowed = min(max((end - scene.slow_at) / max(end - start, 1e-6), 0.0), 1.0)
    cost = (1 - slowed) * reward.speed_cost(weights, speed, scene.speed_limit)
    return STEP * (cost + slowed * reward.speed_cost(weights, speed, scene.slow_to) if slowed else cost)


@kernel
def _too_near_along(scene: Scene, time: float, s: float, speed: float, minds_oncoming: bool) -> np.uint64:
    ego = scene.ego
    bits = np.uint64(0)
    for slot in range(scene.count):
        car = scene.cars[slot]
        if car.direction == 0 or (car.direction < 0 and not minds_oncoming):
            continue
        apart = car.s + car.direction * car.speed * time - s
        if car.direction < 0:
            needed = oncoming_reach(speed, ego.rss, not car.wrong_way) + oncoming_reach(
                car.speed, car.rss, car.wrong_way
            )
            needed = needed if apart > 0 else 0.0
        elif apart > 0:
            needed = same_direction(speed, car.speed, ego.rss, car.rss)
        else:
            needed = same_direction(car.speed, speed, car.rss, ego.rss)
        if abs(apart) - ego.half_length - car.half_length <= needed:
            bits |= np.uint64(1) << np.uint64(slot)
    return bits


@kernel
def _discomfort(profile: Profile, accel_now: float, weights: Weights) -> float:
    """The comfort cost of a profile over the horizon. Each change of acceleration takes one tick."""
    accel = mean_accel(profile, TICK)
    cost = _STEADINESS * TICK * reward.comfort_cost(weights, 0.0, (accel - accel_now) / TICK)
    time = 0.0
    for phase in range(profile.phases):
        span = min(profile.durations[phase], HORIZON - time)
        time += span
        cost += span * reward.comfort_cost(weights, profile.accels[phase], 0.0)
        if span > TICK:
            cost += TICK * reward.comfort_cost(weights, 0.0, (profile.accels[phase] - accel) / TICK)
            accel = profile.accels[phase]
    return cost + (TICK * reward.comfort_cost(weights, 0.0, accel / TICK) if time < HORIZON else 0.0)
