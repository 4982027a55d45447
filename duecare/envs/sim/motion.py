"""Moving the bodies, and finding those whose rectangles overlap."""

from duecare.core.clock import TICK
from duecare.core.jit.kernel import inlined_kernel, kernel
from duecare.envs.sim.bicycle import put_down, trail
from duecare.envs.sim.dangers import in_danger, who_failed
from duecare.envs.sim.state import EGO, Driver, Episode, Style, World, is_simulated
from duecare.road.rectangles import overlap
from duecare.road.route import rule_at
from duecare.road.steering import bicycle_at, slopes
from duecare.road.sweep import SWING
from duecare.rss.evasion import travel
from duecare.rss.situation import Body, Kind


@inlined_kernel
def move(body: Body, driver: Driver, world: World) -> None:
    """One tick in lane coordinates, on the driver's command as far as tyres and steering allow. Nobody reverses."""
    accel = min(max(driver.accel, driver.grip_min), driver.grip_max)
    onward, speed = travel(body.speed, accel if body.speed > 0 else max(accel, 0.0))
    across = lat_speed = 0.0
    if body.lat_speed != 0 or driver.lat_accel != 0:
        across, lat_speed = _steered(body, driver, world, onward, speed)
    body.accel = (speed - body.speed) / TICK
    body.lat_accel = (lat_speed - body.lat_speed) / TICK
    body.s = body.s + body.direction * onward
    body.speed = speed
    body.d = body.d + across
    body.lat_speed = lat_speed


@kernel
def _steered(body: Body, driver: Driver, world: World, onward: float, speed: float) -> tuple[float, float]:
    """The metres across and the final lateral speed of a tick that goes `onward` and ends at `speed`."""
    across, wanted = travel(body.lat_speed, driver.lat_accel)
    if body.kind == Kind.PEDESTRIAN:
        return across, wanted
    route = world.routes[body.route]
    curvature = rule_at(route, world.rules, body.s).curvature
    length = world.rectangles[body.id].length
    bicycle = bicycle_at(length, driver.lock, SWING + body.extra_swing, curvature, route.stretch)
    lowest, highest = slopes(bicycle, driver.yaw)
    lat_speed = min(max(wanted, lowest * speed), highest * speed)
    if lat_speed != wanted:
        across = (body.lat_speed + lat_speed) / 2 * TICK
    return min(max(across, lowest * onward), highest * onward), lat_speed


@kernel
def update_rectangles(world: World, afresh: bool) -> None:
    """Place each simulated body in the world's frame, where collisions and lines of sight are found.

    A vehicle trails its centre from where it was, unless it is placed `afresh`, along its lane.
    """
    for index in range(len(world.bodies)):
        driver = world.drivers[index]
        if not is_simulated(driver):
            continue
        body = world.bodies[index]
        if afresh or body.kind == Kind.PEDESTRIAN:
            put_down(world.rectangles[index], driver, body, world.routes[body.route], world.samples)
        elif body.speed > 0 or body.accel != 0:  # else it has not moved, and rounding must not move it
            trail(world.rectangles[index], driver, body, world.routes[body.route], world.samples)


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
