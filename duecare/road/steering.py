"""What steering leaves of a vehicle's lateral motion, for the simulator and for all that predicts it.

A slope is metres sideways per metre along the lane. A yaw is the body's angle to the lane, positive toward larger d.
"""

import math
from typing import NamedTuple

from duecare.core.jit.kernel import kernel
from duecare.core.units import Metres, MetresPerSecond, PerMetre, Radians, Unitless
from duecare.road.sweep import REAR_AXLE

_LOCK_SHARE = 0.9  # the rest is for what lane coordinates distort within a tick


class Bicycle(NamedTuple):
    """The limits of a kinematic bicycle at one place."""

    axle: Metres  # from the centre back to the rear axle, or 0 for one who can step sideways
    lock: Radians  # the most by which the centre's direction of travel can differ from the heading
    steepest: Unitless  # the slope that the bend and its room to yaw allow


FREE = Bicycle(0.0, 0.0, 0.0)


@kernel
def steering_lock(length: Metres, curvature_max: PerMetre) -> Radians:
    """The `lock` of a vehicle whose rear axle can follow a path of that curvature."""
    return math.atan(_LOCK_SHARE * curvature_max * REAR_AXLE * length)


@kernel
def steepest_slope(lock: Radians, length: Metres, curvature: PerMetre) -> Unitless:
    """The slope that leaves enough of the lock to follow the bend, whenever that is demanded."""
    return max(lock - REAR_AXLE * length * curvature, 0.0)


@kernel
def bicycle_at(length: Metres, lock: Radians, swing: Metres, curvature: PerMetre, stretch: Unitless) -> Bicycle:
    """On a lane of that `curvature` and `stretch`, with room for its ends to be `swing` off its centre line."""
    return Bicycle(REAR_AXLE * length, lock, min(2 * swing / length, steepest_slope(lock, length, curvature)) / stretch)


@kernel
def slopes(bicycle: Bicycle, yaw: Radians) -> tuple[Unitless, Unitless]:
    """The lowest and the highest slope that it can take now. 0 is always between them."""
    lowest = min(max(yaw - bicycle.lock, -bicycle.steepest), 0.0)
    highest = max(min(yaw + bicycle.lock, bicycle.steepest), 0.0)
    return lowest, highest


@kernel
def drivable(
    bicycle: Bicycle, yaw: Radians, across: Metres, lat_speed: MetresPerSecond, onward: Metres, speed: MetresPerSecond
) -> tuple[Metres, MetresPerSecond]:
    """What it can do of `across` and a final `lat_speed`, in a step that goes `onward` and ends at `speed`."""
    if bicycle.axle == 0:
        return across, lat_speed
    lowest, highest = slopes(bicycle, yaw)
    return min(max(across, lowest * onward), highest * onward), min(max(lat_speed, lowest * speed), highest * speed)


@kernel
def yaw_after(bicycle: Bicycle, yaw: Radians, across: Metres, onward: Metres, bend: Radians) -> Radians:
    """The body trails its centre, through a step in which the lane turns by `bend` toward larger d."""
    if bicycle.axle == 0 or onward <= 0:
        return yaw
    settled = (across - bicycle.axle * bend) / onward
    return settled + (yaw - settled) * math.exp(-onward / bicycle.axle)
