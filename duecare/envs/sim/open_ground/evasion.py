"""The ego's extra evasive effort on open ground. A naive prediction holds its acceleration and its curvature."""

import math
from typing import NamedTuple

from duecare.core.clock import TICK
from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Array
from duecare.envs.sim.open_ground.grip import within_limits
from duecare.envs.sim.open_ground.shield import enforce
from duecare.envs.sim.open_ground.state import Ground
from duecare.envs.sim.state import EGO, Episode, World
from duecare.road.rectangles import overlap
from duecare.rss.manoeuvres import ILLEGAL, Manoeuvre, Outcome, Rollout, evasion_search
from duecare.rss.situation import Body
from duecare.rss.unstructured.trajectory_sets import advance

_PLAN_TICKS = 30
_STEERING_TICKS = 10
_MARGIN = 0.15  # metres all round
_ACCELS = (0.0, -0.25, 0.5, -0.5, 1.0, -1.0)  # shares of the limits, the mildest first
_TURNS = (0.0, 1.0, -1.0)  # more than any car may, so as hard as it can


class _Threat(NamedTuple):
    ground: Ground
    bodies: Array[Body]


@kernel
def evade_the_improper(world: World, ground: Ground, episode: Episode) -> None:
    """Replace the ego's command by the legal one that puts a collision off the longest, or for good."""
    driver = world.drivers[EGO]
    plan = ground.plans[EGO]
    outcome, best = _search(_Threat(ground, world.bodies), Manoeuvre(driver.accel, plan.turn, 0.0, False, 0.0))
    if outcome in (Outcome.EVADE, Outcome.POSTPONE):
        driver.accel = best.accel
        plan.turn = best.lateral
        episode.evasions += 1


@kernel
def _manoeuvre(threat: _Threat, number: int) -> Manoeuvre:
    me = threat.ground.movers[EGO]
    share = _ACCELS[number % len(_ACCELS)]
    wanted = share * (me.rss.accel_max if share > 0 else me.rss.brake_max)
    accel, turn = within_limits(me, wanted, _TURNS[number // len(_ACCELS)], threat.ground.site[0].grip)
    legal = enforce(threat.ground, EGO, accel, turn, True) == (accel, turn)
    return Manoeuvre(accel, turn, turn, True, float(number) if legal else ILLEGAL)


@kernel
def _roll_out(threat: _Threat, manoeuvre: Manoeuvre) -> Rollout:
    """Against all who responded improperly in their latest danger with the ego. To graze one counts as a hit."""
    ground = threat.ground
    pair = ground.site[0].ghosts
    steering_ticks = _STEERING_TICKS if manoeuvre.swerves else 1
    soonest = math.inf
    for other in range(1, len(ground.movers)):
        if not ground.dangers[EGO, other].b.improper:
            continue
        pair[0] = ground.movers[EGO]
        pair[1] = ground.movers[other]
        pair[1].length += 2 * _MARGIN
        pair[1].width += 2 * _MARGIN
        for tick in range(_PLAN_TICKS):
            wanted_turn = manoeuvre.lateral if tick == 0 else manoeuvre.later_lateral * (tick < steering_ticks)
            accel, turn = within_limits(pair[0], manoeuvre.accel, wanted_turn, ground.site[0].grip)
            advance(pair[0], accel, turn, TICK)
            advance(pair[1], threat.bodies[other].accel, 0.0, TICK)
            if overlap(pair[0], pair[1]):  # type: ignore[arg-type]  # a Mover has a Rectangle's fields
                soonest = min(soonest, (tick + 1) * TICK)
                break
    return Rollout(soonest, False)


_search = evasion_search(len(_TURNS) * len(_ACCELS), _manoeuvre, _roll_out)
