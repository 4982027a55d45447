"""Score every allowed action from the rollouts of its two halves.

A rollout that turns dangerous would have to be cut short by the proper response, so it pays for the time that remains
from then.
"""

import math

import numpy as np

from duecare.actions import space
from duecare.actions.mask import Mask, lateral_levels, longitudinal_levels
from duecare.actions.profiles import Profile
from duecare.actions.scene import Scene
from duecare.actions.space import LANE_POSITIONS, LATERALS, LEVELS, LONGITUDINALS, MIXINGS, TOGETHER
from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Array
from duecare.envs.settings import SimSettings
from duecare.envs.sim import reward
from duecare.envs.sim.reward import Weights
from duecare.models.planner.rollouts import (
    CHECKS,
    WAITS,
    Lateral,
    Longitudinal,
    Rollout,
    roll_out_laterals,
    roll_out_longitudinals,
    roll_out_together,
)
from duecare.models.planner.terminal_cost import HORIZON, SAMPLES, miss_cost

_DANGER_COST = 3.0  # per second
_LANE_ORDER = (2, 1, 3, 0)  # the likeliest first


class Planner:
    """Takes the allowed action whose rollout over the next 10 s earns the highest mean reward."""

    def __init__(self, settings: SimSettings) -> None:
        self._weights = reward.weights_record(settings.reward)
        self._scratch = (
            Profile.blank(),
            Rollout.blank(),
            Lateral.zeros((LATERALS, WAITS)),
            Longitudinal.zeros((LONGITUDINALS, WAITS)),
        )

    def scores(self, scenes: Array[Scene], masks: Array[Mask]) -> np.ndarray:
        """Q of shape (n, 14400) in reward per second, or -inf where the action is masked."""
        scores = np.full((len(scenes), space.COUNT), -np.inf)
        _plan(scenes, masks, self._weights, *self._scratch, np.empty(len(scenes), np.int64), scores)
        return scores

    def act(self, scenes: Array[Scene], masks: Array[Mask], observations: np.ndarray) -> np.ndarray:
        actions = np.empty(len(scenes), np.int64)
        _plan(scenes, masks, self._weights, *self._scratch, actions, np.empty((0, space.COUNT)))
        return actions


@kernel
def _plan(
    scenes: Array[Scene],
    masks: Array[Mask],
    weights: Weights,
    profile: Profile,
    together: Rollout,
    across: Array[Lateral],
    along: Array[Longitudinal],
    actions: np.ndarray,
    scores: np.ndarray,
) -> None:
    """If `scores` has no rows, an action is dropped as soon as it costs more than the best so far."""
    for index in range(len(scenes)):
        scene = scenes[index]
        mask = masks[index]
        least = math.inf
        actions[index] = 0
        for level in range(LEVELS):
            roll_out_laterals(across, scene, mask, level, weights, profile)
            first_lane = True
            for lane in _LANE_ORDER:
                if not scene.lane_min <= scene.lane + space.LANE_STEPS[lane] <= scene.lane_max:
                    continue
                bound = math.inf if len(scores) else least
                roll_out_longitudinals(along, scene, mask, lane, first_lane, level, weights, bound)
                first_lane = False
                action, cost = _score_pairs(
                    scores, index, profile, together, across, along, scene, mask, lane, level, weights, bound
                )
                if cost < least:
                    least = cost
                    actions[index] = action


@kernel
def _score_pairs(
    scores: np.ndarray,
    index: int,
    profile: Profile,
    together: Rollout,
    across: Array[Lateral],
    along: Array[Longitudinal],
    scene: Scene,
    mask: Mask,
    lane: int,
    level: int,
    weights: Weights,
    bound: float,
) -> tuple[int, float]:
    best = 0
    least = math.inf
    routed = not scene.two_way and (scene.goal_lane_min > scene.lane_min or scene.goal_lane_max < scene.lane_max)
    for goal_across in range(lane * LANE_POSITIONS, (lane + 1) * LANE_POSITIONS):
        for mixing in range(MIXINGS):
            if not lateral_levels(mask, goal_across, mixing) >> level & 1:
                continue
            side = across[goal_across, max(mixing - TOGETHER, 0)]
            for goal in range(LONGITUDINALS):
                ahead = along[goal, min(mixing, TOGETHER)]
                as_it_stands = side.fastest <= ahead.steers
                cost = ahead.rollout.cost + side.rollout.overtaking * ahead.rollout.overtaking
                at_least = cost + (side.rollout.cost if as_it_stands else side.effort)
                if at_least > bound or not longitudinal_levels(mask, lane, goal, mixing) >> level & 1:
                    continue
                driven = side.rollout
                if not as_it_stands:
                    roll_out_together(together, side, ahead, scene, level, weights, profile)
                    driven = together
                cost += driven.cost
                cost += _DANGER_COST * _seconds_from_first(driven.near & ahead.rollout.near)
                if routed and cost <= bound:
                    cost += _route_cost(driven, ahead.rollout, weights)
                action = space.join(goal_across, goal, mixing, level)
                if cost < least:
                    best = action
                    least = cost
                if len(scores):
                    scores[index, action] = -cost / HORIZON
                else:
                    bound = min(bound, cost)
    return best, least


@kernel
def _seconds_from_first(danger: np.uint64) -> float:
    if danger == 0:
        return 0.0
    sample = 0
    while danger >> np.uint64(sample * space.CARS) & np.uint64(0xFF) == 0:
        sample += 1
    return HORIZON + 1 - CHECKS[sample]  # a danger at the last check counts too


@kernel
def _route_cost(side: Rollout, ahead: Rollout, weights: Weights) -> float:
    cost = 0.0
    for sample in range(SAMPLES):
        cost += miss_cost(side.to_goal[sample], ahead.to_goal[sample], weights)
    return cost / SAMPLES
