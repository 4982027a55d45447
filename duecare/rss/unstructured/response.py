"""RSS where there are no lanes: safe distance, proper response and responsibility, from sets of trajectories.

The paper lets a road user "drive away" if its velocity points away from the other's centre. That keeps points apart,
but not long bodies that turn. Here it means keeping to one's own side of a line between the two bodies, with room to
stop. For the same reason a continue-forward trajectory ends in braking, once the other is sure to have stopped.
"""

import math
from enum import IntEnum

from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Int32, Record
from duecare.core.units import Metres, Unitless
from duecare.rss.unstructured.trajectory_sets import (
    Mover,
    TrajectorySet,
    advance,
    body_patch,
    braking_set,
    collide,
    extent,
    forward_set,
    reach_radius,
    stopping_set,
    widest_gap,
    within_own_limits,
)


class Response(IntEnum):
    """The proper responses of Definition 22."""

    BRAKE = 0
    CONTINUE_FORWARD = 1
    DRIVE_AWAY = 2


class GroundDuty(Record):
    """What one party to a dangerous situation on open ground owes."""

    toward_x: Unitless  # to drive away is to get no farther than `line` along this unit vector
    toward_y: Unitless
    line: Metres
    exposed: Int32  # samples of this danger so far
    response: Response
    improper: bool  # has failed its duty since the threshold time


class GroundDanger(Record):
    """One pair. It is safe if `samples` is 0; otherwise the threshold time lies `samples - 1` samples back."""

    a: GroundDuty
    b: GroundDuty
    samples: int


class Scratch(Record):
    """Room for a pair's sets of trajectories, since kernels allocate nothing."""

    a: TrajectorySet
    b: TrajectorySet
    mover: Mover


@kernel
def clearance(a: Mover, b: Mover) -> float:
    """The paper's ε."""
    return max(a.rss.mu, b.rss.mu)


@kernel
def within_reach(a: Mover, b: Mover) -> bool:
    """A quick test that every dangerous pair passes."""
    return (a.x - b.x) ** 2 + (a.y - b.y) ** 2 <= (reach_radius(a) + reach_radius(b) + clearance(a, b)) ** 2


@kernel
def dangerous(a: Mover, b: Mover, scratch: Scratch) -> bool:
    """Whether two road users might collide though both respond by braking."""
    if not within_reach(a, b):
        return False
    braking_set(scratch.a, a)
    braking_set(scratch.b, b)
    return collide(scratch.a, scratch.b, clearance(a, b))


@kernel
def begin_ground_danger(danger: GroundDanger, a: Mover, b: Mover, tick: float, scratch: Scratch) -> None:
    """Assign the duties from the pair's last safe state. For a pair first seen in danger, pass its present state."""
    a_may = _may_continue(a, b, tick, scratch)
    b_may = _may_continue(b, a, tick, scratch)
    danger.a.response = Response.CONTINUE_FORWARD if a_may and not b_may else Response.BRAKE
    danger.b.response = Response.CONTINUE_FORWARD if b_may and not a_may else Response.BRAKE
    danger.a.improper = danger.b.improper = False
    danger.samples = 1


@kernel
def _may_continue(me: Mover, other: Mover, tick: float, scratch: Scratch) -> bool:
    """T(C_b, other) ∩ T(C_f, me) = ∅. The other's stop is noticed up to a tick late."""
    params = other.rss
    stops_in = params.response_time + (other.speed + params.accel_max * params.response_time) / params.brake_min
    forward_set(scratch.a, me, stops_in + tick)
    braking_set(scratch.b, other)
    return not collide(scratch.a, scratch.b, clearance(me, other))


@kernel
def note_stops(danger: GroundDanger, a: Mover, b: Mover, a_due: bool, b_due: bool, scratch: Scratch) -> None:
    """Change the duties of a dangerous pair as its members come to rest. Call it on every sample.

    One whose response is not yet due may set off again, so its stop does not count.
    """
    a_stands = a_due and a.speed == 0
    b_stands = b_due and b.speed == 0
    if b_stands and (a_stands or danger.a.response == Response.CONTINUE_FORWARD):
        _draw_line(danger.a, a, b, 1.0, scratch)
    if a_stands and (b_stands or danger.b.response == Response.CONTINUE_FORWARD):
        _draw_line(danger.b, a, b, -1.0, scratch)


@kernel
def _draw_line(duty: GroundDuty, a: Mover, b: Mover, side: float, scratch: Scratch) -> None:
    """For `a` if `side` is 1, else for `b`. Each may use a third of the spare gap, as a turning body swings out."""
    first = scratch.a.patches[0]
    second = scratch.b.patches[0]
    body_patch(first, a)
    body_patch(second, b)
    gap, x, y = widest_gap(first, second, math.inf)
    duty.response = Response.DRIVE_AWAY
    duty.toward_x = side * x
    duty.toward_y = side * y
    duty.line = extent(first if side > 0 else second, side * x, side * y) + max(gap - clearance(a, b), 0.0) / 3


@kernel
def brakes(me: Mover, accel: float, turn: float, tick: float, tolerance: float) -> bool:
    """C_b. It meets every duty, so duties toward several road users never conflict."""
    return abs(turn) <= tolerance * tick and accel <= max(-me.rss.brake_min, -me.speed / tick) + tolerance


@kernel
def complies(
    duty: GroundDuty, me: Mover, accel: float, turn: float, tick: float, tolerance: float, scratch: Scratch
) -> bool:
    """Whether a command within the road user's own limits is a proper response, once that is due."""
    if brakes(me, accel, turn, tick, tolerance):
        return True
    if duty.response != Response.DRIVE_AWAY:
        return duty.response == Response.CONTINUE_FORWARD and abs(turn) <= tolerance * tick
    room_to_stop(scratch, me, accel, turn, tick)
    for index in range(scratch.a.count):
        if extent(scratch.a.patches[index], duty.toward_x, duty.toward_y) > duty.line + 1e-9 + tolerance * tick**2:
            return False
    return True


@kernel
def room_to_stop(scratch: Scratch, me: Mover, accel: float, turn: float, tick: float) -> None:
    """Fill `scratch.a` with where `me` would be from the end of this tick on, if it then braked."""
    scratch.mover = me
    advance(scratch.mover, accel, turn, tick)
    stopping_set(scratch.a, scratch.mover)


@kernel
def fails_ground_duty(
    duty: GroundDuty,
    me: Mover,
    accel: float,
    turn: float,
    elapsed: float,
    tick: float,
    tolerance: float,
    scratch: Scratch,
) -> bool:
    """Whether this command is an improper response. `elapsed` is the time from the first dangerous sample to `me`."""
    kept_accel, kept_turn = within_own_limits(me, accel, turn, tick)
    if abs(kept_accel - accel) > tolerance or abs(kept_turn - turn) > tolerance * tick:
        return True
    return elapsed >= me.rss.response_time - 1e-9 and not complies(duty, me, accel, turn, tick, tolerance, scratch)
