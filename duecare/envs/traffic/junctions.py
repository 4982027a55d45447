"""Giving way and gap acceptance where routes meet: whom to wait for and whom to follow.

RSS only says what is safe. These rules keep traffic flowing, mostly without anyone owing a proper response.

RSS says only what is safe. Good manners keep traffic flowing: drivers stop at stop signs, and for amber if they can,
take a gap only if nobody with priority has to brake, and at a standstill go in order of arrival. After 8 s of waiting
they merge as soon as the other can stop in time. The policy sees the result as `must_stop`, and the stop goal takes it
to the place to wait. The shield stops the ego for lights and stop signs. Manners are left to the reward.

- Each zone has a gate, where drivers wait: the stop line, or a place just before the zone. On maps and in `occlusion`,
  zones with no room for a car between them share the first one's gate.
- Those who stand at gates go in order of arrival, and a tie goes by id, so one of them is always first. At an all-way
  stop that order overrides the ranks. One who waits for room beyond the junction gives up its turn.
- A normal driver does not pass a gate if a queue, standing or about to, would leave it in somebody's way.
- Away from a gate, simulated drivers look at the other routes twice a second. Their proper responses are checked on
  every tick.
- A harsh driver pushes in on any one road user who is in the junction, but waits if there are two. A ring of waiting
  needs somebody to have come between two others.

A policy is bound by none of this, and can still close a ring. That is reported as gridlock.
"""

import math
from enum import IntEnum

from duecare.core.clock import TICK
from duecare.core.jit.kernel import kernel
from duecare.core.jit.leaving_out import left_out_for
from duecare.core.units import Metres
from duecare.envs.sim.priority import clock, conflicts_on_route
from duecare.envs.sim.state import EGO, Episode, Motorway, World
from duecare.envs.sim.traffic_rules import note_stop
from duecare.envs.traffic.gaps import crosses_first, cuts_in, gone_in_time, passes_first
from duecare.road.conflicts import Conflict, Zone
from duecare.rss.distances import same_direction, stopping_distance
from duecare.rss.geometry import cleared, lead_over, side_of_zone, to_zone
from duecare.rss.priority import held_by_light, who_yields
from duecare.rss.situation import Body

FIRM = 0.9  # of brake_min: the most that a driver brakes for a gate
OVER_THE_LINE = 0.3  # metres
AT_REST, AT_THE_GATE = 0.3, 4.0  # m/s and metres
_CREEPING = 1.5  # m/s
_PATIENCE, _LONG_WAIT = 80, 150  # ticks
_COURTESY = 5.0  # seconds for which a driver stands to let another out
MERGING = 8.0  # metres into a shared zone, by which a road user has left the junction


class Reaction(IntEnum):
    """What a driver does about one road user at one conflict zone."""

    IGNORE = 0
    FOLLOW = 1
    WAIT = 2


@kernel
def about_to_commit(body: Body, gate: Metres) -> bool:
    """Whether a tick at full throttle could leave it unable to stop before s = `gate`."""
    reach = stopping_distance(body.speed, TICK, body.rss.accel_max, FIRM * body.rss.brake_min)
    return reach > gate - body.s - body.half_length


@kernel
def is_ahead(they: Body, me: Body, conflict: Conflict) -> bool:
    return they.s - me.s > (conflict.theirs.lead - conflict.mine.lead) / 2


@left_out_for(Motorway)
@kernel
def note_arrivals(world: World, episode: Episode) -> None:
    """Among those who stand at their gates, the first to have come goes first. So no circle of waiting can form."""
    for who in range(len(world.bodies)):
        body = world.bodies[who]
        driver = world.drivers[who]
        if driver.arrived == 0 and body.speed >= AT_REST:
            continue
        front = body.s + body.half_length
        note_stop(body, driver)
        route = world.routes[body.route]
        at_a_gate = False
        for index in range(route.first_line, route.end_line):
            at_a_gate |= -OVER_THE_LINE < world.lines[index].at - front < AT_THE_GATE
        for index in conflicts_on_route(world, episode, body):
            at_a_gate |= -OVER_THE_LINE < world.conflicts[index].mine.gate - front < AT_THE_GATE
        if not at_a_gate:
            driver.arrived = 0
        elif driver.arrived == 0:
            driver.arrived = episode.ticks


