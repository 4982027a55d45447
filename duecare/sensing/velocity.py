"""Causal velocities of tracked objects, from one subsystem's own detections up to each frame.

Each track is an interacting multiple model (IMM) filter of two modes: it stands, or it moves with an acceleration that
changes slowly, and mostly along itself. The noise is learnt from the detections, along the line of sight and across
it. The filters work on positions less the drift that all objects share (drift.py), which is added back at the end.

The constants were chosen on KITTI tracking drives 0001, 0003, 0006 and 0007, for the least error in velocity.
"""

import math
from typing import Annotated

import numpy as np

from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Array, Record, Shape
from duecare.core.units import Seconds, Unitless
from duecare.sensing.drift import Drift, EgoMotion, advance_drift, begin_drift, learn_drift
from duecare.sensing.kalman import (
    ACCELERATION,
    POSITION,
    VELOCITY,
    Estimate,
    come_to_rest,
    correct,
    disturb,
    mean_of,
    mix,
    move_on,
    widen,
)
from duecare.sensing.tracker import Detection

_JITTER = 0.25  # m/s that a standing object's box seems to have
_JITTER_MEMORY = 0.3  # s
_WHITE_ACCELERATION = 1.0  # m²/s³
_WHITE_JERK = 1.0  # m²/s⁵
_ACCELERATION_MEMORY = 4.0  # s
_FIRST_ACCELERATION = (2.0, 1.0)  # m/s², along and across
_FIRST_MOVING = 0.1  # the probability
_START_RATE, _STOP_RATE = 0.05, 0.1  # changes of mode a second
_CRAWL = 3.0  # m/s; a faster object is less likely to stop at once
# A vehicle's speed across its axis is taken to be 0 within these, as if measured every 0.1 s.
_SIDEWAYS, _HEADING_ERROR, _HEADING_PERIOD = 0.1, 0.2, 0.1  # m/s, rad, s
_DOUBT = 0.3  # the share of its squared sideways speed that widens those, since the axis may be wrong

# Roughness is how far a detection lies from the line through the two before it, in units of its first guess at noise.
_FIRST_ROUGHNESS = 0.05
_SMOOTHEST = 0.01
_LOG_BIAS = 0.635  # by which the mean of log |x| falls short of the log of a normal x's standard deviation
_FIRST_WEIGHT, _SENSOR_MEMORY = 3, 200  # detections
_TRACK_LEARNING_RATE = 0.5  # per detection
_TRACK_SHARE = 0.25  # of the noise's logarithm; the rest is the sensor's
_NOISE_PER_ROUGHNESS = 3.0  # errors last for several frames, so roughness shows only a part of them
_LEAST_NOISE = 0.03  # m
_NOISE_WANDER = 1.0  # noise variances a second by which a detection's error walks away
_TINY = 1e-15  # a probability may round to 0 or 1


class _Sensor(Record):
    """Pairs are along the line of sight and across it."""

    log_roughness: Annotated[Array[Unitless], Shape(2)]  # a mean of logs takes little notice of outliers
    weight: int


class _Track(Record):
    standing: Estimate
    moving: Estimate
    p_moving: Unitless
    squared_roughness: Annotated[Array[Unitless], Shape(2)]
    detections: int
    row: int  # of the latest
    position: complex  # of the latest, less the drift
    step_velocity: complex  # between the latest two
    step_time: Seconds


def velocities(
    detections: Array[Detection], number: np.ndarray, new: np.ndarray, ego: Array[EgoMotion], step: np.ndarray
) -> np.ndarray:
    """Per detection, vx + i vy in m/s in the world. A `new` track is taken to stand still.

    `number` and `new` are what `track` returned, and `step` is each detection's index into `ego`.
    """
    begins = number == np.arange(len(number))
    slot = (np.cumsum(begins) - 1)[number]
    found = np.zeros(len(detections), complex)
    _follow(detections, slot, new, ego, step, _Track.zeros(int(begins.sum())), _Sensor.zeros(1), Drift.zeros(1), found)
    return found


@kernel
def _follow(
    detections: Array[Detection],
    slot: np.ndarray,
    new: np.ndarray,
    ego: Array[EgoMotion],
    step: np.ndarray,
    tracks: Array[_Track],
    sensors: Array[_Sensor],
    drifts: Array[Drift],
    found: np.ndarray,
) -> None:
    sensor = sensors[0]
    sensor.weight = _FIRST_WEIGHT
    for axis in range(2):
        sensor.log_roughness[axis] = math.log(_FIRST_ROUGHNESS)
    drift = drifts[0]
    begin_drift(drift)
    for row in range(len(detections)):
        seen = detections[row]
        own = tracks[slot[row]]
        if row > 0 and seen.time > detections[row - 1].time:
            advance_drift(drift, ego[step[row]], seen.time - detections[row - 1].time)
        position = seen.position - drift.offset
        if own.detections == 0:
            _begin(own, sensor, seen, position)
        else:
            before = detections[own.row]
            dt = seen.time - before.time
            _learn_noise(own, sensor, seen, position, dt)
            along, across = _noise(own, sensor, seen)
            _predict(own, dt)
            _correct(own, seen, position, dt, along, across)
            if own.p_moving < 0.5:
                sight = seen.sight * ego[step[row]].left.conjugate()
                noise = (along * sight.real**2 + across * sight.imag**2) / dt**2
                learn_drift(drift, ego[step[own.row]], ego[step[row]], (seen.position - before.position) / dt, noise)
        own.detections += 1
        own.row = row
        own.position = position
        found[row] = drift.velocity
        if not new[row]:
            found[row] += own.p_moving * mean_of(own.moving, VELOCITY)
            found[row] += (1 - own.p_moving) * mean_of(own.standing, VELOCITY)


