"""What each road user can see from the middle of its front, where the scenario models occlusion.

Obstacles and road users block the view, except that traffic on another route does not hide its own followers.

In `occlusion`, every road user looks from the middle of its front, up to 70 m. Buildings, parked vehicles and other
road users block the view. The policy sees only what is visible, and a response time starts at the exposure time.

Everyone stays able to stop short of a zone until the whole stretch is in view from which somebody could fail to stop
short of it. That stretch is sized for 1.15 times the local pace, and a hidden road user that exceeds this is
responsible.

Traffic on another route does not hide its own followers, which makes sight somewhat better than in life. In the other
scenarios only range limits sight, and the shield keeps the ego able to stop within it.
"""

import math

from duecare.core.clock import TICK
from duecare.core.jit.kernel import kernel
from duecare.core.jit.leaving_out import left_out_for
from duecare.envs.sim.state import Episode, Motorway, World
from duecare.road.conflicts import Zone
from duecare.road.route import place, rule_at
from duecare.road.visibility import blocks
from duecare.rss.geometry import to_zone
from duecare.rss.occlusion import reach_after_a_tick, watch_from

# Metres between the spots of a route that are looked at. Every body covers one, so none can hide between them.
_ROAD_STEP = 3.0
_FOOTPATH_STEP = 0.25
_SLACK = 0.3  # by which the room that a body takes may outreach the body


@left_out_for(Motorway, answer=True)
@kernel
def sees(world: World, episode: Episode, who: int, other: int) -> bool:
    if not episode.occluded:
        return True
    body = world.bodies[other]
    target = world.rectangles[other]
    route = world.routes[body.route]
    step = _FOOTPATH_STEP  # fine enough to hit every spot that is looked at, the end of a zone included
    for spot in range(
        math.ceil((body.s - target.length / 2) / step), math.floor((body.s + target.length / 2) / step) + 1
    ):
        x, y, _, _ = place(route, world.samples, spot * step, 0.0)
        if _in_view(world, episode, who, x, y, body.route, other):
            return True
    cos, sin = math.cos(target.heading) / 2, math.sin(target.heading) / 2
    for corner in range(4):
        along = target.length * (corner // 2 * 2 - 1)
        across = target.width * (corner % 2 * 2 - 1)
        x, y = target.x + along * cos - across * sin, target.y + along * sin + across * cos
        if _in_view(world, episode, who, x, y, body.route, other):
            return True
    return False


@kernel
def first_blind_zone(world: World, episode: Episode, who: int) -> float:
    """The s of the next zone toward which a hidden road user could be coming, or infinity."""
    body = world.bodies[who]
    nearest = math.inf
    matters_within = 3 * reach_after_a_tick(body.speed, body.rss, TICK) + 2
    for other_route in range(episode.routes):
        link = world.links[body.route * episode.routes + other_route]
        for index in range(link.first, link.first + link.count):
            mine = world.conflicts[index].mine
            theirs = world.conflicts[index].theirs
            ahead = 0 < to_zone(body, mine) < matters_within and mine.enter < nearest
            if ahead and not _approach_in_view(world, episode, who, other_route, theirs):
                nearest = mine.enter
    return nearest


@kernel
def _approach_in_view(world: World, episode: Episode, who: int, other_route: int, zone: Zone) -> bool:
    route = world.routes[other_route]
    step, hidden = (_FOOTPATH_STEP, episode.hidden_walker) if route.footpath else (_ROAD_STEP, episode.hidden_driver)
    # Reasonable speeds fall no faster than a driver can brake, so one that is short where it is faster stays short.
    start = zone.enter
    while start > watch_from(zone, rule_at(route, world.rules, start).top_speed, hidden, TICK):
        start -= step / 4
    for spot in range(math.floor((start - _SLACK) / step), math.ceil(zone.leave / step) + 1):
        x, y, _, _ = place(route, world.samples, min(spot * step, zone.leave), 0.0)
        if not _in_view(world, episode, who, x, y, other_route, who):
            return False
    return True


@kernel
def _in_view(world: World, episode: Episode, who: int, x: float, y: float, route: int, target: int) -> bool:
    me = world.rectangles[who]
    eye_x = me.x + me.length / 2 * math.cos(me.heading)
    eye_y = me.y + me.length / 2 * math.sin(me.heading)
    if math.hypot(x - eye_x, y - eye_y) > episode.sensor_range:
        return False
    for index in range(episode.obstacles):
        if blocks(world.obstacles[index], eye_x, eye_y, x, y):
            return False
    own_route = route == world.bodies[who].route
    for other in range(len(world.bodies)):
        opaque = other != who and other != target and (own_route or world.bodies[other].route != route)
        if opaque and blocks(world.rectangles[other], eye_x, eye_y, x, y):
            return False
    return True
