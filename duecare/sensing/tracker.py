"""A causal tracker: velocities from one subsystem's own detections up to each frame.

Each track is a constant-velocity Kalman filter in the world frame. A new track is taken to stand still. Its two axes
are fixed at birth, along and across the object, since a vehicle is far more likely to move along itself.
"""

import math

import numpy as np

from duecare.core.kernel import Record, allocating_kernel, kernel, record_dtype
from duecare.sensing.assignment import cheapest_first

DETECTION = record_dtype(
    ("time", "f8"),
    ("position", "c16"),  # x + iy in the world
    ("axis", "c16"),  # unit vector along the object
    ("noise", "f8"),  # of the position, as a standard deviation
    ("speed_spread", "f8", (2,)),  # standard deviation of a new track's velocity, along and across
    ("identity", "i8"),  # the subsystem's own id, or -1
    ("group", "i8"),  # detections of different groups never share a track
)
_FILTER = record_dtype(*((name, "f8") for name in ("position", "speed", "var_position", "covariance", "var_speed")))

MEMORY = 1.05  # seconds that a track outlives its last detection
_MANOEUVRE = (2.0, 0.5)  # m²/s³ of white acceleration, along and across
_GATE = 16.0  # squared standard deviations
_GATE_WITH_ID = 400.0  # only a leap shows that an id has been reused


@allocating_kernel
def track(detections: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The track number and the velocity (vx + i vy) of each detection. They come in order of time."""
    count = len(detections)
    number, velocity = np.full(count, -1), np.full(count, 0j)
    filters = np.empty((count, 2), _FILTER)  # a track is numbered after its first detection
    latest, live, alive, start = np.full(count, -1), np.full(count, -1), 0, 0
    while start < count:
        now, end, kept = detections[start].time, start, 0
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
                cost[row - start, slot] = _cost(filters[first], detections[first], detections[row])
        partner = cheapest_first(cost)
        for row in range(start, end):
            seen, known = detections[row], partner[row - start] >= 0
            first = live[partner[row - start]] if known else row
            local = seen.position * detections[first].axis.conjugate()
            for axis, measured in enumerate((local.real, local.imag)):
                if known:
                    _correct(filters[first, axis], measured, seen.noise)
                else:
                    _begin(filters[first, axis], measured, seen.noise, seen.speed_spread[axis])
            if not known:
                live[alive] = row
                alive += 1
            number[row], latest[first] = first, row
            velocity[row] = complex(filters[first, 0].speed, filters[first, 1].speed) * detections[first].axis
        start = end
    return number, velocity


@kernel
def _cost(filters: np.ndarray, first: Record, seen: Record) -> float:
    """Twice the negative log-likelihood, so that a settled track wins over a vague one."""
    if first.identity != seen.identity or (seen.identity < 0 and first.group != seen.group):
        return math.inf
    local = seen.position * first.axis.conjugate()
    var_along, var_across = filters[0].var_position + seen.noise**2, filters[1].var_position + seen.noise**2
    surprise = (local.real - filters[0].position) ** 2 / var_along + (
        local.imag - filters[1].position
    ) ** 2 / var_across
    if surprise > (_GATE if seen.identity < 0 else _GATE_WITH_ID):
        return math.inf
    return surprise + math.log(var_along * var_across)


@kernel
def _begin(state: Record, measured: float, noise: float, speed_spread: float) -> None:
    state.position, state.speed = measured, 0.0
    state.var_position, state.covariance, state.var_speed = noise**2, 0.0, speed_spread**2


@kernel
def _predict(state: Record, dt: float, manoeuvre: float) -> None:
    state.position += state.speed * dt
    state.var_position += 2 * state.covariance * dt + state.var_speed * dt**2 + manoeuvre * dt**3 / 3
    state.covariance += state.var_speed * dt + manoeuvre * dt**2 / 2
    state.var_speed += manoeuvre * dt


@kernel
def _correct(state: Record, measured: float, noise: float) -> None:
    variance, residual = state.var_position + noise**2, measured - state.position
    state.position += state.var_position / variance * residual
    state.speed += state.covariance / variance * residual
    state.var_speed -= state.covariance**2 / variance
    state.covariance *= noise**2 / variance
    state.var_position *= noise**2 / variance
