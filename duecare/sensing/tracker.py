"""A causal tracker: which of one subsystem's detections are of the same object. velocity.py says how each moves.

Each track is a constant-velocity Kalman filter in the world frame, with a wide gate. Its two axes are fixed at birth,
along and across the object, since a vehicle is far more likely to move along itself. A track is new at its first
detection. One that began with a leap stays so until a third bears it out. The noise is learnt as the drive goes on.
"""

import math
from typing import Annotated

import numpy as np

from duecare.core.jit.kernel import allocating_kernel, kernel
from duecare.core.jit.records import Array, Record, Shape
from duecare.core.units import Metres, MetresPerSecond, Seconds, Unitless
from duecare.sensing.assignment import cheapest_first


class Detection(Record):
    """One object that a sensor reported at one time."""

    time: Seconds
    position: complex  # x + iy in the world
    axis: complex  # unit vector along the object
    sight: complex  # unit vector from the ego to it
    ego_velocity: complex
    noise: Metres  # a first guess at the position's, as a standard deviation
    # The standard deviation of a new track's velocity, along and across.
    speed_spread: Annotated[Array[MetresPerSecond], Shape(2)]
    sideslip: Unitless  # how freely it moves across its axis: 1 for a vehicle, infinity for a pedestrian
    identity: int  # the subsystem's own id, or -1
    group: int  # detections of different groups never share a track


class _Filter(Record):
    """A Kalman filter along one axis."""

    position: Metres
    speed: MetresPerSecond
    var_position: Annotated[float, "m²"]
    covariance: Annotated[float, "m²/s"]
    var_speed: Annotated[float, "m²/s²"]


_FILTER = _Filter.dtype  # a kernel cannot read an attribute of a class


MEMORY = 1.05  # seconds that a track outlives its last detection
_MANOEUVRE = (2.0, 0.5)  # m²/s³ of white acceleration, along and across
_GATE = 16.0  # squared standard deviations
_GATE_WITH_ID = 400.0  # only a leap shows that an id has been reused
_LEAP = 4.0  # metres; a step beyond a car's length may as well be the next car in a row
_LEARNING_RATE = 0.01  # per detection, of the noise


@allocating_kernel
def track(detections: Array[Detection]) -> tuple[np.ndarray, np.ndarray]:
    """Per detection: its track's number, and whether the track is too new to have a velocity.

    Detections come in order of time.
    """
    count = len(detections)
    number = np.full(count, -1)
    new = np.full(count, True)
    filters = np.empty((count, 2), _FILTER)  # a track is numbered after its first detection
    noisiness = np.full(2, 1.0)  # multiplies the variance, along and across
    latest = np.full(count, -1)
    live = np.full(count, -1)
    alive = 0
    start = 0
    while start < count:
        now = detections[start].time
        end = start
        kept = 0
        while end < count and detections[end].time == now:
            end += 1
        for slot in range(alive):
            if now - detections[latest[live[slot]]].time <= MEMORY:
                live[kept] = live[slot]
                kept += 1
        alive = kept
        cost = np.empty((end - start, alive))
        for slot in range(alive):
            first = live[slot]
            for axis in range(2):
                _predict(filters[first, axis], now - detections[start - 1].time, _MANOEUVRE[axis])
            for row in range(start, end):
                cost[row - start, slot] = _cost(filters[first], detections[first], detections[row], noisiness)
        partner = cheapest_first(cost)
        for row in range(start, end):
            seen = detections[row]
            known = partner[row - start] >= 0
            first = live[partner[row - start]] if known else row
            if known:
                new[row] = latest[first] == first and _is_leap(detections[first], seen)
            else:
                live[alive] = row
                alive += 1
            local = seen.position * detections[first].axis.conjugate()
            for axis, measured in enumerate((local.real, local.imag)):
                noise = seen.noise * math.sqrt(noisiness[axis])
                if known:
                    surprise = _correct(filters[first, axis], measured, noise)
                    if not new[latest[first]]:
                        change = math.exp(_LEARNING_RATE * (min(surprise, _GATE) - 1))
                        noisiness[axis] = max(noisiness[axis] * change, 1.0)
                else:
                    _begin(filters[first, axis], measured, noise, seen.speed_spread[axis])
            number[row] = first
            latest[first] = row
        start = end
    return number, new


@kernel
def _is_leap(first: Detection, second: Detection) -> bool:
    """Whether two detections may well be two objects: they neither stand in one place nor keep pace with the ego."""
    step = second.position - first.position
    beside_ego = step - second.ego_velocity * (second.time - first.time)
    return second.identity < 0 and min(abs(step), abs(beside_ego)) > _LEAP


@kernel
def _cost(filters: Array[_Filter], first: Detection, seen: Detection, noisiness: np.ndarray) -> float:
    """Twice the negative log-likelihood, so that a settled track wins over a vague one."""
    if first.identity != seen.identity or (seen.identity < 0 and first.group != seen.group):
        return math.inf
    local = seen.position * first.axis.conjugate()
    var_along = filters[0].var_position + noisiness[0] * seen.noise**2
    var_across = filters[1].var_position + noisiness[1] * seen.noise**2
    surprise = (local.real - filters[0].position) ** 2 / var_along + (
        local.imag - filters[1].position
    ) ** 2 / var_across
    if surprise > (_GATE if seen.identity < 0 else _GATE_WITH_ID):
        return math.inf
    return surprise + math.log(var_along * var_across)


@kernel
def _begin(state: _Filter, measured: float, noise: float, speed_spread: float) -> None:
    state.position = measured
    state.speed = 0.0
    state.var_position = noise**2
    state.covariance = 0.0
    state.var_speed = speed_spread**2


@kernel
def _predict(state: _Filter, dt: float, manoeuvre: float) -> None:
    state.position += state.speed * dt
    state.var_position += 2 * state.covariance * dt + state.var_speed * dt**2 + manoeuvre * dt**3 / 3
    state.covariance += state.var_speed * dt + manoeuvre * dt**2 / 2
    state.var_speed += manoeuvre * dt


@kernel
def _correct(state: _Filter, measured: float, noise: float) -> float:
    """Returns the surprise, in squared standard deviations."""
    variance = state.var_position + noise**2
    residual = measured - state.position
    state.position += state.var_position / variance * residual
    state.speed += state.covariance / variance * residual
    state.var_speed -= state.covariance**2 / variance
    state.covariance *= noise**2 / variance
    state.var_position *= noise**2 / variance
    return residual**2 / variance
