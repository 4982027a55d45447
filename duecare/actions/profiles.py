"""Closed-form motion along one axis: a few phases of constant acceleration, then constant speed for ever."""

import math
from typing import Annotated

from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Array, Record, Shape
from duecare.core.units import Metres, MetresPerSecond, MetresPerSecond2, Seconds

_MOST_PHASES = 12


class Profile(Record):
    """Motion along one axis: phases of constant acceleration, then constant speed."""

    start_speed: MetresPerSecond
    time: Seconds  # these three hold at the end of the last phase; position counts from the start
    position: Metres
    speed: MetresPerSecond
    durations: Annotated[Array[Seconds], Shape(_MOST_PHASES)]
    accels: Annotated[Array[MetresPerSecond2], Shape(_MOST_PHASES)]
    phases: int


@kernel
def begin(profile: Profile, speed: float) -> None:
    profile.start_speed = profile.speed = speed
    profile.time = profile.position = 0.0
    profile.phases = 0


@kernel
def extend(profile: Profile, duration: float, accel: float) -> None:
    if duration > 0:
        profile.durations[profile.phases] = duration
        profile.accels[profile.phases] = accel
        profile.phases += 1
        profile.time += duration
        profile.position += (profile.speed + accel * duration / 2) * duration
        profile.speed += accel * duration


@kernel
def cut(profile: Profile, time: float) -> None:
    """End the profile at `time`, dropping what comes later or cruising until then."""
    phases = profile.phases
    begin(profile, profile.start_speed)
    for phase in range(phases):
        extend(profile, min(profile.durations[phase], time - profile.time), profile.accels[phase])
    extend(profile, time - profile.time, 0.0)


@kernel
def state_at(profile: Profile, time: float) -> tuple[float, float, float]:
    """Position, speed and acceleration."""
    position = 0.0
    speed = profile.start_speed
    for phase in range(profile.phases):
        span = min(profile.durations[phase], time)
        accel = profile.accels[phase]
        position += (speed + accel * span / 2) * span
        speed += accel * span
        if time < profile.durations[phase]:
            return position, speed, accel
        time -= span
    return position + speed * time, speed, 0.0


@kernel
def speed_range(profile: Profile, until: float) -> tuple[float, float]:
    """The lowest and the highest speed in the first `until` seconds."""
    speed = lowest = highest = profile.start_speed
    for phase in range(profile.phases):
        span = min(profile.durations[phase], until)
        until -= span
        speed += profile.accels[phase] * span
        lowest = min(lowest, speed)
        highest = max(highest, speed)
    return lowest, highest


@kernel
def mean_accel(profile: Profile, time: float) -> float:
    """What a car executes for one tick. The acceleration at time 0 would chatter around the goal."""
    return (state_at(profile, time)[1] - profile.start_speed) / time


@kernel
def change_speed(profile: Profile, target: float, up: float, down: float, ease: float) -> None:
    """Reach `target` at a steady rate within the limits, taking at least `ease` seconds over a small change."""
    change = target - profile.speed
    limit = up if change > 0 else down
    if change != 0 and limit > 0:
        duration = max(abs(change) / limit, ease)
        extend(profile, duration, change / duration)


@kernel
def arrive(profile: Profile, distance: float, end_speed: float, top_speed: float, up: float, down: float) -> None:
    """Accelerate, cruise and brake so as to pass a point ahead at `end_speed` or less. If too fast, just brake."""
    _cover(profile, 1.0, distance, profile.speed, end_speed, top_speed, up, down)


@kernel
def shift(profile: Profile, distance: float, drift: float, slowest: float, fastest: float, rate: float) -> None:
    """Come to rest on a point that is `distance` away and moves at `drift`, as soon as `rate` allows."""
    relative = profile.speed - drift
    if rate > 0:
        side = 1.0 if distance >= relative * abs(relative) / (2 * rate) else -1.0
        top = fastest - drift if side > 0 else drift - slowest
        _cover(profile, side, side * distance, side * relative, 0.0, max(top, 0.0), rate, rate)


@kernel
def _cover(
    profile: Profile, side: float, distance: float, speed: float, end_speed: float, top: float, up: float, down: float
) -> None:
    """The accelerate, cruise, decelerate profile, worked out as if `side` were forward."""
    peak = math.sqrt(max(2 * distance * up * down + speed**2 * down + end_speed**2 * up, 0.0) / (up + down))
    peak = min(max(peak, end_speed), top)
    first = up if peak > speed else -down
    if first == 0:
        peak = speed
        first = -down
    end_speed = min(end_speed, peak)
    cruise = distance - (peak**2 - speed**2) / (2 * first) - (peak**2 - end_speed**2) / (2 * down)
    extend(profile, (peak - speed) / first, side * first)
    if peak > 1e-9:
        extend(profile, cruise / peak, 0.0)
    extend(profile, (peak - end_speed) / down, -side * down)
