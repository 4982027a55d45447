"""The one courtesy of a harsh driver: it stays out of a junction in which it could close a ring of waiting."""

import math

from duecare.core.jit.kernel import kernel
from duecare.core.jit.leaving_out import left_out_for
from duecare.core.units import Metres
from duecare.envs.sim.priority import conflicts_on_route, conflicts_to_mind
from duecare.envs.sim.state import Episode, Motorway, World
from duecare.envs.traffic.junctions import AT_THE_GATE, MERGING, OVER_THE_LINE, about_to_commit, committed, is_ahead
from duecare.road.conflicts import Conflict
from duecare.rss.geometry import cleared, lead_over
from duecare.rss.response import NOBODY
from duecare.rss.situation import Body, Kind


@left_out_for(Motorway, answer=(math.inf, NOBODY))
@kernel
def where_to_keep_clear(world: World, episode: Episode, who: int) -> tuple[Metres, int]:
    """The gate at which even a harsh driver waits, or infinity, and one of those that it waits for.

    It pushes in on any one road user that is in the junction, but not on two. A ring of waiting needs somebody to have
    come between two others, so then none can form.
    """
    body = world.bodies[who]
    gate = math.inf
    end = -math.inf
    for index in conflicts_on_route(world, episode, body):
        conflict = world.conflicts[index]
        if not conflict.shared and conflict.mine.gate <= gate and not committed(body, conflict.mine.gate):
            end = max(end, conflict.mine.leave) if conflict.mine.gate == gate else conflict.mine.leave
            gate = conflict.mine.gate
    if not about_to_commit(body, gate - AT_THE_GATE):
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
                met += in_junction and is_ahead(they, body, conflict) and conflict.their_route == they.route
            elif they.speed == 0 and world.boxes[other].accel_by == who:
                return math.inf, NOBODY  # the other may not move until I have gone
            elif _inside(body, they, conflict):
                met += each
        if met > so_far:
            last = other
    return (gate, last) if met > 1 else (math.inf, NOBODY)


@kernel
def _inside(me: Body, they: Body, conflict: Conflict) -> bool:
    """Whether the other is past stopping at its gate, and has not yet merged.

    Two may get past stopping on the same tick. Then the lower id counts as first.
    """
    merged = conflict.shared and they.s - they.half_length > conflict.theirs.enter + MERGING
    gate = conflict.theirs.gate
    just_first = they.id < me.id and they.speed > 0 and about_to_commit(they, gate + OVER_THE_LINE)
    return (committed(they, gate) or just_first) and not merged
