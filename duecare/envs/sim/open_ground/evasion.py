"""The ego's extra evasive effort on open ground. A naive prediction holds its acceleration and its curvature."""

import math

from duecare.core.clock import TICK
from duecare.core.jit.kernel import AnyRecord, kernel
from duecare.envs.sim.open_ground.shield import enforce
from duecare.envs.sim.open_ground.state import Ground
from duecare.envs.sim.state import EGO, World
from duecare.road.rectangles import overlap
from duecare.rss.unstructured.trajectory_sets import advance, within_own_limits

_PLAN_TICKS = 30
_STEERING_TICKS = 10
_MARGIN = 0.15  # metres all round
_ACCELS = (0.0, -0.25, 0.5, -0.5, 1.0, -1.0)  # shares of the limits, the mildest first


@kernel
def evade_the_improper(world: World, ground: Ground, episode: AnyRecord) -> None:
    """Replace the ego's command by the legal one that puts a collision off the longest, or for good."""
    me = ground.movers[EGO]
    driver = world.drivers[EGO]
    plan = ground.plans[EGO]
    latest = _ticks_until_hit(world, ground, driver.accel, plan.turn, 1)
    if latest == math.inf:
        return
    evading = False
    for steer in (0.0, 1.0, -1.0):
        for share in _ACCELS:
            wanted = share * (me.rss.accel_max if share > 0 else me.rss.brake_max)
            accel, turn = within_own_limits(me, wanted, steer, TICK)
            if latest < math.inf and enforce(ground, EGO, accel, turn, True) == (accel, turn):
                ticks = _ticks_until_hit(world, ground, accel, turn, _STEERING_TICKS)
                if ticks > latest:
                    latest = ticks
                    driver.accel = accel
                    plan.turn = turn
                    evading = True
    episode.evasions += evading


@kernel
def _ticks_until_hit(world: World, ground: Ground, accel: float, turn: float, steering_ticks: int) -> float:
    """By anyone who responded improperly in their latest danger with the ego."""
    ghosts = ground.site[0].ghosts
    soonest = math.inf
    for other in range(1, len(ground.movers)):
        if not ground.dangers[EGO, other].b.improper:
            continue
        ghosts[0] = ground.movers[EGO]
        ghosts[1] = ground.movers[other]
        ghosts[1].length += 2 * _MARGIN
        ghosts[1].width += 2 * _MARGIN
        for tick in range(_PLAN_TICKS):
            kept_accel, kept_turn = within_own_limits(ghosts[0], accel, turn * (tick < steering_ticks), TICK)
            advance(ghosts[0], kept_accel, kept_turn, TICK)
            advance(ghosts[1], world.bodies[other].accel, 0.0, TICK)
            if overlap(ghosts[0], ghosts[1]):
                soonest = min(soonest, tick)
                break
    return soonest
