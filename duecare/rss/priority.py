"""Who yields where two routes cross or merge: by the lights if there are any, and else by rank."""

from duecare.core.jit.kernel import kernel
from duecare.core.units import Seconds
from duecare.road.conflicts import Conflict, Zone
from duecare.road.lines import Signal, light_at


@kernel
def held_by_light(zone: Zone, time: Seconds) -> bool:
    """Whether a light governs the `zone` and is not green at `time`, on the lights' clock."""
    return zone.light.cycle > 0 and light_at(zone.light, time) != Signal.GREEN


@kernel
def who_yields(conflict: Conflict, time: Seconds) -> tuple[bool, bool]:
    """Whether I do and whether they do. At least one does: both, between equals or when neither has green."""
    mine = conflict.mine
    theirs = conflict.theirs
    i_am_held = held_by_light(mine, time)
    they_are_held = held_by_light(theirs, time)
    if i_am_held or they_are_held:
        return i_am_held, they_are_held
    return mine.rank <= theirs.rank, theirs.rank <= mine.rank
