"""Stop lines, with their lights and signs. A route has any number of them, in order."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Record
from duecare.core.units import Metres, Seconds


class Light(NamedTuple):
    """The timing of a traffic light, in seconds."""

    cycle: float
    green_from: float
    green_for: float
    amber_for: float


NO_LIGHT = Light(0.0, 0.0, 0.0, 0.0)


class StopLine(NamedTuple):
    """Where a route waits for all that it meets in the next `covers` metres, or up to its next line; its rank there."""

    at: float
    covers: float
    rank: int
    light: Light | None = None
    stop_sign: bool = False
    painted: bool = True  # a road with priority has no line to be seen, only a rank


class LightRecord(Record):
    """A Light, as kernels take it."""

    cycle: Seconds
    green_from: Seconds
    green_for: Seconds
    amber_for: Seconds


class LineRecord(Record):
    """A painted StopLine, as kernels take it."""

    at: Metres  # s
    light: LightRecord
    stop_sign: bool


class Signal(IntEnum):
    """What a traffic light shows."""

    UNLIT = 0  # there is no light
    GREEN = 1
    AMBER = 2
    RED = 3


@kernel
def light_at(light: LightRecord, time: float) -> Signal:
    """What the light shows at `time`, in seconds on the lights' clock."""
    if light.cycle == 0:
        return Signal.UNLIT
    phase = (time - light.green_from) % light.cycle
    if phase < light.green_for:
        return Signal.GREEN
    return Signal.AMBER if phase < light.green_for + light.amber_for else Signal.RED


@kernel
def time_to_red(light: LightRecord, time: float) -> float:
    """Seconds from `time` until the light is red: 0 if it is, and infinity if it never will be."""
    lasts = light.green_for + light.amber_for
    if lasts >= light.cycle:
        return np.inf
    return max(lasts - (time - light.green_from) % light.cycle, 0.0)
