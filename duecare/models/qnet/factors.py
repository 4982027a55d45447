"""Q stored by factor: 264 numbers stand for the values of all 14,400 actions.

Q(lateral, goal, mixing, level) = lateral term + (lane, goal) term + mixing term + level term
"""

import math
from typing import cast

import numpy as np

from duecare.actions import space
from duecare.actions.mask import Mask, lateral_levels, longitudinal_levels
from duecare.actions.space import LANE_POSITIONS, LANES, LATERALS, LEVELS, LONGITUDINALS, MIXINGS, join
from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Array

FIRST_GOAL = LATERALS
FIRST_MIXING = FIRST_GOAL + LANES * LONGITUDINALS
FIRST_LEVEL = FIRST_MIXING + MIXINGS
TERMS = FIRST_LEVEL + LEVELS

WORST = -1e300  # stands in for a term that is not finite: below every float32, and four of them still add up


def terms_of(actions: np.ndarray) -> np.ndarray:
    """The four terms that add up to each action's value, as indices of shape (..., 4)."""
    lateral, goal, mixing, level = np.unravel_index(actions, space.SHAPE)
    lane_goal = lateral // LANE_POSITIONS * LONGITUDINALS + goal
    return np.stack([lateral, FIRST_GOAL + lane_goal, FIRST_MIXING + mixing, FIRST_LEVEL + level], axis=-1)


def values_of(terms: np.ndarray, actions: np.ndarray) -> np.ndarray:
    """Q of one action per row of `terms`."""
    return np.take_along_axis(terms, terms_of(actions), axis=1).sum(axis=1)


def all_values(terms: np.ndarray) -> np.ndarray:
    """Q of every action, of shape (n, 14400)."""
    return terms[:, terms_of(np.arange(space.COUNT))].sum(axis=2)


def best_actions(terms: np.ndarray, masks: Array[Mask]) -> np.ndarray:
    """The allowed action of highest value in each row. A term that is not finite counts as the worst there is."""
    if terms.shape != (len(masks), TERMS):
        raise ValueError(f"expected terms of shape {(len(masks), TERMS)}, got {terms.shape}")
    actions = np.empty(len(masks), np.int64)
    _best_actions(np.ascontiguousarray(terms, np.float32), cast("Array[Mask]", np.ascontiguousarray(masks)), actions)
    if (actions < 0).any():
        raise ValueError("a mask allows no action")
    return actions


@kernel
def _best_actions(terms: np.ndarray, masks: Array[Mask], actions: np.ndarray) -> None:
    for row in range(len(masks)):
        actions[row] = _best_action(terms[row], masks[row])


@kernel
def _best_action(terms: np.ndarray, mask: Mask) -> int:
    """Once lane, level and mixing time are fixed, the position in the lane and the goal can be chosen apart."""
    best = -1
    highest = -math.inf
    for lane in range(LANES):
        for level in range(LEVELS):
            goal = -1
            along = -math.inf
            for mixing in range(MIXINGS):
                if mixing == 0 or mixing == space.TOGETHER:  # the only two at which the mask's row changes
                    goal, along = _best_goal(terms, mask, lane, mixing, level)
                rest = along + _term(terms, FIRST_MIXING + mixing) + _term(terms, FIRST_LEVEL + level)
                for lateral in range(lane * LANE_POSITIONS, (lane + 1) * LANE_POSITIONS):
                    value = rest + _term(terms, lateral)
                    if value > highest and lateral_levels(mask, lateral, mixing) >> level & 1:
                        best = join(lateral, goal, mixing, level)
                        highest = value
    return best


@kernel
def _best_goal(terms: np.ndarray, mask: Mask, lane: int, mixing: int, level: int) -> tuple[int, float]:
    best = -1
    highest = -math.inf
    for goal in range(LONGITUDINALS):
        value = _term(terms, FIRST_GOAL + lane * LONGITUDINALS + goal)
        if value > highest and longitudinal_levels(mask, lane, goal, mixing) >> level & 1:
            best = goal
            highest = value
    return best, highest


@kernel
def _term(terms: np.ndarray, index: int) -> float:
    return np.float64(terms[index]) if math.isfinite(terms[index]) else WORST
