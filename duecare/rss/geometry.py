"""RSS between two routes of different geometry.

Where two routes' strips overlap, each has a Zone in its own coordinates. A Conflict is such a pair of zones, `mine`
for road user a and `theirs` for b. Both travel toward larger s and keep their bodies inside their strips.

The two are in danger at a zone unless one has cleared it, one cannot reach it sideways, or they are longitudinally
safe in one of the paper's three ways:

- Whoever yields can stop short of the zone. When that ends: Whoever yields brakes. Rule reported: `give way`.
- One is in front and stays so, however hard it brakes. When that ends: The other brakes, whatever its priority. Rule
  reported: `in front`.
- The times at which they can be in the zone do not meet. When that ends: Both brake. Rule reported: `arrival times`.

- Priority. The higher rank goes first, and among equals both yield. At lights, green goes before any other colour, and
  if neither has green both yield. A response uses the priority of the last safe tick.
- Stop lines. A route has any number, each with its own light, stop sign and rank. A zone goes by the last line before
  it. The policy sees the next one.
- Pedestrians at a crossing are road users on a route of their own, with their own parameters. They have priority on a
  zebra, by the light where there is one, and not between parked cars. Elsewhere see open ground.
- Unknown routes. About one driver in seven gives no signal. Until its path shows which way it goes, the others respond
  to every route that it could be taking.
- Release. Two who both owe braking and stop at the very edge of a zone would wait for ever, so one of them may go on
  while the other stands. The paper has no such step.

Zones cover whole strips and not only the lateral positions that a body can reach, which is a little more cautious than
the paper.
"""

import math

from duecare.core.jit.kernel import kernel
from duecare.road.conflicts import Conflict, Zone
from duecare.rss.distances import lateral_reach, same_direction, stopping_distance
from duecare.rss.response import Danger, Duty, Rule, assign_duties, axes_to_respond_on
from duecare.rss.situation import Body


@kernel
def to_zone(body: Body, zone: Zone) -> float:
    """Metres from its front to the zone; negative once it is in."""
    return zone.enter - body.s - body.half_length


@kernel
def cleared(body: Body, zone: Zone) -> bool:
    """Whether its rear has left the zone, which is on its own route."""
    return body.s - body.half_length > zone.leave


@kernel
def spare_room(body: Body, zone: Zone) -> float:
    """How far short of the zone it would stop, accelerating through its response time and then braking."""
    params = body.rss
    return to_zone(body, zone) - stopping_distance(body.speed, params.response_time, params.accel_max, params.brake_min)


@kernel
def side_of_zone(body: Body, zone: Zone) -> int:
    """The lateral safe distance: +1 or -1 if the zone lies beyond its reach on the left or the right, else 0."""
    room = body.half_width + body.rss.mu
    if body.d + room + max(lateral_reach(body.lat_speed, body.rss), 0.0) < zone.right:
        return 1
    return -1 if body.d - room - max(lateral_reach(-body.lat_speed, body.rss), 0.0) > zone.left else 0


@kernel
def lead_over(a: Body, zone: Zone, b: Body) -> float:
    """The ordering: how far b may still advance before it could touch a where that is now. `zone` is a's."""
    return a.s - a.half_length - zone.lead - b.s - b.half_length


@kernel
def stays_in_front(a: Body, mine: Zone, b: Body, theirs: Zone) -> bool:
    """The second way of being safe: a is in front, and remains so if it brakes its hardest and b responds."""
    if lead_over(a, mine, b) > same_direction(b.speed, a.speed, b.rss, a.rss):
        return True
    soonest_stop = to_zone(a, mine) - a.speed**2 / (2 * a.rss.brake_max)
    return to_zone(a, mine) < to_zone(b, theirs) and spare_room(b, theirs) > max(soonest_stop, 0.0)


@kernel
def earliest_entry(body: Body, zone: Zone) -> float:
    """Seconds, if it accelerates through its response time and then brakes; infinite if that stops it short."""
    if spare_room(body, zone) > 0:
        return math.inf
    params = body.rss
    distance = max(to_zone(body, zone), 0.0)
    peak = body.speed + params.accel_max * params.response_time
    responding = (body.speed + peak) / 2 * params.response_time
    if distance <= responding:
        return _time_to_cover(distance, body.speed, params.accel_max)
    return params.response_time + _time_to_cover(distance - responding, peak, -params.brake_min)


