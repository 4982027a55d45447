"""The 14,400 semantic actions: 16 lateral goals × 60 longitudinal goals × 5 mixing times × 3 levels, row-major."""

import operator
from enum import IntEnum
from typing import NamedTuple

from duecare.core.errors import InputError
from duecare.core.jit.kernel import kernel

# A lateral goal is a lane, counted leftward from the ego's own, and a position in it, in lane widths.
LANE_STEPS = (-2, -1, 0, 1)
POSITIONS = (-0.25, 0.0, 0.25, 0.5)
OWN_LANE = LANE_STEPS.index(0)
CENTRE = POSITIONS.index(0.0)

# A longitudinal goal is a time gap behind or in front of a car, a share of the speed limit, or a speed at a position.
CARS = 8
HEADWAYS = (2.0, 3.0, 4.0)
SPEED_SHARES = (0.0, 0.15, 0.3, 0.45, 0.6, 0.7, 0.8, 0.9, 1.0, 1.1)
GOALS_PER_CAR = 2 * len(HEADWAYS)
FIRST_SPEED = CARS * GOALS_PER_CAR
AT_THE_LIMIT = FIRST_SPEED + SPEED_SHARES.index(1.0)
SLOW_FOR_SIGN = FIRST_SPEED + len(SPEED_SHARES)
STOP_AT_LINE = SLOW_FOR_SIGN + 1

# A mixing time is how many seconds each goal waits for the other.
LONGITUDINAL_WAITS = (3.0, 1.5, 0.0, 0.0, 0.0)
LATERAL_WAITS = (0.0, 0.0, 0.0, 1.5, 3.0)
TOGETHER = 2

# Aggressiveness is a share of the ego's own RSS limits. The top level brakes as the proper response demands.
ACCEL_SHARES = (0.3, 0.6, 1.0)
BRAKE_SHARES = (0.35, 0.65, 1.0)
PEDAL_LAGS = (0.6, 0.45, 0.3)  # seconds
STEERING_LAG = 0.3

LANES = len(LANE_STEPS)
LANE_POSITIONS = len(POSITIONS)
LATERALS = LANES * LANE_POSITIONS
LONGITUDINALS = STOP_AT_LINE + 1
MIXINGS = len(LATERAL_WAITS)
LEVELS = len(ACCEL_SHARES)
SHAPE = (LATERALS, LONGITUDINALS, MIXINGS, LEVELS)
COUNT = LATERALS * LONGITUDINALS * MIXINGS * LEVELS


class Aggressiveness(IntEnum):
    """An action's level: an index into ACCEL_SHARES, BRAKE_SHARES and PEDAL_LAGS."""

    GENTLE = 0
    NORMAL = 1
    FIRM = 2


class Action(NamedTuple):
    """The four factors of an action, each an index."""

    lateral: int
    longitudinal: int
    mixing: int
    aggressiveness: int


@kernel
def join(lateral: int, longitudinal: int, mixing: int, level: int) -> int:
    """`encode` for kernels: it does not check the factors."""
    return ((lateral * LONGITUDINALS + longitudinal) * MIXINGS + mixing) * LEVELS + level


@kernel
def split(action: int) -> tuple[int, int, int, int]:
    """`decode` for kernels: the lateral goal, the longitudinal goal, the mixing time and the level."""
    goals = action // (MIXINGS * LEVELS)
    return goals // LONGITUDINALS, goals % LONGITUDINALS, action // LEVELS % MIXINGS, action % LEVELS


def encode(lateral: int, longitudinal: int, mixing: int = TOGETHER, aggressiveness: int = Aggressiveness.NORMAL) -> int:
    """The action with these factors."""
    factors = (lateral, longitudinal, mixing, aggressiveness)
    return join(*(_index(value, size, name) for value, size, name in zip(factors, SHAPE, Action._fields, strict=True)))


def decode(action: int) -> Action:
    """The factors of this action."""
    return Action(*split(_index(action, COUNT, "action")))


def _index(value: int, size: int, name: str) -> int:
    try:
        if 0 <= operator.index(value) < size:
            return int(value)
    except TypeError:
        pass
    raise InputError(f"expected a whole number from 0 to {size - 1}, got {value!r}", field=name)
