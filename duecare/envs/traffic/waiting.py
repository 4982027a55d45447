"""Where a driver with good manners waits: for lights and signs, for others, and for room beyond a junction."""

import math
from typing import NamedTuple

from duecare.actions.goals import STANDSTILL_GAP
from duecare.core.jit.kernel import kernel
from duecare.core.jit.leaving_out import left_out_for
from duecare.core.units import Metres, MetresPerSecond2
from duecare.envs.sim.priority import clock, conflicts_on_route, conflicts_to_mind
from duecare.envs.sim.sight import sees
from duecare.envs.sim.state import EGO, Episode, Motorway, Style, World, is_off_the_routes
from duecare.envs.sim.traffic_rules import is_near, owes_a_stop
from duecare.envs.traffic.idm import following_accel, stopping_accel
from duecare.envs.traffic.junctions import (
    AT_REST,
    FIRM,
    OVER_THE_LINE,
    Reaction,
    about_to_commit,
    committed,
    is_aside,
    reaction_to,
)
from duecare.road.conflicts import Conflict
from duecare.road.lines import Signal, light_at, time_to_red
from duecare.road.route import RouteRecord
from duecare.rss.geometry import cleared, lead_over, to_zone
from duecare.rss.response import NOBODY
from duecare.rss.situation import Body, Kind, lateral_gap, longitudinal_gap

_LOOK_EVERY = 5  # ticks
_IN_GOOD_TIME = 1.0  # metres


class Wait(NamedTuple):
    """What the other routes and the lights ask of a driver."""

    at: Metres  # the s before which to wait, or infinity
    cause: int  # for whom; NOBODY for a light or a blind corner
    accel: MetresPerSecond2  # the most, behind leaders on other routes
    leader: int  # the nearest of those, or NOBODY
    gap: Metres  # to that one


@kernel
def may_have_to_wait(episode: Episode, route: RouteRecord) -> bool:
    """Whether there is anything on the route for `where_to_wait` to find."""
    return episode.routes > 1 or route.end_line > route.first_line


@left_out_for(Motorway, answer=math.inf)
@kernel
def waiting_accel(world: World, episode: Episode, who: int) -> MetresPerSecond2:
    """The most that lines and other routes allow. Away from a gate, the others look around only now and then."""
    body = world.bodies[who]
    driver = world.drivers[who]
    plan = driver.plan
    if who == EGO or (episode.ticks + who) % _LOOK_EVERY == 0 or about_to_commit(body, plan.next_gate - _IN_GOOD_TIME):
        accel = where_to_wait(world, episode, who).accel
    elif plan.leader != NOBODY and not is_off_the_routes(world.drivers[plan.leader]):
        leader = world.bodies[plan.leader]
        gap = leader.s - leader.half_length - plan.lead - body.s - body.half_length
        accel = following_accel(body, driver.style, leader, gap - driver.habits.headway * body.speed)
    else:
        accel = math.inf
    wait_at = min(plan.at, driver.blind_at - OVER_THE_LINE, _held_at(world, episode, who))
    if wait_at < math.inf and driver.style != Style.RECKLESS:
        accel = min(accel, stopping_accel(body, wait_at))
    return accel


@left_out_for(Motorway, answer=Wait(math.inf, NOBODY, math.inf, NOBODY, math.inf))
@kernel
def where_to_wait(world: World, episode: Episode, who: int) -> Wait:
    """Where a driver with good manners waits, and whom it follows. Sets its `plan`, `rests_in` and `kept_back`."""
    body = world.bodies[who]
    driver = world.drivers[who]
    plan = driver.plan
    wait_at = min(driver.blind_at - OVER_THE_LINE, _held_at(world, episode, who))
    cause = leader = plan.leader = NOBODY
    accel = least_gap = plan.at = plan.next_gate = math.inf
    spare = driver.habits.headway * body.speed
    horizon = _horizon(world, body)
    stops_by = body.s + body.half_length + body.speed**2 / (2 * FIRM * body.rss.brake_min) - OVER_THE_LINE
    jam_at, jammed = _standing_ahead(world, episode, who)
    driver.kept_back = False
    for other in range(len(world.bodies) if _has_a_zone_before(world, episode, body, horizon) else 0):
        they = world.bodies[other]
        for index in conflicts_to_mind(world, episode, who, other):
            conflict = world.conflicts[index]
            mine = conflict.mine
            if mine.gate >= horizon or cleared(body, mine) or cleared(they, conflict.theirs):
                continue
            if mine.gate >= stops_by:
                plan.next_gate = min(plan.next_gate, mine.gate)
            no_way_out = jam_at < mine.leave + 2 * body.half_length
            if no_way_out and mine.gate <= wait_at and _would_block(world, who, other, conflict):
                driver.kept_back = not episode.scripted
                wait_at = plan.at = mine.gate
                cause = jammed
            if mine.gate >= wait_at and not conflict.shared:
                continue  # it waits there already
            reaction = reaction_to(world, episode, who, other, conflict)
            if reaction == Reaction.IGNORE or not sees(world, episode, who, other):
                continue
            if reaction == Reaction.FOLLOW:
                gap = lead_over(they, conflict.theirs, body)
                behind = following_accel(body, driver.style, they, gap - spare)
                if behind < accel:
                    accel = behind
                    plan.leader = other
                    plan.lead = conflict.theirs.lead
                if gap < least_gap:
                    least_gap = gap
                    leader = other
                continue
            place = mine.enter - OVER_THE_LINE if committed(body, mine.gate) else mine.gate
            if place < wait_at:
                wait_at = plan.at = place
                cause = other
    driver.rests_in = max(min(wait_at, jam_at - STANDSTILL_GAP) - body.s - body.half_length, 0.0)
    return Wait(wait_at, cause, accel, leader, least_gap)


