"""Giving way and gap acceptance where routes meet: whom to wait for and whom to follow.

RSS only says what is safe. These rules keep traffic flowing, mostly without anyone owing a proper response.
"""

import math
from enum import IntEnum

from duecare.core.jit.kernel import kernel
from duecare.envs.sim.priority import clock, conflicts_to_mind
from duecare.envs.sim.sight import sees
from duecare.envs.sim.state import EGO, Episode, World
from duecare.envs.traffic.idm import comfortable_accel, following_accel
from duecare.road.conflicts import Conflict, Zone
from duecare.road.route import Signal, light_at, rule_at
from duecare.rss.distances import same_direction, stopping_distance
from duecare.rss.geometry import cleared, lead_over, side_of_zone, to_zone
from duecare.rss.priority import held_by_light, who_yields
from duecare.rss.situation import Body

_FIRM = 0.9  # of brake_min: the most that a driver brakes for a gate
_OVER_THE_LINE = 0.3  # metres
_AT_REST, _AT_THE_GATE = 0.3, 4.0  # m/s and metres
_PATIENCE = 80  # ticks
_SPARE_SECONDS = 0.5
_SETTLING = 3.0  # seconds after a merge for which the gap must last


class Reaction(IntEnum):
    """What a driver does about one road user at one conflict zone."""

    IGNORE = 0
    FOLLOW = 1
    WAIT = 2


@kernel
def where_to_wait(world: World, episode: Episode, who: int) -> tuple[float, float]:
    """The s before which to wait, or infinity, and the most acceleration behind leaders on other routes."""
    body = world.bodies[who]
    driver = world.drivers[who]
    route = world.routes[body.route]
    wait_at = driver.blind_at - _OVER_THE_LINE
    accel = math.inf
    light = light_at(route, clock(episode))
    if (light == Signal.AMBER or light == Signal.RED) and not committed(body, route.line_at):
        wait_at = min(wait_at, route.line_at)
    for other in range(len(world.bodies)):
        for index in conflicts_to_mind(world, episode, who, other):
            conflict = world.conflicts[index]
            reaction = reaction_to(world, episode, who, other, conflict)
            if reaction == Reaction.IGNORE or not sees(world, episode, who, other):
                continue
            if reaction == Reaction.FOLLOW:
                leader = world.bodies[other]
                gap = lead_over(leader, conflict.theirs, body)
                accel = min(accel, following_accel(body, driver.style, leader, gap))
            else:
                mine = conflict.mine
                wait_at = min(wait_at, mine.enter - _OVER_THE_LINE if committed(body, mine.gate) else mine.gate)
    return wait_at, accel


@kernel
def note_arrivals(world: World, episode: Episode) -> None:
    """Among those who stand at their gates, the first to have come goes first. So no circle of waiting can form."""
    for who in range(len(world.bodies)):
        body = world.bodies[who]
        driver = world.drivers[who]
        to_line = world.routes[body.route].line_at - body.s - body.half_length
        if not -_OVER_THE_LINE < to_line < _AT_THE_GATE:
            driver.arrived = 0
        elif driver.arrived == 0 and body.speed < _AT_REST:
            driver.arrived = episode.ticks


@kernel
def takes_right_of_way(world: World, episode: Episode) -> bool:
    """Whether the ego has just crossed a gate in front of somebody who has priority and will have to brake."""
    ego = world.bodies[EGO]
    before = world.before[EGO]
    if not before.s <= world.routes[ego.route].line_at + _OVER_THE_LINE - ego.half_length < ego.s:
        return False
    for other in range(1, len(world.bodies)):
        body = world.bodies[other]
        link = world.links[ego.route * episode.routes + body.route]
        for index in range(link.first, link.first + link.count):
            conflict = world.conflicts[index]
            _, they_yield = who_yields(world.routes[ego.route], world.routes[body.route], conflict, clock(episode))
            if they_yield or conflict.mine.gate != world.routes[ego.route].line_at or body.speed < _AT_REST:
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
    ahead = they.s - me.s > (theirs.lead - mine.lead) / 2
    if mine.enter == -math.inf:
        return Reaction.FOLLOW if ahead else Reaction.IGNORE
    if _aside(world, who, mine) or _aside(world, other, theirs):
        return Reaction.IGNORE
    box = world.boxes[other]
    if they.speed == 0 and box.accel_by == who and box.accel_max < 0 < to_zone(they, theirs):
        return Reaction.IGNORE  # it may not move until I have gone
    i_go = committed(me, mine.gate)
    they_go = committed(they, theirs.gate)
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
    patient = not 0 < world.drivers[who].arrived < episode.ticks - _PATIENCE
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
    their_route = world.routes[conflict.their_route]
    i_yield, they_yield = who_yields(world.routes[me.route], their_route, conflict, time)
    if not i_yield or held_by_light(their_route, conflict.theirs, time):
        return True
    my_way = conflict.mine.gate - me.s - me.half_length
    their_way = conflict.theirs.gate - they.s - they.half_length
    i_came = world.drivers[who].arrived or math.inf
    they_came = world.drivers[other].arrived or math.inf
    earlier = i_came < they_came or (i_came == they_came and (my_way, who) < (their_way, other))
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
