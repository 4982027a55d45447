"""Giving way and gap acceptance where routes meet: whom to wait for and whom to follow.

RSS only says what is safe. These rules keep traffic flowing, mostly without anyone owing a proper response.
"""

import math
from enum import IntEnum
from typing import NamedTuple

from duecare.core.clock import TICK
from duecare.core.jit.kernel import kernel
from duecare.core.units import Metres, MetresPerSecond2
from duecare.envs.sim.priority import clock, conflicts_to_mind
from duecare.envs.sim.sight import sees
from duecare.envs.sim.state import EGO, Episode, World
from duecare.envs.sim.traffic_rules import is_near, note_stop, owes_a_stop
from duecare.envs.traffic.idm import comfortable_accel, following_accel
from duecare.road.conflicts import Conflict, Zone
from duecare.road.lines import Signal, light_at, time_to_red
from duecare.road.route import RouteRecord, rule_at
from duecare.rss.distances import same_direction, stopping_distance
from duecare.rss.geometry import cleared, lead_over, side_of_zone, to_zone
from duecare.rss.priority import held_by_light, who_yields
from duecare.rss.response import NOBODY
from duecare.rss.situation import Body, Kind, lateral_gap, longitudinal_gap

_FIRM = 0.9  # of brake_min: the most that a driver brakes for a gate
_OVER_THE_LINE = 0.3  # metres
_AT_REST, _AT_THE_GATE = 0.3, 4.0  # m/s and metres
_CREEPING = 1.5  # m/s
_PATIENCE = 80  # ticks
_SPARE_SECONDS = 0.5
MERGING = 8.0  # metres into a shared zone, by which a road user has left the junction
_SETTLING = 3.0  # seconds after a merge for which the gap must last


class Reaction(IntEnum):
    """What a driver does about one road user at one conflict zone."""

    IGNORE = 0
    FOLLOW = 1
    WAIT = 2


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


@kernel
def where_to_wait(world: World, episode: Episode, who: int) -> Wait:
    """Where a driver with good manners waits, and whom it follows."""
    body = world.bodies[who]
    driver = world.drivers[who]
    wait_at = min(driver.blind_at - _OVER_THE_LINE, _held_at(world, episode, who))
    cause = leader = NOBODY
    accel = least_gap = math.inf
    jam_at, jammed = _standing_ahead(world, episode, who)
    for other in range(len(world.bodies)):
        for index in conflicts_to_mind(world, episode, who, other):
            conflict = world.conflicts[index]
            mine = conflict.mine
            no_way_out = jam_at < mine.leave + 2 * body.half_length
            if no_way_out and mine.gate < wait_at and _would_block(world, who, other, conflict):
                wait_at = mine.gate
                cause = jammed
            reaction = reaction_to(world, episode, who, other, conflict)
            if reaction == Reaction.IGNORE or not sees(world, episode, who, other):
                continue
            if reaction == Reaction.FOLLOW:
                gap = lead_over(world.bodies[other], conflict.theirs, body)
                accel = min(accel, following_accel(body, driver.style, world.bodies[other], gap))
                if gap < least_gap:
                    least_gap = gap
                    leader = other
                continue
            place = mine.enter - _OVER_THE_LINE if committed(body, mine.gate) else mine.gate
            if place < wait_at:
                wait_at = place
                cause = other
    return Wait(wait_at, cause, accel, leader, least_gap)


