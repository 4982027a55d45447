"""Which conflicts lie between two road users, and who yields at each."""

from duecare.core.clock import TICK
from duecare.core.jit.kernel import AnyRecord, kernel
from duecare.envs.sim.state import World
from duecare.road.route import Signal, light_at


@kernel
def clock(episode: AnyRecord) -> float:
    return episode.start_time + episode.ticks * TICK


@kernel
def held_by_light(route: AnyRecord, zone: AnyRecord, time: float) -> bool:
    return zone.signalled and light_at(route, time) != Signal.GREEN


@kernel
def who_yields(my_route: AnyRecord, their_route: AnyRecord, conflict: AnyRecord, time: float) -> tuple[bool, bool]:
    """At least one does: both, between equals or when neither has green."""
    mine = conflict.mine
    theirs = conflict.theirs
    i_am_held = held_by_light(my_route, mine, time)
    they_are_held = held_by_light(their_route, theirs, time)
    if i_am_held or they_are_held:
        return i_am_held, they_are_held
    return mine.rank <= theirs.rank, theirs.rank <= mine.rank


@kernel
def conflicts_to_mind(world: World, episode: AnyRecord, who: int, other: int) -> range:
    """The indices in `world.conflicts` between the two, on every route that `other` could still be taking.

    Routes that start together have neighbouring numbers, so these form one range.
    """
    own_route = world.bodies[who].route
    body = world.bodies[other]
    row = own_route * episode.routes
    link = world.links[row + body.route]
    first = link.first
    end = link.first + link.count
    if world.drivers[other].gives_no_signal and link.fork < 0 and body.route != own_route:
        for route in range(episode.routes):
            fork = world.links[body.route * episode.routes + route].fork
            if fork > 0 and body.s < fork:
                link = world.links[row + route]
                first = min(first, link.first)
                end = max(end, link.first + link.count)
    return range(first, end)
