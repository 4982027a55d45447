"""Moving the road users on open ground, and finding those whose rectangles overlap."""

from duecare.core.clock import TICK
from duecare.core.jit.kernel import kernel
from duecare.envs.sim.open_ground.routes import locate
from duecare.envs.sim.open_ground.state import Ground
from duecare.envs.sim.state import EGO, Episode, Style, World
from duecare.road.rectangles import overlap
from duecare.rss.response import NOBODY
from duecare.rss.unstructured.trajectory_sets import advance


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
    if not mover.walks:
        locate(body, mover, world.routes[body.route], world.samples, body.s - 2, body.s + 2)
    before = world.before[who]
    body.speed = mover.speed
    body.accel = (body.speed - before.speed) / TICK
    body.lat_accel = (body.lat_speed - before.lat_speed) / TICK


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
