"""The reward, term by term, as costs per second. The environment and the rollout planner both score with these."""

import math
from enum import IntEnum

import numpy as np

from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Record
from duecare.core.units import Unitless
from duecare.envs.settings import RewardWeights


class RewardTerm(IntEnum):
    """The columns of `Episode.rewards`."""

    SPEED = 0
    COMFORT = 1
    LANE_KEEPING = 2
    ROUTE = 3
    RULES = 4
    COLLISION = 5


REWARD_TERMS = tuple(term.name.lower() for term in RewardTerm)


class Weights(Record):
    """RewardWeights, as kernels take them."""

    speed: Unitless
    speeding: Unitless
    accel: Unitless
    jerk: Unitless
    lane_keeping: Unitless
    route: Unitless
    wrong_side: Unitless
    give_way: Unitless
    red_light: Unitless
    missed_goal: Unitless
    collision: Unitless


METRES_PER_LANE_CHANGE = 120.0
GOAL_TOLERANCE = 0.4  # lane widths from the centre of a goal lane


def weights_record(weights: RewardWeights) -> Weights:
    """The weights in the form that kernels take."""
    return np.array([tuple(weights.model_dump().values())], Weights.dtype)[0]


@kernel
def speed_cost(weights: Weights, speed: float, limit: float) -> float:
    """Per second, for driving under or over the limit. Both speeds are in m/s."""
    excess = speed / limit - 1
    return weights.speeding * excess if excess > 0 else -weights.speed * excess


@kernel
def comfort_cost(weights: Weights, accel: float, jerk: float) -> float:
    """For one axis."""
    return weights.accel * accel**2 + weights.jerk * jerk**2


@kernel
def lane_keeping_cost(weights: Weights, lanes: float) -> float:
    """`lanes` is the lateral position in lane widths."""
    return weights.lane_keeping * (2 * (lanes - math.floor(lanes + 0.5))) ** 2


@kernel
def lanes_off(lanes: float, lane_min: int, lane_max: int) -> float:
    """How many lane widths outside the goal's lanes."""
    return max(lane_min - lanes, lanes - lane_max, 0.0)


@kernel
def overdue_lanes(lanes_to_cross: float, metres_left: float) -> float:
    """How many of the lane changes that the goal needs no longer fit into the metres left."""
    return max(lanes_to_cross - max(metres_left, 0.0) / METRES_PER_LANE_CHANGE, 0.0)
