"""Responsibility: a party to a collision is responsible if it failed its proper response since the threshold time."""

from duecare.core.jit.kernel import Record, kernel
from duecare.rss.distances import stopping_distance

# The ways to fail a duty. Each is the name of a constant below.
BREACHES = ("", "sped up", "braked too little", "braked too hard", "swerved", "kept drifting")
PROPER, SPED_UP, BRAKED_TOO_LITTLE, BRAKED_TOO_HARD, SWERVED, KEPT_DRIFTING = range(len(BREACHES))


@kernel
def fails_duty(duty: Record, me: Record, me_later: Record, elapsed: float, step: float, tolerance: float) -> bool:
    """Whether the move from `me` to `me_later`, over `step` seconds, is an improper response.

    `elapsed` is the time from the first dangerous sample to `me`; `tolerance` is in m/s².
    """
    return breach(duty, me, me_later, elapsed, step, tolerance, tolerance) != PROPER


@kernel
def is_due(me: Record, elapsed: float) -> bool:
    return elapsed >= me.rss.response_time - 1e-9


@kernel
def breach(
    duty: Record, me: Record, me_later: Record, elapsed: float, step: float, tolerance: float, lat_tolerance: float
) -> int:
    """Which of the BREACHES the move is, or PROPER."""
    params, due = me.rss, is_due(me, elapsed)
    accel = (me_later.speed - me.speed) / step
    if duty.brake > 0 and accel > (max(-duty.brake, -me.speed / step) if due else params.accel_max) + tolerance:
        return BRAKED_TOO_LITTLE if due else SPED_UP
    if duty.leads and accel < -params.brake_max - tolerance:
        return BRAKED_TOO_HARD
    if duty.side != 0:
        side = duty.side
        toward = side * me.lat_speed
        # It may always come to rest, as the safe distance assumes of one that moves away.
        most = max(-params.lat_brake_min if due else params.lat_accel_max, -toward / step)
        if side * (me_later.lat_speed - me.lat_speed) / step > most + lat_tolerance:
            return KEPT_DRIFTING if due else SWERVED
    return PROPER


@kernel
def overrun(duty: Record, me: Record, me_later: Record, slack: Record) -> int:
    """The breach, if it has gone farther than the braking that was due at `me` allows. This shows a creep or a drift
    too slow to see in noisy speeds. `slack` has the `s`, `d`, `speed` and `lat_speed` that measurement may explain."""
    onward, across = me.direction * (me_later.s - me.s), duty.side * (me_later.d - me.d)
    if duty.brake > 0 and onward > stopping_distance(me.speed + slack.speed, 0.0, 0.0, duty.brake) + slack.s:
        return BRAKED_TOO_LITTLE
    toward = duty.side * me.lat_speed + slack.lat_speed / 2  # of one sample, not of a change
    if across > stopping_distance(toward, 0.0, 0.0, me.rss.lat_brake_min) + me.rss.mu / 2 + slack.d:
        return KEPT_DRIFTING
    return PROPER