@kernel
def _begin(own: _Track, sensor: _Sensor, seen: Detection, position: complex) -> None:
    for axis in range(2):
        own.squared_roughness[axis] = math.exp(2 * sensor.log_roughness[axis])
    along, across = _noise(own, sensor, seen)
    _place(own.standing, position, seen.sight, along, across)
    _place(own.moving, position, seen.sight, along, across)
    widen(own.standing, VELOCITY, seen.axis, _JITTER**2, _JITTER**2)
    widen(own.moving, VELOCITY, seen.axis, seen.speed_spread[0] ** 2, seen.speed_spread[1] ** 2)
    widen(own.moving, ACCELERATION, seen.axis, _FIRST_ACCELERATION[0] ** 2, _FIRST_ACCELERATION[1] ** 2)
    own.p_moving = _FIRST_MOVING


@kernel
def _place(mode: Estimate, position: complex, sight: complex, along: float, across: float) -> None:
    mode.mean[POSITION] = position.real
    mode.mean[POSITION + 1] = position.imag
    widen(mode, POSITION, sight, along, across)


@kernel
def _learn_noise(own: _Track, sensor: _Sensor, seen: Detection, position: complex, dt: float) -> None:
    step_velocity = (position - own.position) / dt
    if own.detections >= 2:
        ratio = dt / own.step_time
        expected = seen.noise * math.sqrt(1 + (1 + ratio) ** 2 + ratio**2)  # from the noise of all three
        off_line = (step_velocity - own.step_velocity) * seen.sight.conjugate() * (dt / expected)
        sensor.weight = min(sensor.weight + 1, _SENSOR_MEMORY)
        for axis in range(2):
            roughness = abs(off_line.imag if axis else off_line.real)
            log_roughness = math.log(roughness + _SMOOTHEST) + _LOG_BIAS
            sensor.log_roughness[axis] += (log_roughness - sensor.log_roughness[axis]) / sensor.weight
            own.squared_roughness[axis] += _TRACK_LEARNING_RATE * (roughness**2 - own.squared_roughness[axis])
    own.step_velocity = step_velocity
    own.step_time = dt


@kernel
def _noise(own: _Track, sensor: _Sensor, seen: Detection) -> tuple[float, float]:
    """Variances along the line of sight and across it, from the track's roughness and the sensor's."""
    scale = (_NOISE_PER_ROUGHNESS * seen.noise) ** 2
    along = scale * _blend(own.squared_roughness[0], sensor.log_roughness[0])
    across = scale * _blend(own.squared_roughness[1], sensor.log_roughness[1])
    return along + _LEAST_NOISE**2, across + _LEAST_NOISE**2


@kernel
def _blend(squared_roughness: float, log_roughness: float) -> float:
    own = math.log(squared_roughness + _SMOOTHEST**2)
    return math.exp(_TRACK_SHARE * own + (1 - _TRACK_SHARE) * 2 * log_roughness)


@kernel
def _predict(own: _Track, dt: float) -> None:
    starts = (1 - own.p_moving) * -math.expm1(-_START_RATE * dt)
    haste = _squared(mean_of(own.moving, VELOCITY)) / _CRAWL**2
    stops = own.p_moving * -math.expm1(-_STOP_RATE * dt) / (1 + haste)
    own.p_moving += starts - stops
    mix(own.standing, own.moving, stops / (1 - own.p_moving + _TINY), starts / (own.p_moving + _TINY))
    come_to_rest(own.standing, dt, _JITTER_MEMORY)
    disturb(own.standing, dt, _JITTER**2 * -math.expm1(-2 * dt / _JITTER_MEMORY) / dt, 0.0)
    move_on(own.moving, dt, _ACCELERATION_MEMORY)
    disturb(own.moving, dt, _WHITE_ACCELERATION, _WHITE_JERK)


@kernel
def _correct(own: _Track, seen: Detection, position: complex, dt: float, along: float, across: float) -> None:
    for_standing = _measure(own.standing, position, seen.sight, dt, along, across)
    for_standing -= _measure(own.moving, position, seen.sight, dt, along, across)
    own.p_moving /= own.p_moving + (1 - own.p_moving) * math.exp(min(for_standing, 50.0))
    if seen.sideslip < math.inf:
        velocity = mean_of(own.moving, VELOCITY) * seen.axis.conjugate()
        sideways = _SIDEWAYS**2 + _HEADING_ERROR**2 * _squared(velocity) + _DOUBT * velocity.imag**2
        correct(own.moving, VELOCITY, 1j * seen.axis, 0j, sideways * seen.sideslip**2 * _HEADING_PERIOD / dt)


@kernel
def _measure(mode: Estimate, position: complex, sight: complex, dt: float, along: float, across: float) -> float:
    """Returns the log-likelihood."""
    widen(mode, POSITION, sight, _NOISE_WANDER * along * dt, _NOISE_WANDER * across * dt)
    return correct(mode, POSITION, sight, position, along) + correct(mode, POSITION, 1j * sight, position, across)


@kernel
def _squared(vector: complex) -> float:
    return vector.real**2 + vector.imag**2
