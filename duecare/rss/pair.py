"""The life of a dangerous pair. The simulator, `Monitor` and the audit all follow their pairs through this file.

1. It begins at the first dangerous sample, the paper's danger threshold time. The last safe state decides the duties.
2. It goes on while the pair is dangerous. A party's duty is due once its response time is over.
3. Duties change on the way: they follow the other from side to side, and one who stands releases the other.
4. Whoever fails a duty stays to blame for as long as the danger lasts.
5. It ends at the first safe sample.

These steps are the same everywhere. Only the duties differ, and they have a file each:

    on one route     response.py and responsibility.py    Definitions 4, 8 and 10
    at a junction    geometry.py                          Definitions 15 and 18
    on open ground   unstructured/response.py             Definition 22
"""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

from duecare.core.jit.kernel import kernel
from duecare.core.units import MetresPerSecond2, Seconds
from duecare.road.conflicts import Conflict
from duecare.rss.geometry import begin_danger_at, release
from duecare.rss.params import ParamsRecord
from duecare.rss.response import Danger, Duty, begin_danger, response_due, update_sides
from duecare.rss.responsibility import fails_duty
from duecare.rss.situation import Body
from duecare.rss.unstructured.response import (
    GroundDanger,
    GroundDuty,
    Scratch,
    begin_ground_danger,
    fails_ground_duty,
    note_stops,
)
from duecare.rss.unstructured.trajectory_sets import Mover

State = TypeVar("State", Body, Mover)
Memory = TypeVar("Memory", Danger, GroundDanger)
Owed = TypeVar("Owed", Duty, GroundDuty)
Place = TypeVar("Place")

_LONG_AGO = 1_000_000  # samples


class Timing(NamedTuple):
    """Where one party stands in its response time, and how its last move is to be judged."""

    due: bool  # its response time is over
    elapsed: Seconds  # from when its response time began to the last sample
    period: Seconds  # from the last sample to this one
    tolerance: MetresPerSecond2  # by which its response may fall short and still be proper


class Party(NamedTuple, Generic[State]):
    """One of the two at one sample: a Body on lanes, or a Mover on open ground."""

    before: State  # one sample ago
    now: State
    timing: Timing


class Crossing(NamedTuple):
    """Where the routes of `a` and `b` cross or merge, and who had to yield there at the last safe sample."""

    conflict: Conflict
    a_yields: bool
    b_yields: bool


def _life_of_a_pair(
    assign_duties: Callable[[Memory, Party[State], Party[State], Place], None],
    change_duties: Callable[[Memory, Party[State], Party[State], Place], None],
    fails: Callable[[Owed, Party[State], Place], bool],
) -> Callable[[Memory, Party[State], Party[State], Place], None]:
    """Numba has no virtual methods, so the steps are compiled once for each kind of duties."""

    @kernel
    def follow(danger: Memory, a: Party[State], b: Party[State], place: Place) -> None:
        """Call it on every sample at which `a` and `b` are in danger. Then each that is `due` must respond."""
        if danger.samples == 0:
            assign_duties(danger, a, b, place)
        else:
            danger.a.improper |= fails(danger.a, a, place)  # type: ignore[arg-type]
            danger.b.improper |= fails(danger.b, b, place)  # type: ignore[arg-type]
            danger.samples += 1
        change_duties(danger, a, b, place)

    return follow


@kernel
def count_sample(
    duty: Duty | GroundDuty, params: ParamsRecord, sees_other: bool, period: Seconds, tolerance: MetresPerSecond2
) -> Timing:
    """Run one party's clock on by a sample, where samples come every `period`. It starts on first seeing the other."""
    elapsed = (duty.exposed - 1) * period
    if duty.exposed > 0 or sees_other:
        duty.exposed += 1
    return Timing(response_due(duty.exposed, params, period), elapsed, period, tolerance)


@kernel
def skip_response_time(danger: Danger | GroundDanger) -> None:
    """For a pair that never was safe, and so has no time to respond in."""
    danger.a.exposed = _LONG_AGO
    danger.b.exposed = _LONG_AGO


@kernel
def end_danger(danger: Danger | GroundDanger) -> None:
    """The pair is safe. Who was to blame can be read until its next danger begins."""
    danger.samples = 0
    danger.a.exposed = 0
    danger.b.exposed = 0


@kernel
def _assign_on_route(danger: Danger, a: Party[Body], b: Party[Body], _place: None) -> None:
    begin_danger(danger, a.before, b.before)


@kernel
def _change_on_route(danger: Danger, a: Party[Body], b: Party[Body], _place: None) -> None:
    update_sides(danger, a.now, b.now)


@kernel
def _assign_at_junction(danger: Danger, a: Party[Body], b: Party[Body], crossing: Crossing) -> None:
    begin_danger_at(danger, a.before, b.before, crossing.conflict, crossing.a_yields, crossing.b_yields)


@kernel
def _change_at_junction(danger: Danger, a: Party[Body], b: Party[Body], crossing: Crossing) -> None:
    """If both stand, `a` goes first. So all who follow one pair must agree on which of the two is `a`."""
    if a.timing.due and b.timing.due:  # until then, one who stands may set off again
        release(danger.a, danger.b, b.now, crossing.conflict.theirs)
        release(danger.b, danger.a, a.now, crossing.conflict.mine)


@kernel
def _fails_on_lanes(duty: Duty, party: Party[Body], _place: Crossing | None) -> bool:
    timing = party.timing
    return fails_duty(duty, party.before, party.now, timing.elapsed, timing.period, timing.tolerance)


@kernel
def _assign_on_open_ground(danger: GroundDanger, a: Party[Mover], b: Party[Mover], scratch: Scratch) -> None:
    begin_ground_danger(danger, a.before, b.before, a.timing.period, scratch)


@kernel
def _change_on_open_ground(danger: GroundDanger, a: Party[Mover], b: Party[Mover], scratch: Scratch) -> None:
    note_stops(danger, a.now, b.now, a.timing.due, b.timing.due, scratch)


@kernel
def _fails_on_open_ground(duty: GroundDuty, party: Party[Mover], scratch: Scratch) -> bool:
    accel = party.now.accel
    turn = party.now.turn
    timing = party.timing
    return fails_ground_duty(duty, party.before, accel, turn, timing.elapsed, timing.period, timing.tolerance, scratch)


follow_on_route = _life_of_a_pair(_assign_on_route, _change_on_route, _fails_on_lanes)
follow_at_junction = _life_of_a_pair(_assign_at_junction, _change_at_junction, _fails_on_lanes)
follow_on_open_ground = _life_of_a_pair(_assign_on_open_ground, _change_on_open_ground, _fails_on_open_ground)
