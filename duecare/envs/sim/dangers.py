"""Where the simulator keeps its dangerous pairs on lanes. What happens to a pair is in rss/pair.py."""

from duecare.core.clock import TICK
from duecare.core.jit.kernel import kernel
from duecare.core.jit.leaving_out import left_out_for
from duecare.envs.sim.priority import clock
from duecare.envs.sim.sight import sees
from duecare.envs.sim.state import EGO, Episode, Motorway, Style, World
from duecare.road.route import rule_at
from duecare.rss.pair import Crossing, Party, Timing, count_sample, end_danger, follow_at_junction, follow_on_route
from duecare.rss.priority import who_yields
from duecare.rss.response import NOBODY, Danger, Duty, respond
from duecare.rss.responsibility import fails_duty

SAME_ROUTE = -1  # in place of a conflict


@kernel
def note_danger(world: World, episode: Episode, a: int, b: int, conflict: int) -> None:
    """Start or carry on the pair's memory, and narrow their boxes. The lower id is `a`.

    The exception is a `supposed` danger, with a route that `b` might yet take. That one binds only `a`.
    """
    danger = _carry_over(world, episode, a, b, conflict)
    begins = danger.samples == 0
    if not begins:
        _blame_speeding_while_hidden(world, danger.a, danger.b, episode.tolerance)
        _blame_speeding_while_hidden(world, danger.b, danger.a, episode.tolerance)
    first = Party(world.before[a], world.bodies[a], _timing(world, episode, danger.a, a, b))
    second = Party(world.before[b], world.bodies[b], _timing(world, episode, danger.b, b, a))
    if conflict == SAME_ROUTE:
        follow_on_route(danger, first, second, None)
    else:
        _follow_across_routes(world, episode, danger, first, second)
    if begins:
        _inherit_blame(world, episode, danger, a, b)
    if first.timing.due:
        respond(world.boxes[a], danger.a, first.now, b)
    if second.timing.due and not danger.supposed:
        respond(world.boxes[b], danger.b, second.now, a)


@left_out_for(Motorway)
@kernel
def _follow_across_routes(world: World, episode: Episode, danger: Danger, first: Party, second: Party) -> None:
    place = world.conflicts[danger.conflict]
    a_yields, b_yields = who_yields(place, clock(episode) - TICK)
    follow_at_junction(danger, first, second, Crossing(place, a_yields, b_yields))


@kernel
def who_failed(world: World, tick: int, a: int, b: int) -> tuple[bool, bool]:
    """Whether each of the two, lower id first, has responded improperly in a danger that they are in at `tick`."""
    a_failed = b_failed = False
    index = world.first_danger[tick % 2, a]
    while index != NOBODY:
        danger = world.dangers[tick % 2, index]
        if danger.b.id == b and not danger.supposed:
            a_failed = a_failed or danger.a.improper
            b_failed = b_failed or danger.b.improper
        index = danger.next
    return a_failed, b_failed


@kernel
def in_danger(world: World, tick: int, a: int, b: int) -> bool:
    """Whether the two, lower id first, are in danger at `tick`, which is this one or the last."""
    index = world.first_danger[tick % 2, a]
    while index != NOBODY and world.dangers[tick % 2, index].b.id != b:
        index = world.dangers[tick % 2, index].next
    return index != NOBODY


@kernel
def count_dangers_survived(world: World, episode: Episode) -> None:
    """Count each road user that was in danger with the ego on the last tick, is safe now, and has not hit it."""
    last = 1 - episode.ticks % 2
    index = world.first_danger[last, EGO]
    while index != NOBODY:
        danger = world.dangers[last, index]
        other = danger.b.id
        once = _first_actual(world, last, other) == index  # a pair may be in danger at several conflicts
        if once and other != episode.collided_with and _first_actual(world, 1 - last, other) == NOBODY:
            episode.dangers_survived += 1
        index = danger.next


@kernel
def _first_actual(world: World, parity: int, other: int) -> int:
    """The index of the ego's first danger with `other` that is not merely supposed, or NOBODY."""
    index = world.first_danger[parity, EGO]
    while index != NOBODY and (world.dangers[parity, index].b.id != other or world.dangers[parity, index].supposed):
        index = world.dangers[parity, index].next
    return index


@kernel
def _carry_over(world: World, episode: Episode, a: int, b: int, conflict: int) -> Danger:
    """Add the pair to this tick's list, with its memory from the last tick's if it was there."""
    now = episode.ticks % 2
    if episode.dangers == world.dangers.shape[1]:
        raise RuntimeError("more dangerous pairs than the simulator has room for")
    known = world.first_danger[1 - now, a]
    while known != NOBODY:
        earlier = world.dangers[1 - now, known]
        if earlier.b.id == b and earlier.conflict == conflict:
            world.dangers[now, episode.dangers] = earlier
            break
        known = earlier.next
    danger = world.dangers[now, episode.dangers]
    if known == NOBODY:
        end_danger(danger)  # of whichever pair had this place before
        danger.conflict = conflict
        danger.supposed = conflict != SAME_ROUTE and world.conflicts[conflict].their_route != world.before[b].route
    danger.next = world.first_danger[now, a]
    world.first_danger[now, a] = episode.dangers
    episode.dangers += 1
    return danger


@kernel
def _timing(world: World, episode: Episode, duty: Duty, who: int, other: int) -> Timing:
    """Count this sample toward `who`'s response time, which runs once it has seen the other."""
    sees_other = duty.exposed > 0 or sees(world, episode, who, other)  # a line of sight takes long to trace
    return count_sample(duty, world.bodies[who].rss, sees_other, TICK, episode.tolerance)


@kernel
def _inherit_blame(world: World, episode: Episode, danger: Danger, a: int, b: int) -> None:
    """For what each did wrong before this danger began."""
    if episode.scripted:  # a recorded road user may go from one route to another in the middle of a danger
        danger.a.improper, danger.b.improper = who_failed(world, episode.ticks - 1, a, b)
    elif danger.conflict != SAME_ROUTE:
        danger.a.improper = world.before[a].s < world.drivers[a].careless_until
        danger.b.improper = world.before[b].s < world.drivers[b].careless_until
    if world.drivers[b].style == Style.STAGED:  # its lateral speed jumps, so a whole swerve fits between two samples
        danger.b.improper |= fails_duty(danger.b, world.before[b], world.bodies[b], 0.0, TICK, episode.tolerance)


@kernel
def _blame_speeding_while_hidden(world: World, duty: Duty, others_duty: Duty, tolerance: float) -> None:
    """Until the other has seen it, a road user owes a reasonable speed."""
    if others_duty.exposed == 0:
        before = world.before[duty.id]
        route = world.routes[world.bodies[duty.id].route]
        duty.improper |= before.speed > rule_at(route, world.rules, before.s).top_speed + tolerance
