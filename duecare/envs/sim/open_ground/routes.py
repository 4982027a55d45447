"""Between the world and a route: where a body is on it, and the steering that follows it."""

import math

from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Array
from duecare.envs.sim.state import World
from duecare.road.lane import LaneSample, project
from duecare.road.route import RouteRecord, place, rule_at
from duecare.rss.situation import Body
from duecare.rss.unstructured.trajectory_sets import Mover, rear_axle

_STEEPEST = 0.35  # radians against the route, when closing on a line
_BEND_PREVIEW = 1.6  # metres either way over which a bend is eased


@kernel
def locate(
    body: Body, mover: Mover, route: RouteRecord, samples: Array[LaneSample], first: float, last: float
) -> float:
    """Put `body` where `mover` is, on the stretch of route from s = `first` to `last`. Returns its angle to that."""
    own = samples[route.first : route.first + route.count]
    start = min(int(first / route.spacing), route.count - 1)
    body.s, lanes = project(own, route.spacing, mover.x, mover.y, start, max(int(last / route.spacing), 0))
    body.d = lanes * route.lane_width
    angle = wrapped(mover.heading - place(route, samples, body.s, 0.0)[2])
    along = abs(math.cos(angle))
    across = abs(math.sin(angle))
    body.speed = mover.speed
    body.lat_speed = mover.speed * (math.sin(angle) + rear_axle(mover) * mover.curvature * math.cos(angle))
    body.half_length = (mover.length * along + mover.width * across) / 2
    body.half_width = (mover.width * along + mover.length * across) / 2
    return angle


@kernel
def turn_toward(world: World, body: Body, mover: Mover, d: float) -> float:
    """The change of curvature that settles a vehicle's centre on the line `d`, critically damped over a few metres."""
    route = world.routes[body.route]
    samples = world.samples
    settles_in = _settling_distance(world, body, mover)
    axle = rear_axle(mover)  # with its centre on a bend, a body points as the route does at its rear axle
    behind = body.s - axle - _BEND_PREVIEW
    ahead = body.s - axle + _BEND_PREVIEW
    first = place(route, samples, behind, 0.0)[2]
    last = place(route, samples, ahead, 0.0)[2]
    bend = (last - first) / (2 * _BEND_PREVIEW)
    wanted = (first + last) / 2 + min(max((d - body.d) / (2 * settles_in), -_STEEPEST), _STEEPEST)
    of_line = bend / max(1 - bend * body.d, 0.5)
    of_axle = of_line / math.sqrt(max(1 - (axle * of_line) ** 2, 0.5))  # which cuts in
    return of_axle + 2 * wrapped(wanted - mover.heading) / settles_in - mover.curvature


@kernel
def turn_across(world: World, body: Body, mover: Mover, slope: float) -> float:
    """The change of curvature that has a vehicle leave its line by `slope` metres to the left for each one ahead."""
    return turn_toward(world, body, mover, body.d + 2 * slope * _settling_distance(world, body, mover))


@kernel
def _settling_distance(world: World, body: Body, mover: Mover) -> float:
    """Even a slow vehicle steers as gently as at the pace, or it could not unwind the wheel as it gathers speed."""
    return max(3.0, 1.5 * max(mover.speed, rule_at(world.routes[body.route], world.rules, body.s).pace))


@kernel
def wrapped(angle: float) -> float:
    return (angle + math.pi) % (2 * math.pi) - math.pi