@kernel
def where_to_keep_clear(world: World, episode: Episode, who: int) -> tuple[Metres, int]:
    """The gate at which even a harsh driver waits, or infinity, and one of those that it waits for.

    It pushes in on any one road user that is in the junction, but not on two. A ring of waiting needs somebody to have
    come between two others, so then none can form.
    """
    body = world.bodies[who]
    gate = math.inf
    end = -math.inf
    for index in _conflicts_on_route(world, episode, body):
        conflict = world.conflicts[index]
        if not conflict.shared and conflict.mine.gate <= gate and not committed(body, conflict.mine.gate):
            end = max(end, conflict.mine.leave) if conflict.mine.gate == gate else conflict.mine.leave
            gate = conflict.mine.gate
    if not about_to_commit(body, gate - _AT_THE_GATE):
        return math.inf, NOBODY
    met = 0
    last = NOBODY
    hides_its_way = world.drivers[who].gives_no_signal and body.kind != Kind.PEDESTRIAN
    each = 2 if hides_its_way else 1  # the other must then respond to it on several routes
    for other in range(len(world.bodies)):
        they = world.bodies[other]
        so_far = met
        met += they.route == body.route and body.s < they.s < end + they.half_length
        for index in conflicts_to_mind(world, episode, who, other):
            conflict = world.conflicts[index]
            if cleared(body, conflict.mine) or cleared(they, conflict.theirs) or conflict.mine.gate > gate:
                continue
            if conflict.shared and conflict.mine.gate < gate:  # the two are in one queue
                in_junction = body.s + lead_over(they, conflict.theirs, body) < end
                met += in_junction and _is_ahead(they, body, conflict) and conflict.their_route == they.route
            elif they.speed == 0 and world.boxes[other].accel_by == who:
                return math.inf, NOBODY  # the other may not move until I have gone
            elif _inside(body, they, conflict):
                met += each
        if met > so_far:
            last = other
    return (gate, last) if met > 1 else (math.inf, NOBODY)


@kernel
def about_to_commit(body: Body, gate: Metres) -> bool:
    """Whether a tick at full throttle could leave it unable to stop before s = `gate`."""
    reach = stopping_distance(body.speed, TICK, body.rss.accel_max, _FIRM * body.rss.brake_min)
    return reach > gate - body.s - body.half_length


@kernel
def _inside(me: Body, they: Body, conflict: Conflict) -> bool:
    """Whether the other is past stopping at its gate, and has not yet merged.

    Two may get past stopping on the same tick. Then the lower id counts as first.
    """
    merged = conflict.shared and they.s - they.half_length > conflict.theirs.enter + MERGING
    gate = conflict.theirs.gate
    just_first = they.id < me.id and they.speed > 0 and about_to_commit(they, gate + _OVER_THE_LINE)
    return (committed(they, gate) or just_first) and not merged


@kernel
def _is_ahead(they: Body, me: Body, conflict: Conflict) -> bool:
    return they.s - me.s > (conflict.theirs.lead - conflict.mine.lead) / 2


@kernel
def _standing_ahead(world: World, episode: Episode, who: int) -> tuple[Metres, int]:
    """The s on its route of the rear of the nearest who stands in its way, or infinity, and who that is."""
    body = world.bodies[who]
    rear = math.inf
    nearest = NOBODY
    for other in range(len(world.bodies)):
        they = world.bodies[other]
        if they.speed >= _AT_REST:
            continue
        gap = math.inf
        if they.route == body.route and they.s > body.s and lateral_gap(body, they) < 0:
            gap = longitudinal_gap(body, they)
        for index in conflicts_to_mind(world, episode, who, other):
            conflict = world.conflicts[index]
            on_my_way = conflict.shared and to_zone(they, conflict.theirs) < 0
            if on_my_way and reaction_to(world, episode, who, other, conflict) == Reaction.FOLLOW:
                gap = min(gap, lead_over(they, conflict.theirs, body))
        if body.s + body.half_length + gap < rear:
            rear = body.s + body.half_length + gap
            nearest = other
    return rear, nearest


@kernel
def _would_block(world: World, who: int, other: int, conflict: Conflict) -> bool:
    """Whether standing in the zone, which it can still stay out of, would bar the other's way."""
    me = world.bodies[who]
    if conflict.shared or me.kind == Kind.PEDESTRIAN or committed(me, conflict.mine.gate):
        return False
    return not cleared(world.bodies[other], conflict.theirs) and not _aside(world, who, conflict.mine)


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
    for index in _conflicts_on_route(world, episode, body):
        mine = world.conflicts[index].mine
        if mine.line_at == line_at and not committed(body, mine.gate):
            place = min(place, mine.gate)
    return place


@kernel
def _conflicts_on_route(world: World, episode: Episode, body: Body) -> range:
    row = body.route * episode.routes
    last = world.links[row + episode.routes - 1]
    return range(world.links[row].first, last.first + last.count)


