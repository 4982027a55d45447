"""The shield: every road user's box of allowed accelerations.

After everyone has moved, `update_boxes` opens each box and narrows it for the kerb, for grip (grip.py), for what cannot
be seen, for each dangerous pair (dangers.py), and the ego's for lights and signs (traffic_rules.py). On the next tick,
`enforce` clips a driver's command to it.
"""

import math

from duecare.core.clock import TICK
from duecare.core.jit.kernel import inlined_kernel, kernel
from duecare.core.jit.leaving_out import left_out_for
from duecare.core.jit.records import Array
from duecare.envs.sim.dangers import SAME_ROUTE, note_danger
from duecare.envs.sim.grip import grip_limits
from duecare.envs.sim.priority import conflicts_to_mind, farthest_front, may_be_in_a_zone, note_possible_routes
from duecare.envs.sim.sight import first_blind_zone
from duecare.envs.sim.state import EGO, ROUTE_SPAN, Driver, Episode, Motorway, Reach, World, is_off_the_routes
from duecare.envs.sim.traffic_rules import mind_the_lines
from duecare.road.route import RoadRule, RouteRecord, rule_at
from duecare.rss.distances import lateral_reach, longest_reach, stopping_distance
from duecare.rss.geometry import cleared, dangerous_at
from duecare.rss.occlusion import keep_reasonable_speed, mind_the_hidden, stop_within_range
from duecare.rss.response import NOBODY, Box, Rule, limit_accel, limit_sideways, open_box, within_lengthways
from duecare.rss.situation import Body, dangerous

_JUNCTION_LENGTH = 15.0


@kernel
def update_boxes(world: World, episode: Episode) -> None:
    """Find the dangerous pairs and fill every box. `before` must hold the last tick, and `rectangles` this one."""
    if episode.occluded:
        _note_carelessness(world)
    for who in range(len(world.bodies)):
        body = world.bodies[who]
        box = world.boxes[who]
        route = world.routes[body.route]
        if who == EGO or not episode.scripted:
            body.wrong_way = body.direction * (body.d - route.oncoming_from) + body.half_width > 0
        open_box(box, body.rss)
        _keep_on_road(box, body, route, world.rules)
        driver = world.drivers[who]
        driver.grip_min = -math.inf
        driver.grip_max = math.inf
        if body.speed >= driver.sure_of_grip_below or body.extra_swing > 0:
            _keep_grip(box, body, driver, route, world.rules, episode.grip)
        world.first_danger[episode.ticks % 2, who] = NOBODY
    stop_within_range(world.boxes[EGO], world.bodies[EGO], episode.sensor_range, TICK)
    if episode.occluded:
        _take_care(world, episode)
    episode.dangers = 0
    _find_dangers_along_routes(world, episode)
    if episode.routes > 1:
        _find_dangers_across_routes(world, episode)
    mind_the_lines(world, episode)


@kernel
def _find_dangers_along_routes(world: World, episode: Episode) -> None:
    bodies = world.bodies
    reaches = world.reaches
    backward = _sort_reaches(reaches, bodies)
    for rank in range(len(reaches)):
        mine = reaches[rank]
        for later in range(rank + 1, len(reaches)):
            theirs = reaches[later]
            if theirs.rear - backward > mine.front:
                break
            if (theirs.right <= mine.left) & (mine.right <= theirs.left):  # one branch to mispredict, not two
                a = min(mine.id, theirs.id)
                b = max(mine.id, theirs.id)
                if (a == EGO or not episode.scripted) and dangerous(bodies[a], bodies[b]):
                    note_danger(world, episode, a, b, SAME_ROUTE)


@kernel
def _sort_reaches(reaches: Array[Reach], bodies: Array[Body]) -> float:
    """Two road users can be in danger only if their reaches meet. Returns the longest reach toward smaller s."""
    backward = 0.0
    for rank in range(len(reaches)):  # the order changes little from tick to tick
        who = reaches[rank].id
        body = bodies[who]
        params = body.rss
        onward = longest_reach(body.speed, params)
        if body.direction < 0:
            backward = max(backward, onward)
            onward = 0.0
        rear = body.route * ROUTE_SPAN + body.s - body.half_length
        while rank > 0 and reaches[rank - 1].rear > rear:
            reaches[rank] = reaches[rank - 1]
            rank -= 1
        reach = reaches[rank]
        reach.id = who
        reach.rear = rear
        reach.front = rear + 2 * body.half_length + onward + 1e-6
        reach.left = body.d + body.half_width + params.mu + max(lateral_reach(body.lat_speed, params), 0.0)
        reach.right = body.d - body.half_width - params.mu - max(lateral_reach(-body.lat_speed, params), 0.0)
    return backward


