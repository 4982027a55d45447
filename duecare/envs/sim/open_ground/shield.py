"""The dangerous pairs on open ground, and the bounds that they put on acceleration and steering."""

from duecare.core.clock import TICK
from duecare.core.jit.kernel import kernel
from duecare.envs.sim.open_ground.grip import within_limits
from duecare.envs.sim.open_ground.state import Ground, Site
from duecare.envs.sim.state import EGO, Episode, World
from duecare.rss.pair import Party, count_sample, end_danger, follow_on_open_ground, skip_response_time
from duecare.rss.response import Rule, limit_accel, open_box, response_due
from duecare.rss.unstructured.response import (
    Response,
    clearance,
    complies,
    room_to_stop,
    within_reach,
)
from duecare.rss.unstructured.trajectory_sets import Mover, braking_set, collide, meets, reach_radius

NOTICEABLE_TURN = 0.001  # in one tick
_ROUNDING = 1e-6


@kernel
def update_dangers(world: World, ground: Ground, episode: Episode) -> None:
    """Find the dangerous pairs, judge the last tick's commands, and narrow the boxes of those who must brake."""
    movers = ground.movers
    scratch = ground.site[0].scratch
    for who in range(len(movers)):
        open_box(world.boxes[who], movers[who].rss)
        ground.braking[who].count = 0
    episode.dangers = 0
    for a in range(len(movers)):
        for b in range(a + 1, len(movers)):
            danger = ground.dangers[a, b]
            if not (within_reach(movers[a], movers[b]) and _sets_collide(ground, a, b)):
                episode.dangers_survived += a == EGO and episode.ticks > 0 and danger.samples > 0
                end_danger(danger)
                continue
            episode.dangers += 1
            if episode.ticks == 0:
                skip_response_time(danger)
            first = Party(ground.before[a], movers[a], count_sample(danger.a, movers[a].rss, True, TICK, _ROUNDING))
            second = Party(ground.before[b], movers[b], count_sample(danger.b, movers[b].rss, True, TICK, _ROUNDING))
            follow_on_open_ground(danger, first, second, scratch)
            if first.timing.due and danger.a.response == Response.BRAKE:
                limit_accel(world.boxes[a], -movers[a].rss.brake_min, b, Rule.OPEN_GROUND)
            if second.timing.due and danger.b.response == Response.BRAKE:
                limit_accel(world.boxes[b], -movers[b].rss.brake_min, a, Rule.OPEN_GROUND)


@kernel
def _sets_collide(ground: Ground, a: int, b: int) -> bool:
    for who in (a, b):
        if ground.braking[who].count == 0:
            braking_set(ground.braking[who], ground.movers[who])
    return collide(ground.braking[a], ground.braking[b], clearance(ground.movers[a], ground.movers[b]))


@kernel
def enforce(ground: Ground, who: int, accel: float, turn: float, heeds_others: bool) -> tuple[float, float]:
    """As much of a command as is a proper response and leaves room to stop short of every obstacle.

    Braking with the wheel held is always both, since the last command that was not braking left room for it.
    """
    me = ground.movers[who]
    site = ground.site[0]
    coast = min(accel, 0.0)
    for wanted_accel, wanted_turn in ((accel, turn), (_with_wheel_held(me, accel, turn), 0.0), (coast, turn)):
        tried_accel, tried_turn = within_limits(me, wanted_accel, wanted_turn, site.grip)
        proper = not heeds_others or _meets_duties(ground, who, tried_accel, tried_turn)
        if proper and _clears_obstacles(site, me, tried_accel, tried_turn):
            return tried_accel, tried_turn
    return within_limits(me, min(accel, -me.rss.brake_min), 0.0, site.grip)


@kernel
def _with_wheel_held(me: Mover, accel: float, turn: float) -> float:
    """A car that may not steer as it wants slows the more, the faster that takes it off its way."""
    if me.walks or me.speed == 0 or abs(turn) <= NOTICEABLE_TURN:
        return accel
    return min(accel, -me.rss.brake_min * abs(turn) / (me.steering.curvature_rate_max * TICK))


@kernel
def _meets_duties(ground: Ground, who: int, accel: float, turn: float) -> bool:
    me = ground.movers[who]
    for other in range(len(ground.movers)):
        danger = ground.dangers[min(who, other), max(who, other)]
        duty = danger.a if who < other else danger.b
        due = danger.samples > 0 and response_due(duty.exposed, me.rss, TICK)
        if due and not complies(duty, me, accel, turn, TICK, 0.0, ground.site[0].scratch):
            return False
    return True


@kernel
def _clears_obstacles(site: Site, me: Mover, accel: float, turn: float) -> bool:
    """An obstacle springs no surprise, so no response time is needed for it."""
    room_to_stop(site.scratch, me, accel, turn, TICK)
    reach = reach_radius(me) + me.rss.mu
    for index in range(site.obstacle_count):
        obstacle = site.obstacles[index]
        apart = reach + obstacle.half_length + obstacle.half_width
        near = abs(obstacle.x - me.x) <= apart and abs(obstacle.y - me.y) <= apart
        if near and meets(site.scratch.a, obstacle, me.rss.mu):
            return False
    return True