@kernel
def note_arrivals(world: World, episode: Episode) -> None:
    """Among those who stand at their gates, the first to have come goes first. So no circle of waiting can form."""
    for who in range(len(world.bodies)):
        body = world.bodies[who]
        driver = world.drivers[who]
        if driver.arrived == 0 and body.speed >= _AT_REST:
            continue
        front = body.s + body.half_length
        note_stop(body, driver)
        route = world.routes[body.route]
        at_a_gate = False
        for index in range(route.first_line, route.end_line):
            at_a_gate |= -_OVER_THE_LINE < world.lines[index].at - front < _AT_THE_GATE
        for index in _conflicts_on_route(world, episode, body):
            at_a_gate |= -_OVER_THE_LINE < world.conflicts[index].mine.gate - front < _AT_THE_GATE
        if not at_a_gate:
            driver.arrived = 0
        elif driver.arrived == 0:
            driver.arrived = episode.ticks


@kernel
def takes_right_of_way(world: World, episode: Episode) -> bool:
    """Whether the ego has just crossed a gate in front of somebody who has priority and will have to brake."""
    ego = world.bodies[EGO]
    before = world.before[EGO]
    route = world.routes[ego.route]
    line_at = math.inf
    for index in range(route.first_line, route.end_line):
        if before.s <= world.lines[index].at + _OVER_THE_LINE - ego.half_length < ego.s:
            line_at = world.lines[index].at
    if line_at == math.inf:
        return False
    for other in range(1, len(world.bodies)):
        body = world.bodies[other]
        link = world.links[ego.route * episode.routes + body.route]
        for index in range(link.first, link.first + link.count):
            conflict = world.conflicts[index]
            _, they_yield = who_yields(conflict, clock(episode))
            at_the_line = conflict.mine.gate <= line_at < conflict.mine.enter
            if they_yield or not at_the_line or body.speed < _AT_REST:
                continue
            coming = to_zone(body, conflict.theirs) > 0 and not _aside(world, other, conflict.theirs)
            if coming and _cuts_in(ego, body, conflict):
                return True
    return False


@kernel
def committed(body: Body, gate: float) -> bool:
    """Whether it is too late to stop before s = `gate`."""
    return body.speed**2 / (2 * _FIRM * body.rss.brake_min) > gate + _OVER_THE_LINE - body.s - body.half_length


@kernel
def reaction_to(world: World, episode: Episode, who: int, other: int, conflict: Conflict) -> Reaction:
    """What `who` does about `other` at this conflict between their routes."""
    me = world.bodies[who]
    they = world.bodies[other]
    mine = conflict.mine
    theirs = conflict.theirs
    if cleared(me, mine) or cleared(they, theirs):
        return Reaction.IGNORE
    ahead = _is_ahead(they, me, conflict)
    if mine.enter == -math.inf:
        return Reaction.FOLLOW if ahead else Reaction.IGNORE
    if _aside(world, who, mine) or _aside(world, other, theirs):
        return Reaction.IGNORE
    box = world.boxes[other]
    if they.speed == 0 and box.accel_by == who and box.accel_max < 0 < to_zone(they, theirs):
        return Reaction.IGNORE  # it may not move until I have gone
    i_go = committed(me, mine.gate)
    they_go = committed(they, theirs.gate)
    if episode.scripted and they.speed < _CREEPING:  # real drivers wait beyond their lines
        they_go = to_zone(they, theirs) < 0
    if i_go and they_go and conflict.shared:
        return Reaction.FOLLOW if ahead else Reaction.IGNORE
    if i_go and they_go:
        my_way = max(to_zone(me, mine), 0.0)
        their_way = max(to_zone(they, theirs), 0.0)
        first = my_way * max(they.speed, 1.0) <= their_way * max(me.speed, 1.0)  # the shorter time to the zone
    else:
        first = i_go or (not they_go and _my_turn(world, episode, who, other, conflict))
    if first:
        return Reaction.IGNORE
    if conflict.shared and lead_over(they, theirs, me) > same_direction(me.speed, they.speed, me.rss, they.rss):
        return Reaction.FOLLOW
    gone = not conflict.shared and _gone_in_time(me, they, conflict)
    patient = not 0 < world.drivers[who].arrived < episode.ticks - _PATIENCE and not episode.scripted
    return Reaction.IGNORE if gone or _passes_first(world, me, they, conflict, patient) else Reaction.WAIT


@kernel
def _aside(world: World, who: int, zone: Zone) -> bool:
    """In another lane than the one that the zone covers, and staying there."""
    body = world.bodies[who]
    aim = world.drivers[who].aim
    return not zone.right - body.half_width < aim < zone.left + body.half_width and side_of_zone(body, zone) != 0