@left_out_for(Motorway, answer=False)
@kernel
def takes_right_of_way(world: World, episode: Episode) -> bool:
    """Whether the ego has just crossed a gate in front of somebody who has priority and will have to brake."""
    ego = world.bodies[EGO]
    before = world.before[EGO]
    route = world.routes[ego.route]
    line_at = math.inf
    for index in range(route.first_line, route.end_line):
        if before.s <= world.lines[index].at + OVER_THE_LINE - ego.half_length < ego.s:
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
            if they_yield or not at_the_line or body.speed < AT_REST:
                continue
            coming = to_zone(body, conflict.theirs) > 0 and not is_aside(world, other, conflict.theirs)
            if coming and cuts_in(ego, body, conflict):
                return True
    return False


@kernel
def committed(body: Body, gate: float) -> bool:
    """Whether it is too late to stop before s = `gate`."""
    return body.speed**2 / (2 * FIRM * body.rss.brake_min) > gate + OVER_THE_LINE - body.s - body.half_length


@kernel
def reaction_to(world: World, episode: Episode, who: int, other: int, conflict: Conflict) -> Reaction:
    """What `who` does about `other` at this conflict between their routes."""
    me = world.bodies[who]
    they = world.bodies[other]
    mine = conflict.mine
    theirs = conflict.theirs
    if cleared(me, mine) or cleared(they, theirs):
        return Reaction.IGNORE
    ahead = is_ahead(they, me, conflict)
    if mine.enter == -math.inf:
        return Reaction.FOLLOW if ahead else Reaction.IGNORE
    if is_aside(world, who, mine) or is_aside(world, other, theirs):
        return Reaction.IGNORE
    box = world.boxes[other]
    if they.speed == 0 and box.accel_by == who and box.accel_max < 0 < to_zone(they, theirs):
        return Reaction.IGNORE  # it may not move until I have gone
    i_go = committed(me, mine.gate)
    they_go = committed(they, theirs.gate)
    creeping = episode.scripted and they.speed < _CREEPING  # real drivers wait beyond their lines
    supposed = they.speed == 0 and conflict.their_route != they.route  # it may be at the gate of its own route
    if creeping or supposed:
        they_go = to_zone(they, theirs) < 0
    driver = world.drivers[who]
    if driver.habits.courteous and not i_go and _lets_go_first(world, episode, who, other, conflict):
        return Reaction.WAIT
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
    gone = not conflict.shared and gone_in_time(me, they, conflict)
    if episode.scripted and not conflict.shared and crosses_first(world, me, they, conflict):
        return Reaction.IGNORE
    patient = not (episode.scripted or driver.habits.impatient or 0 < driver.arrived < episode.ticks - _PATIENCE)
    return Reaction.IGNORE if gone or passes_first(world, me, they, conflict, patient) else Reaction.WAIT


@kernel
def _lets_go_first(world: World, episode: Episode, who: int, other: int, conflict: Conflict) -> bool:
    """Whether the other has long stood at this gate, so that it is worth a short wait to let it out."""
    they = world.bodies[other]
    i_came = world.drivers[who].arrived or episode.ticks
    time = clock(episode)
    light = conflict.mine.light
    standing = (episode.ticks - i_came) * TICK
    if light.cycle > 0:  # the time at red is no favour to anybody
        standing = min(standing, (time - light.green_from) % light.cycle)
    they_came = world.drivers[other].arrived
    if not 0 < they_came < min(episode.ticks - _LONG_WAIT, i_came) or standing > _COURTESY:
        return False
    at_the_gate = conflict.theirs.gate - they.s - they.half_length < AT_THE_GATE
    return at_the_gate and not held_by_light(conflict.theirs, time)


@kernel
def is_aside(world: World, who: int, zone: Zone) -> bool:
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
    if they.speed < AT_REST and (their_way > AT_THE_GATE or (earlier and i_came < math.inf)):
        return True
    if they.speed < AT_REST and world.drivers[other].kept_back:
        return True
    return they_yield and earlier
