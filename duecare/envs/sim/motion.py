"""Moving the bodies, and finding those whose rectangles overlap."""

import numpy as np

from duecare.core.clock import TICK
from duecare.core.jit.kernel import kernel
from duecare.envs.sim.dangers import in_danger, who_failed
from duecare.envs.sim.state import EGO, Episode, Style, World, is_simulated
from duecare.envs.sim.vehicles import SWING
from duecare.road.rectangles import overlap
from duecare.road.route import place
from duecare.rss.evasion import travel
from duecare.rss.situation import Body


@kernel
def move(body: Body, accel: float, lat_accel: float) -> None:
    """One tick in lane coordinates, under accelerations in m/s². Braking ends at rest, and never reverses."""
    onward, speed = travel(body.speed, accel if body.speed > 0 else max(accel, 0.0))
    across, lat_speed = travel(body.lat_speed, lat_accel)
    body.accel = (speed - body.speed) / TICK
    body.lat_accel = (lat_speed - body.lat_speed) / TICK
    body.s = body.s + body.direction * onward
    body.speed = speed
    body.d = body.d + across
    body.lat_speed = lat_speed


@kernel
def update_rectangles(world: World) -> None:
    """Place each simulated body in the world's frame, where collisions and lines of sight are found."""
    for index in range(len(world.bodies)):
        if not is_simulated(world.drivers[index]):
            continue
        body = world.bodies[index]
        rectangle = world.rectangles[index]
        rectangle.x, rectangle.y, heading, _ = place(world.routes[body.route], world.samples, body.s, body.d)
        most = 2 * SWING / rectangle.length
        yaw = min(max(body.lat_speed / max(body.speed, 1.0), -most), most)
        rectangle.heading = heading + yaw if body.direction > 0 else heading - yaw + np.pi


@kernel
def find_collisions(world: World, episode: Episode) -> None:
    """Sweep along x for rectangles that overlap, and record who was responsible."""
    rectangles = world.rectangles
    by_x = world.by_x
    largest = 0.0
    for rank in range(len(by_x)):
        who = by_x[rank]
        largest = max(largest, rectangles[who].length + rectangles[who].width)
        while rank > 0 and rectangles[by_x[rank - 1]].x > rectangles[who].x:
            by_x[rank] = by_x[rank - 1]
            rank -= 1
        by_x[rank] = who
    for rank in range(len(by_x)):
        for later in range(rank + 1, len(by_x)):
            a = by_x[rank]
            b = by_x[later]
            if rectangles[b].x - rectangles[a].x > largest:
                break
            if overlap(rectangles[a], rectangles[b]):
                _collide(world, episode, min(a, b), max(a, b))


@kernel
def _collide(world: World, episode: Episode, a: int, b: int) -> None:
    """Wrecks brake to rest and stay on the road. A recording does not say what one who hit the ego did next."""
    if a == EGO:
        if not episode.at_fault:
            episode.collided = True
            episode.collided_with = b
            episode.collided_at = episode.ticks
            episode.at_fault, episode.other_at_fault = who_failed(world, episode.ticks, a, b)
            episode.at_fault |= not in_danger(world, episode.ticks, a, b)  # nothing shows that it was not
        if episode.scripted:
            world.drivers[b].style = Style.GONE
    elif not episode.scripted and (world.drivers[a].style != Style.WRECKED or world.drivers[b].style != Style.WRECKED):
        episode.traffic_collisions += 1
        world.drivers[a].style = world.drivers[b].style = Style.WRECKED