@kernel
def latest_exit(body: Body, zone: Zone) -> float:
    """Seconds, if it brakes its hardest; infinite if that stops it before it is through."""
    distance = zone.leave - body.s + body.half_length
    if 2 * body.rss.brake_max * distance >= body.speed**2:
        return math.inf
    return _time_to_cover(distance, body.speed, -body.rss.brake_max)


@kernel
def _time_to_cover(distance: float, speed: float, accel: float) -> float:
    if distance <= 0:
        return 0.0
    return 2 * distance / (speed + math.sqrt(max(speed**2 + 2 * accel * distance, 0.0)))


@kernel
def arrive_apart(a: Body, mine: Zone, b: Body, theirs: Zone) -> bool:
    """The third way: if both brake, the times at which they can be in their zones do not meet."""
    first_a = earliest_entry(a, mine)
    first_b = earliest_entry(b, theirs)
    return max(first_a, first_b) == math.inf or first_a > latest_exit(b, theirs) or first_b > latest_exit(a, mine)


@kernel
def longitudinally_safe_at(a: Body, b: Body, conflict: Conflict) -> bool:
    """Whoever stops short is safe the third way if not the first, so priority decides only who must respond."""
    mine = conflict.mine
    theirs = conflict.theirs
    return arrive_apart(a, mine, b, theirs) or stays_in_front(a, mine, b, theirs) or stays_in_front(b, theirs, a, mine)


@kernel
def dangerous_at(a: Body, b: Body, conflict: Conflict) -> bool:
    """Whether a and b, each on its own route, are unsafe on both axes at the conflict, which is as a sees it."""
    if cleared(a, conflict.mine) or cleared(b, conflict.theirs) or longitudinally_safe_at(a, b, conflict):
        return False
    return side_of_zone(a, conflict.mine) == 0 and side_of_zone(b, conflict.theirs) == 0


@kernel
def begin_danger_at(danger: Danger, a: Body, b: Body, conflict: Conflict, a_yields: bool, b_yields: bool) -> None:
    """Assign the duties from the last safe state and the priority that held then. At least one of the two yields."""
    mine = conflict.mine
    theirs = conflict.theirs
    side_a = side_of_zone(a, mine)
    side_b = side_of_zone(b, theirs)
    lengthways, sideways = axes_to_respond_on(longitudinally_safe_at(a, b, conflict), side_a != 0 or side_b != 0)
    if (not a_yields or spare_room(a, mine) > 0) and (not b_yields or spare_room(b, theirs) > 0):
        a_brakes = a_yields
        b_brakes = b_yields
        rule = Rule.GIVE_WAY
    elif stays_in_front(a, mine, b, theirs):
        a_brakes = False
        b_brakes = True
        rule = Rule.IN_FRONT
    elif stays_in_front(b, theirs, a, mine):
        a_brakes = True
        b_brakes = False
        rule = Rule.IN_FRONT
    else:
        a_brakes = True
        b_brakes = True
        rule = Rule.ARRIVAL_TIMES
    brake_a = a.rss.brake_min * (a_brakes and lengthways)
    brake_b = b.rss.brake_min * (b_brakes and lengthways)
    assign_duties(danger, a, b, brake_a, brake_b, rule)
    if rule == Rule.ARRIVAL_TIMES and lengthways:  # one who brakes too hard is still there when the other comes
        danger.a.leads = danger.b.leads = True
    if sideways:
        danger.a.side = side_a
        danger.b.side = side_b


@kernel
def release(duty: Duty, other_duty: Duty, other: Body, other_zone: Zone) -> None:
    """Let one of two who both owe braking go on, once the other is held at rest outside its zone.

    The paper has no such step, and two who stop at the very edge would wait for ever. Call it when both responses
    are due.
    """
    if other_duty.brake > 0 and other.speed == 0 and to_zone(other, other_zone) > 0:
        duty.brake = 0.0
