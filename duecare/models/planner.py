"""The paper's planner: roll every allowed action out for 10 s and score it by its mean reward.

Others are taken to keep their speed and to finish a lane change. A rollout that turns dangerous would have to be cut
short by the proper response, so it pays for the time that remains from then. Actions share their lateral and
longitudinal halves, so each half is rolled out once.
"""

import math

import numpy as np

from duecare.actions import space
from duecare.actions.goals import lateral_profile, lateral_target, longitudinal_profile
from duecare.actions.mask import lateral_levels, longitudinal_levels
from duecare.actions.profiles import PROFILE, mean_accel, state_at
from duecare.actions.space import LANE_POSITIONS, LANES, LATERALS, LEVELS, LONGITUDINALS, MIXINGS, TOGETHER
from duecare.core.clock import TICK
from duecare.core.kernel import Record, kernel, record_dtype
from duecare.envs import reward
from duecare.envs.settings import SimSettings
from duecare.rss.distances import lateral, oncoming_reach, same_direction
from duecare.rss.situation import lateral_gap

HORIZON, _SAMPLES = 10.0, 8
_STEP = HORIZON / _SAMPLES
_DANGER_COST = 3.0  # per second
_CRAWL = 13.0  # m/s; going slower buys no more room, or the planner would stop for ever short of a goal it must miss

# `near` has bit (8 × sample + car) set where that car is not at a safe distance on this axis.
_ROLLOUT = record_dtype(("cost", "f8"), ("near", "u8"), ("to_goal", "f8", (_SAMPLES,)), ("done", "i8"))
_WAITS = TOGETHER + 1


class Planner:
    def __init__(self, settings: SimSettings) -> None:
        self._weights = reward.weights_record(settings.reward)
        self._scratch = (
            np.zeros(1, PROFILE)[0],
            np.zeros((LATERALS, _WAITS), _ROLLOUT),
            np.zeros((LONGITUDINALS, _WAITS), _ROLLOUT),
        )

    def scores(self, scenes: np.ndarray, masks: np.ndarray) -> np.ndarray:
        """Q of shape (n, 14400): the mean reward per second, or -inf where the action is masked."""
        scores = np.full((len(scenes), space.COUNT), -np.inf)
        _plan(scenes, masks, self._weights, *self._scratch, np.empty(len(scenes), np.int64), scores)
        return scores

    def act(self, scenes: np.ndarray, masks: np.ndarray, observations: np.ndarray) -> np.ndarray:
        actions = np.empty(len(scenes), np.int64)
        _plan(scenes, masks, self._weights, *self._scratch, actions, np.empty((1, space.COUNT)))
        return actions


@kernel
def _plan(
    scenes: np.ndarray,
    masks: np.ndarray,
    weights: Record,
    profile: Record,
    across: np.ndarray,
    along: np.ndarray,
    actions: np.ndarray,
    scores: np.ndarray,
) -> None:
    """`scores` has a row for each scene, or one row to scribble on."""
    for index in range(len(scenes)):
        scene, mask, row = scenes[index], masks[index], scores[min(index, len(scores) - 1)]
        best, actions[index] = -math.inf, 0
        for level in range(LEVELS):
            _roll_out_laterals(across, scene, mask, level, weights, profile)
            first_lane = True
            for lane in range(LANES):
                if not scene.lane_min <= scene.lane + space.LANE_STEPS[lane] <= scene.lane_max:
                    continue
                _roll_out_longitudinals(along, scene, mask, lane, first_lane, level, weights, profile)
                first_lane = False
                action, score = _score_pairs(row, across, along, scene, mask, lane, level, weights)
                if score > best:
                    best, actions[index] = score, action


@kernel
def _score_pairs(
    row: np.ndarray,
    across: np.ndarray,
    along: np.ndarray,
    scene: Record,
    mask: Record,
    lane: int,
    level: int,
    weights: Record,
) -> tuple[int, float]:
    best_action, best = 0, -math.inf
    routed = scene.goal_lane_min > scene.lane_min or scene.goal_lane_max < scene.lane_max
    for goal_across in range(lane * LANE_POSITIONS, (lane + 1) * LANE_POSITIONS):
        for mixing in range(MIXINGS):
            if not lateral_levels(mask, goal_across, mixing) >> level & 1:
                continue
            side = across[goal_across, max(mixing - TOGETHER, 0)]
            for goal in range(LONGITUDINALS):
                if not longitudinal_levels(mask, lane, goal, mixing) >> level & 1:
                    continue
                ahead = along[goal, min(mixing, TOGETHER)]
                cost = side.cost + ahead.cost
                cost += _DANGER_COST * _STEP * _samples_from_first(side.near & ahead.near)
                if routed:
                    cost += _route_cost(side, ahead, weights)
                action = space.join(goal_across, goal, mixing, level)
                row[action] = score = -cost / HORIZON
                if score > best:
                    best_action, best = action, score
    return best_action, best


@kernel
def _samples_from_first(danger: np.uint64) -> int:
    """How many samples are left at the first dangerous one."""
    if danger == 0:
        return 0
    sample = 0
    while danger >> np.uint64(sample * space.CARS) & np.uint64(0xFF) == 0:
        sample += 1
    return _SAMPLES - sample


