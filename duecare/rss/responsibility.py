"""Responsibility: a party to a collision is responsible if it failed its proper response since the threshold time."""

from enum import IntEnum

from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Record
from duecare.core.units import Metres, MetresPerSecond
from duecare.rss.distances import stopping_distance
from duecare.rss.response import Duty
from duecare.rss.situation import Body


class Breach(IntEnum):
    """The ways to fail a duty."""

    PROPER = 0  # no breach
    SPED_UP = 1
    BRAKED_TOO_LITTLE = 2
    BRAKED_TOO_HARD = 3
    SWERVED = 4
    KEPT_DRIFTING = 5


BREACHES = ("", "sped up", "braked too little", "braked too hard", "swerved", "kept drifting")


class TrackError(Record):
    """For one road user: a standard deviation of noise, or the change that noise and rounding may explain."""

    s: Metres
    d: Metres
    speed: MetresPerSecond
    lat_speed: MetresPerSecond


@kernel
def fails_duty(duty: Duty, me: Body, me_later: Body, elapsed: float, step: float, tolerance: float) -> bool:
    """Whether the move from `me` to `me_later`, over `step` seconds, is an improper response.

    `elapsed` is the time from the first dangerous sample to `me`; `tolerance` is in m/s².
    """
    return breach(duty, me, me_later, elapsed, step, tolerance, tolerance) != Breach.PROPER


@kernel
def is_due(me: Body, elapsed: float) -> bool:
    """For blame: whether its response time is over, `elapsed` seconds after the first dangerous sample."""
    return elapsed >= me.rss.response_time - 1e-9


@kernel
def breach(
    duty: Duty,
    me: Body,
    me_later: Body,
    elapsed: float,
    step: float,
    tolerance: float,
    lat_tolerance: float,
) -> Breach:
    """Which Breach the move is, or PROPER. The arguments are those of `fails_duty`, with a tolerance for each axis."""
    params = me.rss
    due = is_due(me, elapsed)
    accel = (me_later.speed - me.speed) / step
    if duty.brake > 0 and accel > (max(-duty.brake, -me.speed / step) if due else params.accel_max) + tolerance:
        return Breach.BRAKED_TOO_LITTLE if due else Breach.SPED_UP
    if duty.leads and accel < -params.brake_max - tolerance:
        return Breach.BRAKED_TOO_HARD
    if duty.side != 0:
        side = duty.side
        toward = side * me.lat_speed
        # It may always come to rest, as the safe distance assumes of one that moves away.
        most = max(-params.lat_brake_min if due else params.lat_accel_max, -toward / step)
        if side * (me_later.lat_speed - me.lat_speed) / step > most + lat_tolerance:
            return Breach.KEPT_DRIFTING if due else Breach.SWERVED
    return Breach.PROPER


@kernel
def overrun(duty: Duty, me: Body, me_later: Body, slack: TrackError) -> Breach:
    """The breach, if it has gone farther than the braking that was due at `me` allows. This shows a creep or a drift
    too slow to see in noisy speeds. `slack` has the `s`, `d`, `speed` and `lat_speed` that measurement may explain."""
    onward = me.direction * (me_later.s - me.s)
    across = duty.side * (me_later.d - me.d)
    if duty.brake > 0 and onward > stopping_distance(me.speed + slack.speed, 0.0, 0.0, duty.brake) + slack.s:
        return Breach.BRAKED_TOO_LITTLE
    toward = duty.side * me.lat_speed + slack.lat_speed / 2  # of one sample, not of a change
    if across > stopping_distance(toward, 0.0, 0.0, me.rss.lat_brake_min) + me.rss.mu / 2 + slack.d:
        return Breach.KEPT_DRIFTING
    return Breach.PROPER
