"""What the ego senses, in the coordinates of its own route."""

import math

from duecare.actions.scene import Scene, choose_cars, lane_of, set_steering
from duecare.core.clock import TICK
from duecare.core.jit.kernel import kernel
from duecare.core.jit.leaving_out import left_out_for
from duecare.envs.sim.priority import clock, conflicts_to_mind
from duecare.envs.sim.shield import kerb_room
from duecare.envs.sim.sight import sees
from duecare.envs.sim.state import EGO, Episode, Motorway, World
from duecare.envs.traffic.junctions import Reaction, reaction_to
from duecare.envs.traffic.waiting import may_have_to_wait, where_to_wait
from duecare.road.lines import Signal, light_at
from duecare.road.route import rule_at
from duecare.rss.geometry import cleared, side_of_zone, to_zone
from duecare.rss.response import NOBODY, Rule
from duecare.rss.situation import Body

_BESIDE = 1.25  # lane widths aside at which a car that has yet to merge appears


@kernel
def sense(world: World, episode: Episode, scene: Scene, named: int) -> int:
    """Refresh as much of the scene as holding an action needs. Returns how many road users are now in `world.seen`."""
    ego = world.bodies[EGO]
    route = world.routes[ego.route]
    sense_road(world, episode, scene)
    _sense_lines(world, episode, scene)
    count = 0
    for who in range(1, len(world.bodies)):
        body = world.bodies[who]
        if body.route == ego.route:
            if abs(body.s - ego.s) < episode.sensor_range and (not episode.occluded or sees(world, episode, EGO, who)):
                world.seen[count] = body
                count += 1
        else:
            world.seen[count] = body
            count += _bring_onto_route(world, episode, world.seen[count], route.lane_width)
    choose_cars(scene, world.seen[:count], named)
    return count


@kernel
def _sense_lines(world: World, episode: Episode, scene: Scene) -> None:
    """Where to wait and why, and the light of the next line, or of a later one that holds the ego."""
    ego = world.bodies[EGO]
    route = world.routes[ego.route]
    wait_at = where_to_wait(world, episode, EGO).at if may_have_to_wait(episode, route) else math.inf
    front = ego.s + ego.half_length
    scene.stop_rule = Rule.OWN_LIMITS
    scene.light = Signal.UNLIT
    for index in range(route.end_line - 1, route.first_line - 1, -1):
        line = world.lines[index]
        if line.at <= ego.s + world.rectangles[EGO].length / 2:
            break
        if line.at == episode.held_at and line.at <= wait_at:
            wait_at = line.at
            scene.stop_rule = Rule.RED_LIGHT if line.light.cycle > 0 else Rule.STOP_SIGN
        if line.at == episode.held_at or scene.stop_rule == Rule.OWN_LIMITS:
            scene.light = light_at(line.light, clock(episode))
        if line.stop_sign and line.at <= world.drivers[EGO].stopped_for:  # it is no longer a place to wait
            front = max(front, line.at + route.spacing)
    scene.must_stop = wait_at < math.inf
    scene.stop_at = wait_at if scene.must_stop else rule_at(route, world.rules, front).stop_at


@kernel
def sense_road(world: World, episode: Episode, scene: Scene) -> None:
    """The ego itself, its lanes, its speed limits and its goal."""
    ego = world.bodies[EGO]
    driver = world.drivers[EGO]
    route = world.routes[ego.route]
    rule = rule_at(route, world.rules, ego.s)
    scene.ego = ego
    scene.box = world.boxes[EGO]
    scene.aim = driver.aim
    scene.yaw = driver.yaw
    set_steering(scene, world.rectangles[EGO].length, driver.curvature_max, rule.curvature, route.stretch)
    scene.lane_width = route.lane_width
    scene.lane_min = rule.lane_min
    scene.lane_max = rule.lane_max
    scene.narrow = kerb_room(ego, route) < route.lane_width / 4
    scene.two_way = route.oncoming_from < math.inf
    scene.speed_limit = rule.speed_limit
    scene.slow_at = rule.slow_at
    scene.slow_to = rule.slow_to
    scene.goal_at = driver.goal.at
    scene.goal_lane_min = driver.goal.lane_min
    scene.goal_lane_max = driver.goal.lane_max
    scene.sensor_range = episode.sensor_range
    scene.to_cover = max(episode.to_goal - episode.distance, 0.0) if episode.scripted else 0.0
    scene.due_in = (episode.tick_limit - episode.ticks) * TICK


@left_out_for(Motorway, answer=False)
@kernel
def _bring_onto_route(world: World, episode: Episode, seen: Body, lane_width: float) -> bool:
    """Place a road user of another route by the next conflict that lies between them, if it is in view and has one.

    One that merges keeps its distance to the merge. One that crosses is at the zone, as far aside as it has to go.
    """
    ego = world.bodies[EGO]
    nearest = NOBODY
    for index in conflicts_to_mind(world, episode, EGO, seen.id):
        conflict = world.conflicts[index]
        if cleared(ego, conflict.mine) or cleared(seen, conflict.theirs) or side_of_zone(seen, conflict.theirs) != 0:
            continue
        if nearest == NOBODY or conflict.mine.enter < world.conflicts[nearest].mine.enter:
            nearest = index
    here = world.rectangles[EGO]
    there = world.rectangles[seen.id]
    if nearest == NOBODY or math.hypot(here.x - there.x, here.y - there.y) > episode.sensor_range:
        return False
    conflict = world.conflicts[nearest]
    mine = conflict.mine
    theirs = conflict.theirs
    if conflict.shared:
        in_path = max(to_zone(ego, mine), to_zone(seen, theirs)) < 0
        in_path = in_path or reaction_to(world, episode, EGO, seen.id, conflict) == Reaction.FOLLOW
        ahead = seen.s - ego.s > (theirs.lead - mine.lead) / 2
        seen.s = max(seen.s - theirs.lead, ego.s + 0.01) if ahead else min(seen.s + mine.lead, ego.s - 0.01)
        rule = rule_at(world.routes[ego.route], world.rules, max(mine.enter, ego.s))
        lane = lane_of((mine.right + mine.left) / 2, lane_width, rule.lane_min, rule.lane_max)
        seen.d = (lane + (not in_path) * mine.side * _BESIDE) * lane_width
        seen.lat_speed = 0.0
    else:
        seen.d = mine.side * max(to_zone(seen, theirs), 0.0)
        seen.lat_speed = -mine.side * seen.speed
        seen.s = mine.enter + seen.half_length
        seen.speed = 0.0
        seen.direction = 0
    return sees(world, episode, EGO, seen.id)