@kernel
def _my_turn(world: World, episode: Episode, who: int, other: int, conflict: Conflict) -> bool:
    me = world.bodies[who]
    they = world.bodies[other]
    time = clock(episode)
    i_yield, they_yield = who_yields(conflict, time)
    if conflict.mine.stop_sign and conflict.theirs.stop_sign and conflict.mine.light.cycle == 0:
        i_yield = they_yield = True  # an all-way stop clears in order of arrival
    if not i_yield or held_by_light(conflict.theirs, time):
        return True
    my_way = conflict.mine.gate - me.s - me.half_length
    their_way = conflict.theirs.gate - they.s - they.half_length
    i_came = world.drivers[who].arrived or math.inf
    they_came = world.drivers[other].arrived or math.inf
    earlier = (i_came, who) < (they_came, other)
    if i_came == they_came == math.inf:
        earlier = (my_way, who) < (their_way, other)
    if they.speed < _AT_REST and (their_way > _AT_THE_GATE or (earlier and i_came < math.inf)):
        return True
    return they_yield and earlier


@kernel
def _passes_first(world: World, me: Body, they: Body, conflict: Conflict, patient: bool) -> bool:
    """Whether I would be through, or safely in front, without the other's having to brake.

    One who has lost patience merges as soon as the other can stop in time, as the paper allows.
    """
    mine = conflict.mine
    theirs = conflict.theirs
    route = world.routes[me.route]
    top = min(rule_at(route, world.rules, me.s).pace, rule_at(route, world.rules, mine.enter).pace)
    their_top = max(they.speed, rule_at(world.routes[conflict.their_route], world.rules, they.s).pace)
    if mine.leave < math.inf:
        time = _time_to_cover(me, top, mine.leave - me.s + me.half_length) + _SPARE_SECONDS
        moved, speed = _after(they, their_top, time)
        if moved + _reach(they, speed) < to_zone(they, theirs):
            return True
    if not conflict.shared:
        return False
    entry = _time_to_cover(me, top, max(to_zone(me, mine), 0.0))
    for time in (entry, entry + _SETTLING * patient):
        my_move, my_speed = _after(me, top, time)
        moved, speed = _after(they, their_top, time)
        needed = same_direction(speed, my_speed, they.rss, me.rss) + _SPARE_SECONDS * speed * patient
        if lead_over(me, mine, they) + my_move - moved < needed:
            return False
    return True


@kernel
def _gone_in_time(me: Body, they: Body, conflict: Conflict) -> bool:
    time = (conflict.theirs.leave - they.s + they.half_length) / max(they.speed, 0.01) + _SPARE_SECONDS
    moved, speed = _after(me, me.speed + 2, time)
    return moved + 1.5 * _reach(me, speed) < conflict.mine.gate - me.s - me.half_length


@kernel
def _cuts_in(me: Body, they: Body, conflict: Conflict) -> bool:
    """Whether the other would owe a response even if I made all haste."""
    mine = conflict.mine
    theirs = conflict.theirs
    distance = to_zone(me, mine) if conflict.shared else mine.leave - me.s + me.half_length
    speed = math.sqrt(me.speed**2 + me.rss.accel_max * max(distance, 0.0))
    time = 2 * distance / (me.speed + speed)
    if not conflict.shared:
        return they.speed * time + _reach(they, they.speed) > to_zone(they, theirs)
    gained = distance - they.speed * time
    behind = lead_over(they, theirs, me) - gained > 0
    return not behind and lead_over(me, mine, they) + gained < same_direction(they.speed, speed, they.rss, me.rss)


@kernel
def _reach(body: Body, speed: float) -> float:
    return stopping_distance(speed, body.rss.response_time, body.rss.accel_max, body.rss.brake_min)


@kernel
def _after(body: Body, top: float, time: float) -> tuple[float, float]:
    """Distance and speed after gathering speed toward `top`."""
    start = min(body.speed, top)
    accel = comfortable_accel(body)
    gathering = min(time, (top - start) / accel)
    speed = start + accel * gathering
    return speed * time - accel * gathering**2 / 2, speed


@kernel
def _time_to_cover(body: Body, top: float, distance: float) -> float:
    start = min(body.speed, top)
    accel = comfortable_accel(body)
    speed = min(math.sqrt(start**2 + 2 * accel * distance), top)
    return (speed - start) / accel + (distance - (speed**2 - start**2) / (2 * accel)) / top
