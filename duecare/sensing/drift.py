"""How standing objects seem to slide sideways, all together, because the ego's pose is not quite right.

A GPS fix that wanders, a sensor that is not where it is said to be and one that is turned a little each set the whole
world moving: in step with the ego's sideways speed, its yaw rate and its speed. A Kalman filter learns those three
factors, and what is left over, from the objects that stand. It starts from no drift at all.
"""

from typing import Annotated

import numpy as np

from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Array, Record, Shape
from duecare.core.units import Unitless
from duecare.sensing.smoothing import smooth

_TERMS = 4
_PRIOR = (1.5, 1.5, 0.01, 0.1)  # standard deviation of each factor: a share, metres, radians and m/s
_WANDER = 3e-4  # m²/s³, of what is left over
_SCATTER = 0.5  # m/s by which one standing object's steps differ from the drift, besides its noise


class EgoMotion(Record):
    """The ego at one frame."""

    left: complex  # unit vector in the world
    terms: Annotated[Array[Unitless], Shape(_TERMS)]  # speed to its left, yaw rate, speed ahead, and 1


class Drift(Record):
    """What has been learnt so far."""

    factors: Annotated[Array[Unitless], Shape(_TERMS)]
    covariance: Annotated[Array[Unitless], Shape(_TERMS, _TERMS)]
    scratch: Annotated[Array[Unitless], Shape(_TERMS)]
    velocity: complex  # m/s in the world
    offset: complex  # m, since the drive began


def ego_motion(time: np.ndarray, position: np.ndarray, forward: np.ndarray, speed: np.ndarray) -> Array[EgoMotion]:
    """From its time (s), position (m) and unit heading (x + iy in the world), and speed (m/s) at each frame."""
    one_series = np.zeros(len(time), np.int64)
    sideways = (smooth(time, position, one_series)[1] / forward).imag
    yaw_rate = (smooth(time, forward, one_series)[1] / forward).imag
    motion = EgoMotion.zeros(len(time))
    motion["left"] = 1j * forward
    motion["terms"] = np.column_stack([sideways, yaw_rate, speed, np.ones(len(time))])
    return motion


@kernel
def begin_drift(drift: Drift) -> None:
    """On a record of zeros."""
    for i in range(_TERMS):
        drift.covariance[i, i] = _PRIOR[i] ** 2


@kernel
def advance_drift(drift: Drift, ego: EgoMotion, dt: float) -> None:
    speed = 0.0
    for i in range(_TERMS):
        speed += drift.factors[i] * ego.terms[i]
    drift.offset += (drift.velocity + speed * ego.left) / 2 * dt
    drift.velocity = speed * ego.left
    drift.covariance[_TERMS - 1, _TERMS - 1] += _WANDER * dt


@kernel
def learn_drift(drift: Drift, before: EgoMotion, now: EgoMotion, velocity: complex, noise: float) -> None:
    """From the `velocity` that a standing object seemed to have between two frames, with variance `noise`."""
    shared = drift.scratch
    residual = (velocity * now.left.conjugate()).real
    variance = noise + _SCATTER**2
    for i in range(_TERMS):
        shared[i] = 0.0
        for j in range(_TERMS):
            shared[i] += drift.covariance[i, j] * (before.terms[j] + now.terms[j]) / 2
        term = (before.terms[i] + now.terms[i]) / 2
        residual -= drift.factors[i] * term
        variance += shared[i] * term
    for i in range(_TERMS):
        drift.factors[i] += shared[i] / variance * residual
        for j in range(_TERMS):
            drift.covariance[i, j] -= shared[i] * shared[j] / variance
