"""Log replay: road users that follow a recording instead of driving, and those that are not on the road at all."""

import math

from duecare.core.clock import TICK
from duecare.core.jit.kernel import kernel
from duecare.envs.sim.state import EGO, FAR_AWAY, Episode, ScriptedState, Style, World
from duecare.envs.traffic.idm import comfortable_accel, following_accel, next_in_strip
from duecare.road.rectangles import Rectangle
from duecare.rss.response import NOBODY
from duecare.rss.situation import Body, longitudinal_gap

_AT_REST = 0.05


@kernel
def set_aside(body: Body) -> None:
    """Stand it far behind everybody, where no rule finds it."""
    body.route = 0
    body.direction = 1
    body.s = -FAR_AWAY - 100.0 * body.id
    body.d = 0.0
    body.speed = body.lat_speed = body.accel = body.lat_accel = 0.0


@kernel
def remove(body: Body, rectangle: Rectangle) -> None:
    """Take it off the road altogether: out of reach of the rules, and of collisions too."""
    set_aside(body)
    rectangle.x = 100.0 * body.id
    rectangle.y = FAR_AWAY**2
    rectangle.heading = 0.0


@kernel
def leave_at_the_edge(world: World, who: int) -> None:
    """Beyond the end of its route nothing is known of the ground, so a road user goes before it sticks out."""
    body = world.bodies[who]
    route = world.routes[body.route]
    if body.s + body.half_length >= (route.count - 1) * route.spacing:
        world.drivers[who].style = Style.GONE


@kernel
def slow_replayed_vehicle(world: World, episode: Episode, rank: int) -> None:
    """Slow the script of one who is held up, by the ego or by another who was. Everyone else keeps to the recording."""
    who = world.reaches[rank].id
    body = world.bodies[who]
    driver = world.drivers[who]
    box = world.boxes[who]
    accel = comfortable_accel(body) if driver.script_rate < 1 else math.inf
    leader = next_in_strip(world, rank, body.direction, body.d - body.half_width, body.d + body.half_width)
    if leader == EGO or (leader != NOBODY and world.drivers[leader].script_row < episode.ticks):
        ahead = world.bodies[leader]
        accel = min(accel, following_accel(body, Style.STEADY, ahead, longitudinal_gap(body, ahead)))
    if box.accel_by == EGO:
        accel = min(accel, box.accel_max)
    recorded = _scripted_state(world, episode, who, int(driver.script_row) + 1).speed
    allowed = max(body.speed + max(accel, -body.rss.brake_max) * TICK, 0.0)
    driver.script_rate = min(allowed / recorded, 1.0) if recorded > _AT_REST else 1.0


@kernel
def replay_one_tick(world: World, episode: Episode, who: int) -> None:
    """Put a replayed road user where its recording has it next, between two rows if it has been held up."""
    body = world.bodies[who]
    rectangle = world.rectangles[who]
    driver = world.drivers[who]
    last_row = int(driver.script_row)
    last_speed = body.speed
    driver.script_row += driver.script_rate
    row = int(driver.script_row)
    rate = driver.script_rate
    state = _scripted_state(world, episode, who, row)
    onward = _scripted_state(world, episode, who, row + 1)
    if not state.present:
        remove(body, rectangle)
        return
    share = driver.script_row - row if onward.present else 0.0
    rectangle.x = state.x + share * (onward.x - state.x)
    rectangle.y = state.y + share * (onward.y - state.y)
    rectangle.heading = state.heading
    if not state.concerns_ego:
        set_aside(body)
        return
    share = 0.0 if onward.fresh or not onward.concerns_ego else share
    body.s = state.s + share * (onward.s - state.s)
    body.d = state.d + share * (onward.d - state.d)
    body.speed = rate * state.speed
    body.lat_speed = rate * state.lat_speed
    body.accel = state.accel if rate == 1 else (body.speed - last_speed) / TICK
    body.half_length = state.half_length
    body.half_width = state.half_width
    body.route = state.route
    body.direction = state.direction
    body.wrong_way = state.wrong_way
    driver.aim = body.d
    if state.fresh and row != last_row:
        world.before[who] = body


@kernel
def _scripted_state(world: World, episode: Episode, who: int, row: int) -> ScriptedState:
    return world.script[min(row, episode.script_rows - 1) * len(world.bodies) + who]
