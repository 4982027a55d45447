"""Room to yaw in. A slow vehicle must point well off the lane to move sideways, and is then wider in lane coordinates.

RSS's proof needs boxes that do not grow into one another. So a vehicle first claims the extra width, which it gets only
if the wider box is in no danger, and may then yaw as far as that allows. It gives the width back as it straightens.
"""

from duecare.core.clock import TICK
from duecare.core.jit.kernel import kernel
from duecare.core.jit.leaving_out import left_out_for
from duecare.envs.sim.priority import conflicts_to_mind, may_be_in_a_zone
from duecare.envs.sim.shield import must_leave_kerb
from duecare.envs.sim.state import Episode, Motorway, World, obeys_rss
from duecare.road.route import rule_at
from duecare.road.steering import steepest_slope
from duecare.road.sweep import MOST_SWING, SWING
from duecare.rss.geometry import dangerous_at
from duecare.rss.situation import Body, dangerous, lateral_gap

_AHEAD_OF_NEED = 1.3  # so that it need not ask again on every tick
_TRIES = 2


@kernel
def fit_swing(world: World, episode: Episode, who: int) -> None:
    """Widen or narrow the body's box for this tick's command."""
    body = world.bodies[who]
    driver = world.drivers[who]
    length = world.rectangles[who].length
    route = world.routes[body.route]
    lat_speed = max(abs(body.lat_speed + driver.lat_accel * TICK), abs(body.lat_speed))
    slope = lat_speed * route.stretch / max(body.speed + driver.accel * TICK, 1e-3)
    if slope * length / 2 <= SWING and body.extra_swing == 0:
        return
    slope = min(slope, steepest_slope(driver.lock, length, rule_at(route, world.rules, body.s).curvature))
    needed = min(slope * length / 2, MOST_SWING)
    had = body.extra_swing
    wanted = min(_AHEAD_OF_NEED * needed, MOST_SWING) - SWING
    if needed - SWING <= had:
        _set_extra(body, min(had, max(wanted, abs(driver.yaw) * length / 2 - SWING, 0.0)))
        return
    for _ in range(_TRIES):
        _set_extra(body, wanted)
        if _has_room(world, episode, who, wanted - had):
            return
        wanted = (wanted + had) / 2
    _set_extra(body, had)


@kernel
def _set_extra(body: Body, extra: float) -> None:
    body.half_width += extra - body.extra_swing
    body.extra_swing = extra


@kernel
def _has_room(world: World, episode: Episode, who: int, growth: float) -> bool:
    """Whether the box, which has just grown by `growth` on each side, is still on the road and endangers nobody."""
    body = world.bodies[who]
    route = world.routes[body.route]
    rule = rule_at(route, world.rules, body.s)
    if must_leave_kerb(body, route, rule, 1) or must_leave_kerb(body, route, rule, -1):
        return False
    if not obeys_rss(world.drivers[who]):
        return True
    for other in world.bodies:
        if other.id == who:
            continue
        # Between boxes that overlapped sideways already, only the gap along the lane protects.
        if other.route == body.route and lateral_gap(body, other) + growth > 0 and dangerous(body, other):
            return False
    return episode.routes == 1 or not _endangers_another_route(world, episode, who)


@left_out_for(Motorway, answer=False)
@kernel
def _endangers_another_route(world: World, episode: Episode, who: int) -> bool:
    body = world.bodies[who]
    if not may_be_in_a_zone(world, episode, body):
        return False
    for other in range(len(world.bodies)):
        for index in conflicts_to_mind(world, episode, who, other):
            if other != who and dangerous_at(body, world.bodies[other], world.conflicts[index]):
                return True
    return False