@kernel
def _route_cost(side: Record, ahead: Record, weights: Record) -> float:
    """A goal can take more than one action to reach, so a miss is judged by the room left when this one is done."""
    overdue = 0.0
    for sample in range(_SAMPLES):
        overdue += reward.overdue_lanes(side.to_goal[sample], ahead.to_goal[sample])
    done = min(side.done, ahead.done)
    missed = reward.overdue_lanes(side.to_goal[done], ahead.to_goal[done]) / (2 * reward.GOAL_TOLERANCE)
    return weights.route * overdue * _STEP + weights.missed_goal * min(missed, 1.0)


@kernel
def _roll_out_laterals(
    across: np.ndarray, scene: Record, mask: Record, level: int, weights: Record, profile: Record
) -> None:
    ego = scene.ego
    for goal in range(LATERALS):
        for wait in range(_WAITS):
            if not lateral_levels(mask, goal, TOGETHER + wait) >> level & 1:
                continue
            lateral_profile(profile, scene, lateral_target(scene, goal), level, space.LATERAL_WAITS[TOGETHER + wait])
            rollout = across[goal, wait]
            rollout.cost, rollout.near = _discomfort(profile, ego.lat_accel, weights), 0
            rollout.done = min(max(int(profile.time / _STEP), _SAMPLES // 2), _SAMPLES - 1)
            for sample in range(_SAMPLES):
                time = (sample + 1) * _STEP
                moved, speed, _ = state_at(profile, time)
                lanes = (ego.d + moved) / scene.lane_width
                rollout.cost += _STEP * reward.lane_keeping_cost(weights, lanes)
                rollout.to_goal[sample] = reward.lanes_off(lanes, scene.goal_lane_min, scene.goal_lane_max)
                for slot in range(scene.count):
                    car = scene.cars[slot]
                    if car.direction == 0 or (car.s < ego.s and lateral_gap(ego, car) < 0):  # followers mind the gap
                        continue
                    car_d, car_speed = _predict_across(car, time, scene.lane_width)
                    apart = car_d - ego.d - moved
                    side = math.copysign(1.0, apart)
                    needed = lateral(side * speed, -side * car_speed, ego.rss, car.rss)
                    if abs(apart) - ego.half_width - car.half_width <= needed:
                        rollout.near |= np.uint64(1) << np.uint64(sample * space.CARS + slot)


@kernel
def _predict_across(car: Record, time: float, lane_width: float) -> tuple[float, float]:
    if abs(car.lat_speed) < 0.1:
        return car.d, 0.0
    side = math.copysign(1.0, car.lat_speed)
    next_centre = side * math.ceil(side * car.d / lane_width - 0.02) * lane_width
    d = car.d + car.lat_speed * time
    return (d, car.lat_speed) if side * d < side * next_centre else (next_centre, 0.0)


@kernel
def _roll_out_longitudinals(
    along: np.ndarray, scene: Record, mask: Record, lane: int, first: bool, level: int, weights: Record, profile: Record
) -> None:
    """Goals that name a car are the same in every lane, so they are rolled out for the `first` lane only."""
    ego = scene.ego
    for goal in range(0 if first else space.FIRST_SPEED, LONGITUDINALS):
        for mixing in range(_WAITS):
            if not longitudinal_levels(mask, lane, goal, mixing) >> level & 1:
                continue
            longitudinal_profile(profile, scene, goal, lane, level, space.LONGITUDINAL_WAITS[mixing])
            rollout = along[goal, mixing]
            rollout.cost, rollout.near, rollout.done = _discomfort(profile, ego.accel, weights), 0, _SAMPLES - 1
            for sample in range(_SAMPLES):
                time = (sample + 1) * _STEP
                moved, speed, _ = state_at(profile, time)
                s = ego.s + moved
                limit = scene.slow_to if s >= scene.slow_at else scene.speed_limit
                rollout.cost += _STEP * reward.speed_cost(weights, speed, limit)
                rollout.to_goal[sample] = scene.goal_at - max(s, ego.s + _CRAWL * time)
                if rollout.to_goal[sample] <= 0:
                    rollout.done = min(rollout.done, sample)
                rollout.near |= _too_near(scene, time, s, speed) << np.uint64(sample * space.CARS)


@kernel
def _too_near(scene: Record, time: float, s: float, speed: float) -> np.uint64:
    ego, bits = scene.ego, np.uint64(0)
    for slot in range(scene.count):
        car = scene.cars[slot]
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
def _discomfort(profile: Record, accel_now: float, weights: Record) -> float:
    """The comfort cost of a profile over the horizon. Each change of acceleration takes one tick."""
    accel = mean_accel(profile, TICK)
    cost, time = TICK * reward.comfort_cost(weights, 0.0, (accel - accel_now) / TICK), 0.0
    for phase in range(profile.phases):
        span = min(profile.durations[phase], HORIZON - time)
        time += span
        cost += span * reward.comfort_cost(weights, profile.accels[phase], 0.0)
        if span > TICK:
            cost += TICK * reward.comfort_cost(weights, 0.0, (profile.accels[phase] - accel) / TICK)
            accel = profile.accels[phase]
    return cost + (TICK * reward.comfort_cost(weights, 0.0, accel / TICK) if time < HORIZON else 0.0)
