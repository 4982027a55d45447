"""The search for a legal evasive manoeuvre (Definitions 12 and 13), for any way to move.

A way to move lists its manoeuvres, and rolls one out against the naive prediction of the others. There are two: along
lanes in rss/evasion.py, and on open ground in envs/sim/open_ground/evasion.py.
"""

import math
from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple, TypeVar

from duecare.core.jit.kernel import kernel
from duecare.core.units import MetresPerSecond2, Seconds

Threat = TypeVar("Threat")  # all that a way to move needs to know

ILLEGAL = math.inf  # the effort of a manoeuvre that is no proper response
_GRAZE_EFFORT = 1e6  # so that a manoeuvre that passes very close is a last resort


class Outcome(IntEnum):
    """What the search found."""

    CLEAR = 0  # the command leads to no collision
    EVADE = 1  # it does, and a legal manoeuvre avoids that
    POSTPONE = 2  # none avoids it, but one puts it off
    UNAVOIDABLE = 3


class Manoeuvre(NamedTuple):
    """A plan. Its lateral commands are in m/s² to the left on lanes, and a Mover's `turn` on open ground."""

    accel: MetresPerSecond2  # held throughout
    lateral: float  # on the first tick
    later_lateral: float
    swerves: bool  # it sets out to move sideways, and does more than finish what was begun
    effort: float  # the less, the milder


class Rollout(NamedTuple):
    """What would come of a manoeuvre."""

    time_to_collision: Seconds  # infinite if there is none within the plan time
    grazes: bool


def evasion_search(
    options: int, manoeuvre: Callable[[Threat, int], Manoeuvre], roll_out: Callable[[Threat, Manoeuvre], Rollout]
) -> Callable[[Threat, Manoeuvre], tuple[Outcome, Manoeuvre]]:
    """The search for a way to move whose kernel `manoeuvre` gives each of its `options` by number."""

    @kernel
    def search(threat: Threat, command: Manoeuvre) -> tuple[Outcome, Manoeuvre]:
        """The `command` if it is clear; else the mildest that avoids the collision; else what puts it off longest."""
        latest = roll_out(threat, command).time_to_collision
        if latest == math.inf:
            return Outcome.CLEAR, command
        outcome = Outcome.UNAVOIDABLE
        best = command
        least_effort = ILLEGAL
        for number in range(options):
            option = manoeuvre(threat, number)
            if option.effort >= least_effort:
                continue
            rollout = roll_out(threat, option)
            effort = option.effort + _GRAZE_EFFORT * rollout.grazes
            if rollout.time_to_collision == math.inf and effort < least_effort:
                outcome = Outcome.EVADE
                best = option
                least_effort = effort
            elif rollout.time_to_collision > latest:
                outcome = Outcome.POSTPONE
                best = option
            latest = max(latest, rollout.time_to_collision)
        return outcome, best

    return search