@kernel
def _has_a_zone_before(world: World, episode: Episode, body: Body, horizon: Metres) -> bool:
    for index in conflicts_on_route(world, episode, body):
        mine = world.conflicts[index].mine
        if mine.gate < horizon and not cleared(body, mine):
            return True
    return False


@kernel
def _horizon(world: World, body: Body) -> Metres:
    """The s of the next line but one, or of a later one if that is near. Nobody thinks yet of what lies beyond it."""
    route = world.routes[body.route]
    for index in range(route.first_line + 1, route.end_line):
        if world.lines[index - 1].at > body.s and not is_near(body, world.lines[index]):
            return world.lines[index].at
    return math.inf


@kernel
def _standing_ahead(world: World, episode: Episode, who: int) -> tuple[Metres, int]:
    """The s on its route of the rear of the nearest who stands in its way or is about to, or infinity, and who."""
    body = world.bodies[who]
    rear = math.inf
    nearest = NOBODY
    for other in range(len(world.bodies)):
        they = world.bodies[other]
        onward = world.drivers[other].rests_in if they.speed >= AT_REST else 0.0
        if onward == math.inf:
            continue
        gap = math.inf
        if they.route == body.route and they.s > body.s and lateral_gap(body, they) < 0:
            gap = longitudinal_gap(body, they)
        for index in conflicts_to_mind(world, episode, who, other):
            conflict = world.conflicts[index]
            on_my_way = conflict.shared and to_zone(they, conflict.theirs) < 0
            lead = lead_over(they, conflict.theirs, body)
            nearer = body.s + body.half_length + lead + onward < rear
            if on_my_way and nearer and reaction_to(world, episode, who, other, conflict) == Reaction.FOLLOW:
                gap = min(gap, lead)
        if body.s + body.half_length + gap + onward < rear:
            rear = body.s + body.half_length + gap + onward
            nearest = other
    return rear, nearest


@kernel
def _would_block(world: World, who: int, other: int, conflict: Conflict) -> bool:
    """Whether standing in the zone, which it can still stay out of, would bar the other's way."""
    me = world.bodies[who]
    if conflict.shared or me.kind == Kind.PEDESTRIAN or committed(me, conflict.mine.gate):
        return False
    return not cleared(world.bodies[other], conflict.theirs) and not is_aside(world, who, conflict.mine)


@kernel
def _held_at(world: World, episode: Episode, who: int) -> Metres:
    """The s at which a light or a stop sign holds it, or infinity."""
    body = world.bodies[who]
    route = world.routes[body.route]
    is_next = True
    for index in range(route.first_line, route.end_line):
        line = world.lines[index]
        if committed(body, line.at):
            continue
        if not (is_next or is_near(body, line)):
            break
        if owes_a_stop(world.drivers[who], line):
            return line.at
        if light_at(line.light, clock(episode)) != Signal.GREEN and time_to_red(line.light, clock(episode)) < math.inf:
            return _before_the_light(world, episode, body, line.at)
        is_next = False
    return math.inf


@kernel
def _before_the_light(world: World, episode: Episode, body: Body, line_at: Metres) -> Metres:
    """The line, or the gate before it if those who turn sweep over the line."""
    place = line_at
    for index in conflicts_on_route(world, episode, body):
        mine = world.conflicts[index].mine
        if mine.line_at == line_at and not committed(body, mine.gate):
            place = min(place, mine.gate)
    return place
