"""Gap acceptance: whether one road user can get through a conflict zone without another's having to brake."""

import math

from duecare.core.jit.kernel import kernel
from duecare.envs.sim.state import World
from duecare.envs.traffic.idm import comfortable_accel
from duecare.road.conflicts import Conflict
from duecare.road.route import rule_at
from duecare.rss.distances import same_direction, stopping_distance
from duecare.rss.geometry import lead_over, to_zone
from duecare.rss.situation import Body

_SPARE_SECONDS = 0.5
_HUMAN_MARGIN, _SETTING_OFF = 1.0, 1.5  # seconds, and m/s
_SETTLING = 3.0  # seconds after a merge for which the gap must last


@kernel
def passes_first(world: World, me: Body, they: Body, conflict: Conflict, patient: bool) -> bool:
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
def crosses_first(world: World, me: Body, they: Body, conflict: Conflict) -> bool:
    """Whether I would be through a crossing a second before the other, if it kept its speed. So people judge a gap.

    It must also be able to stop until I am in the zone, or the shield would stop me instead.
    """
    mine = conflict.mine
    top = rule_at(world.routes[me.route], world.rules, mine.enter).pace
    to_go = to_zone(they, conflict.theirs)
    entry = _time_to_cover(me, top, max(to_zone(me, mine), 0.0))
    through = _time_to_cover(me, top, mine.leave - me.s + me.half_length)
    can_stop = they.speed * entry + _reach(they, they.speed) < to_go
    return can_stop and max(they.speed, _SETTING_OFF) * (through + _HUMAN_MARGIN) < to_go


@kernel
def gone_in_time(me: Body, they: Body, conflict: Conflict) -> bool:
    time = (conflict.theirs.leave - they.s + they.half_length) / max(they.speed, 0.01) + _SPARE_SECONDS
    moved, speed = _after(me, me.speed + 2, time)
    return moved + 1.5 * _reach(me, speed) < conflict.mine.gate - me.s - me.half_length


@kernel
def cuts_in(me: Body, they: Body, conflict: Conflict) -> bool:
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
