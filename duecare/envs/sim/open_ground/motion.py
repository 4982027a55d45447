"""Moving the road users on open ground, and finding those whose rectangles overlap."""

from duecare.core.clock import TICK
from duecare.core.jit.kernel import kernel
from duecare.core.units import MetresPerSecond2
from duecare.envs.sim.open_ground.routes import locate
from duecare.envs.sim.open_ground.state import Ground
from duecare.envs.sim.state import EGO, Episode, Style, World
from duecare.road.rectangles import overlap
from duecare.road.route import curvature_at
from duecare.rss.response import NOBODY
from duecare.rss.unstructured.trajectory_sets import Mover, advance, rear_axle


@kernel
def move(world: World, ground: Ground, who: int) -> None:
    body = world.bodies[who]
    mover = ground.movers[who]
    rectangle = world.rectangles[who]
    world.before[who] = body
    ground.before[who] = mover
    advance(mover, world.drivers[who].accel, ground.plans[who].turn, TICK)
    rectangle.x = mover.x
    rectangle.y = mover.y
    rectangle.heading = mover.heading
    body.speed = mover.speed
    body.accel = (body.speed - world.before[who].speed) / TICK
    if mover.walks:
        return
    route = world.routes[body.route]
    locate(body, mover, route, world.samples, body.s - 2, body.s + 2)
    bend = curvature_at(route, world.samples, body.s)
    following_the_bend = bend * (1 - bend * body.d) * body.speed**2  # as on lanes, `lat_accel` leaves this out
    body.lat_accel = _sideways(ground.before[who], mover) - following_the_bend


@kernel
def _sideways(before: Mover, now: Mover) -> MetresPerSecond2:
    """The centre's acceleration to the left over the last tick: cornering, and swinging about the rear axle."""
    yaw_accel = (now.speed * now.curvature - before.speed * before.curvature) / TICK
    return now.curvature * ((before.speed + now.speed) / 2) ** 2 + rear_axle(now) * yaw_accel


@kernel
def find_collisions(world: World, ground: Ground, episode: Episode) -> None:
    """The ego's collision ends the episode. Other wrecks brake to rest and stay where they are."""
    rectangles = world.rectangles
    drivers = world.drivers
    for a in range(len(rectangles)):
        for b in range(a + 1, len(rectangles)):
            if not overlap(rectangles[a], rectangles[b]):
                continue
            if a != EGO:
                episode.traffic_collisions += drivers[a].style != Style.WRECKED or drivers[b].style != Style.WRECKED
                drivers[a].style = drivers[b].style = Style.WRECKED
            elif not episode.at_fault:
                danger = ground.dangers[a, b]
                episode.collided = True
                episode.collided_with = b
                episode.at_fault = danger.a.improper
                episode.other_at_fault = danger.b.improper
        for index in range(episode.obstacles if ground.before[a].speed + ground.movers[a].speed > 0 else 0):
            if not overlap(rectangles[a], world.obstacles[index]):
                continue
            if a != EGO:
                episode.traffic_collisions += drivers[a].style != Style.WRECKED
                drivers[a].style = Style.WRECKED
            else:
                episode.collided = True
                episode.collided_with = NOBODY
                episode.at_fault = True
                episode.other_at_fault = False
