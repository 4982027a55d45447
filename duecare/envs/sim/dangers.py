"""The memory of each dangerous pair: its duties, since when each party has seen the other, and who has failed."""

from duecare.core.clock import TICK
from duecare.core.jit.kernel import AnyRecord, kernel
from duecare.envs.sim.priority import clock, who_yields
from duecare.envs.sim.sight import sees
from duecare.envs.sim.state import World
from duecare.road.route import rule_at
from duecare.rss.geometry import begin_danger_at, release
from duecare.rss.response import NOBODY, begin_danger, respond, response_due, update_sides
from duecare.rss.responsibility import fails_duty

SAME_ROUTE = -1  # in place of a conflict


@kernel
def note_danger(world: World, episode: AnyRecord, a: int, b: int, conflict: int) -> None:
    """Start or carry on the pair's memory, and narrow their boxes. A real pair has the lower id as `a`."""
    now = episode.ticks % 2
    if episode.dangers == world.dangers.shape[1]:
        raise RuntimeError("more dangerous pairs than the simulator has room for")
    known = world.first_danger[1 - now, a]
    while known != NOBODY and (world.dangers[1 - now, known].b.id, world.dangers[1 - now, known].conflict) != (
        b,
        conflict,
    ):
        known = world.dangers[1 - now, known].next
    if known != NOBODY:
        world.dangers[now, episode.dangers] = world.dangers[1 - now, known]
    danger = world.dangers[now, episode.dangers]
    if known == NOBODY:
        _begin(world, episode, danger, a, b, conflict)
        if episode.scripted:  # a recorded road user may go from one route to another in the middle of a danger
            danger.a.improper, danger.b.improper = who_failed(world, episode.ticks - 1, a, b)
    else:
        _judge(world, danger.a, danger.b, episode.tolerance)
        _judge(world, danger.b, danger.a, episode.tolerance)
        danger.samples += 1
        if conflict == SAME_ROUTE:
            update_sides(danger, world.bodies[a], world.bodies[b])
    danger.next = world.first_danger[now, a]
    world.first_danger[now, a] = episode.dangers
    episode.dangers += 1
    _respond(world, episode, danger)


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
    index = world.first_danger[tick % 2, a]
    while index != NOBODY and world.dangers[tick % 2, index].b.id != b:
        index = world.dangers[tick % 2, index].next
    return index != NOBODY


@kernel
def _begin(world: World, episode: AnyRecord, danger: AnyRecord, a: int, b: int, index: int) -> None:
    first = world.before[a]
    second = world.before[b]
    danger.conflict = index
    danger.supposed = False
    if index == SAME_ROUTE:
        begin_danger(danger, first, second)
        return
    conflict = world.conflicts[index]
    routes = world.routes[first.route], world.routes[conflict.their_route]
    a_yields, b_yields = who_yields(routes[0], routes[1], conflict, clock(episode) - TICK)
    begin_danger_at(danger, first, second, conflict, a_yields, b_yields)
    danger.supposed = conflict.their_route != second.route
    danger.a.improper = first.s < world.drivers[a].careless_until
    danger.b.improper = second.s < world.drivers[b].careless_until


@kernel
def _judge(world: World, duty: AnyRecord, others_duty: AnyRecord, tolerance: float) -> None:
    """A response time runs from the exposure time. While hidden, a road user owes a reasonable speed."""
    before = world.before[duty.id]
    body = world.bodies[duty.id]
    duty.improper |= fails_duty(duty, before, body, (duty.exposed - 1) * TICK, TICK, tolerance)
    if others_duty.exposed == 0:
        duty.improper |= before.speed > rule_at(world.routes[body.route], world.rules, before.s).top_speed + tolerance


@kernel
def _respond(world: World, episode: AnyRecord, danger: AnyRecord) -> None:
    a = world.bodies[danger.a.id]
    b = world.bodies[danger.b.id]
    danger.a.exposed += danger.a.exposed > 0 or sees(world, episode, a.id, b.id)
    danger.b.exposed += danger.b.exposed > 0 or sees(world, episode, b.id, a.id)
    a_due = response_due(danger.a.exposed, a.rss, TICK)
    b_due = response_due(danger.b.exposed, b.rss, TICK)
    if a_due and b_due and danger.conflict != SAME_ROUTE:
        conflict = world.conflicts[danger.conflict]
        release(danger.a, danger.b, b, conflict.theirs)
        release(danger.b, danger.a, a, conflict.mine)
    if a_due:
        respond(world.boxes[a.id], danger.a, a, b.id)
    if b_due and not danger.supposed:
        respond(world.boxes[b.id], danger.b, b, a.id)