@left_out_for(Motorway)
@kernel
def _find_dangers_across_routes(world: World, episode: Episode) -> None:
    bodies = world.bodies
    note_possible_routes(world, episode)
    for a in range(1 if episode.scripted else len(bodies)):
        if is_off_the_routes(world.drivers[a]) or not may_be_in_a_zone(world, episode, bodies[a]):
            continue
        reach = farthest_front(bodies[a])
        for b in range(len(bodies)):
            if a > b and not world.drivers[b].gives_no_signal:
                continue
            for index in conflicts_to_mind(world, episode, a, b):
                conflict = world.conflicts[index]
                if conflict.mine.enter > reach or cleared(bodies[a], conflict.mine):
                    continue
                if (a < b or conflict.their_route != bodies[b].route) and dangerous_at(bodies[a], bodies[b], conflict):
                    note_danger(world, episode, a, b, index)


@left_out_for(Motorway)
@kernel
def _take_care(world: World, episode: Episode) -> None:
    """Narrow the boxes for occlusion: hidden road users, the sensors' range and the reasonable speed."""
    for who in range(len(world.bodies)):
        body = world.bodies[who]
        box = world.boxes[who]
        driver = world.drivers[who]
        route = world.routes[body.route]
        driver.blind_at = first_blind_zone(world, episode, who)
        mind_the_hidden(box, body, driver.blind_at, TICK)
        stop_within_range(box, body, episode.sensor_range, TICK)
        onward = body.s + (body.speed + body.rss.accel_max * TICK) * TICK + route.spacing
        top = min(rule_at(route, world.rules, body.s).top_speed, rule_at(route, world.rules, onward).top_speed)
        keep_reasonable_speed(box, body, top, TICK)


@left_out_for(Motorway)
@kernel
def _note_carelessness(world: World) -> None:
    """Judges the last tick by the boxes that held for it."""
    for who in range(len(world.bodies)):
        box = world.boxes[who]
        driver = world.drivers[who]
        if box.accel_rule == Rule.HIDDEN_ROAD_USER and driver.blind_at < math.inf:
            speed = world.before[who].speed
            accel = max(world.bodies[who].accel, box.accel_min)
            if not within_lengthways(box, speed, accel, TICK, 1e-6):
                driver.careless_until = driver.blind_at + _JUNCTION_LENGTH


@kernel
def kerb_room(body: Body, route: RouteRecord) -> float:
    """How far its centre may stray outward from that of an outer lane."""
    if route.shoulder == math.inf:  # the strip is cut to fit the body, as it is before it claims room to yaw
        return route.play - body.extra_swing
    return min(route.play, route.lane_width / 2 + route.shoulder - body.half_width)


@inlined_kernel
def must_leave_kerb(body: Body, route: RouteRecord, rule: RoadRule, side: int) -> bool:
    """Whether another tick of steering to the left (+1) or the right (-1) could take it off the road."""
    params = body.rss
    lane = rule.lane_max if side > 0 else rule.lane_min
    room = side * (lane * route.lane_width - body.d) + kerb_room(body, route)
    return stopping_distance(side * body.lat_speed, TICK, params.lat_accel_max, params.lat_brake_min) > room


@kernel
def _keep_on_road(box: Box, body: Body, route: RouteRecord, rules: Array[RoadRule]) -> None:
    rule = rule_at(route, rules, body.s)
    for side in (1, -1):
        if must_leave_kerb(body, route, rule, side):
            limit_sideways(box, body, side, NOBODY, Rule.KERB)


@kernel
def _keep_grip(box: Box, body: Body, driver: Driver, route: RouteRecord, rules: Array[RoadRule], grip: float) -> None:
    driver.grip_min, driver.grip_max = grip_limits(body, route, rules, grip)
    box.accel_min = max(box.accel_min, driver.grip_min)
    limit_accel(box, driver.grip_max, NOBODY, Rule.GRIP)


@kernel
def enforce(driver: Driver, box: Box) -> None:
    """Bring the driver's command inside the box."""
    driver.accel = min(max(driver.accel, box.accel_min), box.accel_max)
    driver.lat_accel = min(max(driver.lat_accel, -box.right_max), box.left_max)
