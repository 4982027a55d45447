"""A Kalman filter of position, velocity and acceleration in the plane. Vectors are x + iy in the world."""

import math
from typing import Annotated

from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Array, Record, Shape
from duecare.core.units import Unitless

POSITION, VELOCITY, ACCELERATION = 0, 2, 4  # where the x of each stands in the state; its y comes next
_SIZE = 6


class Estimate(Record):
    """In metres and seconds."""

    mean: Annotated[Array[Unitless], Shape(_SIZE)]
    covariance: Annotated[Array[Unitless], Shape(_SIZE, _SIZE)]
    scratch: Annotated[Array[Unitless], Shape(_SIZE)]


@kernel
def mean_of(estimate: Estimate, part: int) -> complex:
    return complex(estimate.mean[part], estimate.mean[part + 1])


@kernel
def widen(estimate: Estimate, part: int, axis: complex, along: float, across: float) -> None:
    """Adds to a part's variance, along a unit vector and across it."""
    covariance = estimate.covariance
    shared = (along - across) * axis.real * axis.imag
    covariance[part, part] += along * axis.real**2 + across * axis.imag**2
    covariance[part + 1, part + 1] += along * axis.imag**2 + across * axis.real**2
    covariance[part, part + 1] += shared
    covariance[part + 1, part] += shared


@kernel
def move_on(estimate: Estimate, dt: float, memory: float) -> None:
    """Predicts `dt` seconds ahead. The acceleration fades in `memory` seconds."""
    _add_multiple(estimate, POSITION, VELOCITY, dt)
    _add_multiple(estimate, POSITION, ACCELERATION, dt**2 / 2)
    _add_multiple(estimate, VELOCITY, ACCELERATION, dt)
    _scale(estimate, ACCELERATION, math.exp(-dt / memory))


@kernel
def come_to_rest(estimate: Estimate, dt: float, memory: float) -> None:
    """Predicts `dt` seconds ahead with no acceleration. The velocity fades in `memory` seconds."""
    kept = math.exp(-dt / memory)
    _add_multiple(estimate, POSITION, VELOCITY, memory * (1 - kept))
    _scale(estimate, VELOCITY, kept)
    _scale(estimate, ACCELERATION, 0.0)


@kernel
def disturb(estimate: Estimate, dt: float, acceleration: float, jerk: float) -> None:
    """Adds `dt` seconds of white acceleration (m²/s³) and white jerk (m²/s⁵), alike in all directions."""
    _add_covariance(estimate, POSITION, POSITION, acceleration * dt**3 / 3 + jerk * dt**5 / 20)
    _add_covariance(estimate, POSITION, VELOCITY, acceleration * dt**2 / 2 + jerk * dt**4 / 8)
    _add_covariance(estimate, POSITION, ACCELERATION, jerk * dt**3 / 6)
    _add_covariance(estimate, VELOCITY, VELOCITY, acceleration * dt + jerk * dt**3 / 3)
    _add_covariance(estimate, VELOCITY, ACCELERATION, jerk * dt**2 / 2)
    _add_covariance(estimate, ACCELERATION, ACCELERATION, jerk * dt)


@kernel
def correct(estimate: Estimate, part: int, axis: complex, measured: complex, noise: float) -> float:
    """Takes in a part as `measured` along one unit vector, with variance `noise`. Returns the log-likelihood."""
    covariance = estimate.covariance
    shared = estimate.scratch
    for i in range(_SIZE):
        shared[i] = covariance[i, part] * axis.real + covariance[i, part + 1] * axis.imag
    variance = shared[part] * axis.real + shared[part + 1] * axis.imag + noise
    residual = ((measured - mean_of(estimate, part)) * axis.conjugate()).real
    for i in range(_SIZE):
        gain = shared[i] / variance
        estimate.mean[i] += gain * residual
        for j in range(_SIZE):
            covariance[i, j] -= gain * shared[j]
    return -(residual**2 / variance + math.log(variance)) / 2


@kernel
def mix(one: Estimate, other: Estimate, into_one: float, into_other: float) -> None:
    """Makes each a mixture, with that share of its counterpart."""
    apart = one.scratch
    for i in range(_SIZE):
        apart[i] = other.mean[i] - one.mean[i]
    for i in range(_SIZE):
        one.mean[i] += into_one * apart[i]
        other.mean[i] -= into_other * apart[i]
        for j in range(_SIZE):
            wider = other.covariance[i, j] - one.covariance[i, j]
            between = apart[i] * apart[j]
            one.covariance[i, j] += into_one * ((1 - into_one) * between + wider)
            other.covariance[i, j] += into_other * ((1 - into_other) * between - wider)


@kernel
def _add_multiple(estimate: Estimate, part: int, source: int, factor: float) -> None:
    for axis in range(2):
        estimate.mean[part + axis] += factor * estimate.mean[source + axis]
        for i in range(_SIZE):
            estimate.covariance[part + axis, i] += factor * estimate.covariance[source + axis, i]
        for i in range(_SIZE):
            estimate.covariance[i, part + axis] += factor * estimate.covariance[i, source + axis]


@kernel
def _scale(estimate: Estimate, part: int, factor: float) -> None:
    for own in range(part, part + 2):
        estimate.mean[own] *= factor
        for i in range(_SIZE):
            estimate.covariance[own, i] *= factor
            estimate.covariance[i, own] *= factor


@kernel
def _add_covariance(estimate: Estimate, part: int, other: int, amount: float) -> None:
    for axis in range(2):
        estimate.covariance[part + axis, other + axis] += amount
        if other != part:
            estimate.covariance[other + axis, part + axis] += amount
