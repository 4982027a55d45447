"""The ground that a vehicle sweeps: on a bend its nose swings out, and its rear axle cuts in. Lengths are in metres."""

import math

from duecare.core.jit.kernel import kernel
from duecare.core.units import Metres, PerMetre

REAR_AXLE = 0.3  # of the length, behind the centre
SWING = 0.12  # by which a body's ends may always yaw off its centre line
MOST_SWING = 0.6  # where it has the room; see envs/sim/swing.py


@kernel
def outer_reach(length: Metres, width: Metres, curvature: PerMetre) -> Metres:
    """From the path of the centre to that of the outer front corner, in a steady turn of that (positive) curvature."""
    axle = REAR_AXLE * length
    nose = axle + length / 2
    beyond = _rear_radius(axle, curvature) * width + curvature * (width**2 / 4 + nose**2 - axle**2)
    return beyond / (1 + math.sqrt(1 + curvature * beyond))


@kernel
def inner_reach(length: Metres, width: Metres, curvature: PerMetre) -> Metres:
    """The same to the inner side at the rear axle."""
    axle = REAR_AXLE * length
    return width / 2 + curvature * axle**2 / (1 + _rear_radius(axle, curvature))


@kernel
def _rear_radius(axle: Metres, curvature: PerMetre) -> float:
    """The radius of the rear axle's path, over that of the centre's."""
    return math.sqrt(max(1 - (axle * curvature) ** 2, 0.0))
