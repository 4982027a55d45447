"""A road user's timed steps as its state on every tick. A step may fall between two ticks."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from duecare.core.errors import InputError
from duecare.envs.scenes.schema import Step
from duecare.envs.sim.state import ScriptedState

_ROUNDING = 1e-9


def scripted_states(
    steps: Sequence[Step], times: np.ndarray, s: float, speed: float, lane: int, centres: Sequence[float]
) -> tuple[np.ndarray, bool]:
    """Its ScriptedState at each of the `times`, and whether it was too slow to change lanes as told.

    `centres` holds the d of each lane. A vehicle cannot move sideways, so it goes no farther across than along.
    """
    states = ScriptedState.zeros(len(times))
    states["s"], states["speed"] = _along(steps, times, s, speed)
    states["d"] = d = centres[lane]
    held_back = False
    changes = [step for step in steps if step.lane is not None]
    for step, until in zip(changes, [*(later.at for later in changes[1:]), math.inf], strict=False):
        target = centres[step.lane or 0]
        rows = np.flatnonzero((times >= step.at - _ROUNDING) & (times < until - _ROUNDING))
        moments = np.array([step.at, *times[rows], min(until, max(times[-1], step.at))])
        places, speeds = _along(steps, moments, s, speed)
        way = abs(target - d)
        told = np.minimum(step.lat_speed * (moments - step.at), way)
        strides = np.minimum(step.lat_speed * np.diff(moments), np.diff(places))
        moved = np.minimum(np.concatenate([[0.0], np.cumsum(strides)]), way)
        held_back |= bool((told - moved > 1e-6).any())
        side = math.copysign(1.0, target - d)
        under_way = (moved < way - _ROUNDING) & (moments > step.at + _ROUNDING)
        states["d"][rows] = d + side * moved[1:-1]
        states["lat_speed"][rows] = (side * under_way * np.minimum(step.lat_speed, speeds))[1:-1]
        d += side * moved[-1]
    return states, held_back


def _along(steps: Sequence[Step], times: np.ndarray, s: float, speed: float) -> tuple[np.ndarray, np.ndarray]:
    """Its s and its speed at the `times`. An acceleration holds until the next, or its `speed`, or rest."""
    places = s + speed * times
    speeds = np.full(len(times), speed)
    pushes = [(index, step) for index, step in enumerate(steps) if step.accel is not None]
    s += speed * pushes[0][1].at if pushes else 0.0
    spans = pairwise([*(step.at for _, step in pushes), math.inf])
    for (index, step), (begins, ends) in zip(pushes, spans, strict=True):
        accel = step.accel or 0.0
        final = step.speed if step.speed is not None else 0.0 if accel < 0 else math.inf
        lasts = (final - speed) / accel if accel else 0.0
        if lasts < -_ROUNDING:
            problem = f"it is then at {speed:g} m/s, and an accel of {accel:g} takes it away from {final:g}"
            raise InputError(problem, field=f"script.{index}.speed")
        rows = times >= begins
        elapsed = np.append(times[rows] - begins, ends - begins if ends < math.inf else 0.0)
        pushed = np.minimum(elapsed, lasts)
        later_speeds = np.maximum(speed + accel * pushed, 0.0)
        later_speeds[later_speeds < _ROUNDING] = 0.0
        later_places = s + (speed + later_speeds) / 2 * pushed + later_speeds * (elapsed - pushed)
        places[rows] = later_places[:-1]
        speeds[rows] = later_speeds[:-1]
        s = later_places[-1]
        speed = later_speeds[-1]
    return places, speeds
