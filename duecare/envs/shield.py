"""Every road user's box of allowed accelerations, from the memory of each dangerous pair."""

import numpy as np

from duecare.core.clock import TICK
from duecare.core.kernel import Record, inner_kernel
from duecare.envs.state import World
from duecare.road.route import rule_at
from duecare.rss.distances import lateral_reach, stopping_distance
from duecare.rss.response import (
    KERB,
    NOBODY,
    begin_danger,
    limit_sideways,
    open_box,
    respond,
    response_due,
    update_sides,
)
from duecare.rss.responsibility import fails_duty
from duecare.rss.situation import dangerous

_KERB = 0.35  # lane widths from the centre of an outer lane that a car's centre keeps within
_ROUNDING = 1e-6


@inner_kernel
def update_boxes(world: World, episode: Record) -> None:
    """Find the dangerous pairs, carry over their memory, and narrow the boxes. `before` must hold the last tick."""
    bodies, reaches = world.bodies, world.reaches
    for index in range(len(bodies)):
        body = bodies[index]
        open_box(world.boxes[index], body.rss)
        _keep_on_road(world.boxes[index], body, world.routes[body.route], world.rules)
        world.first_danger[episode.ticks % 2, index] = NOBODY
    _sort_reaches(reaches, bodies)
    episode.dangers = 0
    for rank in range(len(reaches)):
        mine = reaches[rank]
        for later in range(rank + 1, len(reaches)):
            theirs = reaches[later]
            if theirs.back > mine.front:
                break
            if theirs.right <= mine.left and mine.right <= theirs.left:
                a, b = min(mine.id, theirs.id), max(mine.id, theirs.id)
                if dangerous(bodies[a], bodies[b]):
                    _note_danger(world, episode, a, b)


@inner_kernel
def _sort_reaches(reaches: np.ndarray, bodies: np.ndarray) -> None:
    """Two road users can be in danger only if their reaches meet. The order changes little from tick to tick."""
    for rank in range(len(reaches)):
        who = reaches[rank].id
        body = bodies[who]
        params = body.rss
        brake = min(params.brake_min, params.brake_min_correct)
        onward = stopping_distance(body.speed, params.response_time, params.accel_max, brake)
        back = body.s - body.half_length - (onward if body.direction < 0 else 0.0)
        while rank > 0 and reaches[rank - 1].back > back:
            reaches[rank] = reaches[rank - 1]
            rank -= 1
        reach = reaches[rank]
        reach.id, reach.back, reach.front = who, back, back + 2 * body.half_length + onward
        reach.left = body.d + body.half_width + params.mu + max(lateral_reach(body.lat_speed, params), 0.0)
        reach.right = body.d - body.half_width - params.mu - max(lateral_reach(-body.lat_speed, params), 0.0)


@inner_kernel
def find_danger(world: World, tick: int, a: int, b: int) -> int:
    """The pair's index in `world.dangers[tick % 2]`, or NOBODY. `a` is the lower id."""
    index = world.first_danger[tick % 2, a]
    while index != NOBODY and world.dangers[tick % 2, index].b.id != b:
        index = world.dangers[tick % 2, index].next
    return index


@inner_kernel
def _note_danger(world: World, episode: Record, a: int, b: int) -> None:
    now = episode.ticks % 2
    if episode.dangers == world.dangers.shape[1]:
        raise RuntimeError("more dangerous pairs than the simulator has room for")
    known = find_danger(world, episode.ticks + 1, a, b)
    if known == NOBODY:
        begin_danger(world.dangers[now, episode.dangers], world.before[a], world.before[b])
    else:
        world.dangers[now, episode.dangers] = world.dangers[1 - now, known]
        _judge(world.dangers[now, episode.dangers], world.before, world.bodies)
    danger = world.dangers[now, episode.dangers]
    danger.next, world.first_danger[now, a] = world.first_danger[now, a], episode.dangers
    episode.dangers += 1
    if response_due(danger, world.bodies[a].rss, TICK):
        respond(world.boxes[a], danger.a, world.bodies[a], b)
    if response_due(danger, world.bodies[b].rss, TICK):
        respond(world.boxes[b], danger.b, world.bodies[b], a)


@inner_kernel
def _judge(danger: Record, before: np.ndarray, bodies: np.ndarray) -> None:
    a, b, elapsed = danger.a.id, danger.b.id, (danger.samples - 1) * TICK
    danger.a.improper |= fails_duty(danger.a, before[a], bodies[a], elapsed, TICK, _ROUNDING)
    danger.b.improper |= fails_duty(danger.b, before[b], bodies[b], elapsed, TICK, _ROUNDING)
    danger.samples += 1
    update_sides(danger, bodies[a], bodies[b])


@inner_kernel
def _keep_on_road(box: Record, body: Record, route: Record, rules: np.ndarray) -> None:
    rule, params = rule_at(route, rules, body.s), body.rss
    for side, lane in ((1, rule.lane_max), (-1, rule.lane_min)):
        room = (side * lane + _KERB) * route.lane_width - side * body.d
        if stopping_distance(side * body.lat_speed, TICK, params.lat_accel_max, params.lat_brake_min) > room:
            limit_sideways(box, body, side, NOBODY, KERB)


@inner_kernel
def enforce(driver: Record, box: Record) -> None:
    """Bring the driver's command inside the box."""
    driver.accel = min(max(driver.accel, box.accel_min), box.accel_max)
    driver.lat_accel = min(max(driver.lat_accel, -box.right_max), box.left_max)
