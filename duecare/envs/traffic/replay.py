"""Log replay: road users that follow a recording instead of driving, and those that are not on the road at all."""

import math

from duecare.core.clock import TICK
from duecare.core.jit.kernel import kernel
from duecare.core.jit.leaving_out import left_out_for
from duecare.envs.sim.state import EGO, FAR_AWAY, Episode, Motorway, ScriptedState, Style, World
from duecare.envs.traffic.idm import comfortable_accel, following_accel, next_in_strip
from duecare.road.rectangles import Rectangle, overlap
from duecare.rss.distances import stopping_distance
from duecare.rss.response import NOBODY
from duecare.rss.situation import Body, lateral_gap, longitudinal_gap

_AT_REST, _WAITING = 0.05, 0.5  # m/s
_SQUEEZE, _LOOK_AHEAD = 0.15, 30.0  # metres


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


@left_out_for(Motorway)
@kernel
def leave_at_the_edge(world: World, who: int) -> None:
    """Beyond the end of its route nothing is known of the ground, so a road user goes before it sticks out."""
    body = world.bodies[who]
    route = world.routes[body.route]
    if body.s + body.half_length >= (route.count - 1) * route.spacing:
        world.drivers[who].style = Style.GONE


@left_out_for(Motorway)
@kernel
def slow_replayed_vehicle(world: World, episode: Episode, rank: int) -> None:
    """Slow the script of one who is held up, by the ego or by another who was. Everyone else keeps to the recording."""
    who = world.reaches[rank].id
    body = world.bodies[who]
    driver = world.drivers[who]
    box = world.boxes[who]
    state = _scripted_state(world, episode, who, int(driver.script_row))
    onward = _scripted_state(world, episode, who, int(driver.script_row) + 1)
    if not state.present:
        driver.script_rate = 0.0 if onward.present and _has_no_room_to_enter(world, who, onward) else 1.0
        return
    free = comfortable_accel(body) if driver.script_rate < 1 else math.inf
    accel = for_the_ego = free
    leader = next_in_strip(world, rank, body.direction, body.d - body.half_width, body.d + body.half_width)
    if state.concerns_ego and leader != NOBODY:
        ahead = world.bodies[leader]
        following = following_accel(body, Style.STEADY, ahead, longitudinal_gap(body, ahead))
        if leader == EGO:
            for_the_ego = following
        elif world.drivers[leader].script_row < episode.ticks and ahead.direction == body.direction:
            accel = min(accel, following)
    if box.accel_by == EGO:
        for_the_ego = min(for_the_ego, box.accel_max)
    if for_the_ego < free and not (world.bodies[EGO].speed < _WAITING and _gets_past(world, episode, who)):
        accel = min(accel, for_the_ego)
    allowed = max(driver.script_rate * state.ground_speed + max(accel, -body.rss.brake_max) * TICK, 0.0)
    driver.script_rate = min(allowed / onward.ground_speed, 1.0) if onward.ground_speed > _AT_REST else 1.0


@kernel
def _gets_past(world: World, episode: Episode, who: int) -> bool:
    """Whether its recorded path keeps clear of the ego where that stands. Two who stop for each other wait for ever."""
    here = world.rectangles[who]
    for row in range(int(world.drivers[who].script_row), episode.script_rows):
        state = _scripted_state(world, episode, who, row)
        if not state.present or math.hypot(state.x - here.x, state.y - here.y) > _LOOK_AHEAD:
            break
        _sweep_ahead(world.forecast[0], here, state.x, state.y, state.heading, 0.0)
        if overlap(world.forecast[0], world.rectangles[EGO]):
            return False
    body = world.bodies[who]
    return not (body.route == 0 and body.direction > 0 and lateral_gap(body, world.bodies[EGO]) < -body.half_width)


@kernel
def _has_no_room_to_enter(world: World, who: int, state: ScriptedState) -> bool:
    """Whether a track begins so near the ego that one of the two could not stop. Its driver would have seen the ego."""
    ego = world.bodies[EGO]
    params = world.bodies[who].rss
    here = world.rectangles[EGO]
    my_way = stopping_distance(ego.speed, ego.rss.response_time, 0.0, ego.rss.brake_min)
    if params.accel_max == 0:  # what is parked was there all along, so the ego is not spared it
        my_way = 0.0
    their_way = stopping_distance(state.ground_speed, params.response_time, 0.0, params.brake_min)
    _sweep_ahead(world.forecast[0], here, here.x, here.y, here.heading, my_way)
    _sweep_ahead(world.forecast[1], world.rectangles[who], state.x, state.y, state.heading, their_way)
    level = min(my_way, their_way) * max(math.cos(state.heading - here.heading), 0.0)  # both would cover this much
    for swept in world.forecast[:2]:
        swept.length -= level
        swept.x -= level / 2 * math.cos(swept.heading)
        swept.y -= level / 2 * math.sin(swept.heading)
    return overlap(world.forecast[0], world.forecast[1])


@kernel
def _sweep_ahead(swept: Rectangle, size: Rectangle, x: float, y: float, heading: float, metres: float) -> None:
    """Set `swept` to the ground that a body of that size covers from that pose on, with a little room round it."""
    swept.x = x + metres / 2 * math.cos(heading)
    swept.y = y + metres / 2 * math.sin(heading)
    swept.heading = heading
    swept.length = size.length + metres + 2 * _SQUEEZE
    swept.width = size.width + 2 * _SQUEEZE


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
