"""Responsibility: a party to a collision is responsible if it failed its proper response since the threshold time."""

from duecare.core.kernel import Record, kernel


@kernel
def fails_duty(duty: Record, me: Record, me_later: Record, elapsed: float, step: float, tolerance: float) -> bool:
    """Whether the move from `me` to `me_later`, over `step` seconds, is an improper response.

    `elapsed` is the time from the first dangerous sample to `me`; `tolerance` is in m/s².
    """
    params = me.rss
    due = elapsed >= params.response_time - 1e-9
    accel = (me_later.speed - me.speed) / step
    if duty.brake > 0 and accel > (max(-duty.brake, -me.speed / step) if due else params.accel_max) + tolerance:
        return True
    if duty.leads and accel < -params.brake_max - tolerance:
        return True
    if duty.side != 0:
        side = duty.side
        toward = side * me.lat_speed
        most = params.lat_accel_max
        if due:  # it may come to rest, and once at rest may not move toward the other
            most = max(-params.lat_brake_min, -toward / step)
        return side * (me_later.lat_speed - me.lat_speed) / step > most + tolerance
    return False
