"""Grip on open ground: steering, cornering and the pedals share what the tyres give.

Nobody steers or speeds up so much that braking at `brake_min` with the wheel held, which meets every duty, would no
longer fit. These limits are the tyres', so they hold for those who ignore RSS too.
"""

from duecare.core.clock import TICK
from duecare.core.jit.kernel import kernel
from duecare.core.units import MetresPerSecond, MetresPerSecond2, PerMetre
from duecare.rss.unstructured.trajectory_sets import Mover, rear_axle, within_own_limits

_LOCK_SHARE = 0.999  # measured along its chords, as in tracks, a circle seems a little tighter than it is
_MOST_RESERVE = 0.85  # of the grip, so that a car can steer even if `brake_min` alone would use it all
_STEPS = 10  # in which a command is eased until it fits


@kernel
def within_limits(mover: Mover, accel: float, turn: float, grip: MetresPerSecond2) -> tuple[float, float]:
    """As much of a command as keeps the road user's own promises, and its centre's acceleration within `grip`."""
    accel, turn = within_own_limits(mover, accel, turn, TICK)
    if mover.walks:
        return accel, turn
    accel, turn = within_own_limits(mover, accel, _eased_turn(mover, turn, grip), TICK)
    return _eased_accel(mover, accel, turn, grip), turn


@kernel
def _eased_turn(mover: Mover, turn: PerMetre, grip: MetresPerSecond2) -> PerMetre:
    lock = max(_LOCK_SHARE * mover.steering.curvature_max, abs(mover.curvature))
    turn = min(max(turn, -lock - mover.curvature), lock - mover.curvature)
    for step in range(_STEPS):
        eased = turn * (1 - step / _STEPS)
        if _fits(mover, mover.speed, 0.0, eased, grip):
            return eased
    return 0.0


@kernel
def _eased_accel(mover: Mover, accel: MetresPerSecond2, turn: PerMetre, grip: MetresPerSecond2) -> MetresPerSecond2:
    sure = min(max(accel, -mover.rss.brake_min), 0.0)
    for step in range(_STEPS):
        eased = accel + (sure - accel) * step / _STEPS
        if _fits(mover, mover.speed + max(eased, 0.0) * TICK, eased, turn, grip):
            return eased
    return sure


@kernel
def _fits(
    mover: Mover, speed: MetresPerSecond, accel: MetresPerSecond2, turn: PerMetre, grip: MetresPerSecond2
) -> bool:
    """Whether the centre keeps within the grip at any speed up to this, under `accel` or a duty to brake."""
    axle = rear_axle(mover)
    curvature = mover.curvature + turn
    pedal = max(abs(accel), min(mover.rss.brake_min, _MOST_RESERVE * grip))
    cornering = curvature * speed**2
    # The wheel turns as the tick begins. Half of that jolt falls in the last tick, which left no room for it.
    steering = 2 * axle * mover.speed * turn / TICK
    along = pedal + axle * curvature * cornering
    across = max(abs(cornering + steering), abs(cornering), abs(steering)) + axle * abs(curvature) * pedal
    return along**2 + across**2 <= grip**2
