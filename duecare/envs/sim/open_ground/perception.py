"""What the ego senses on open ground, in the coordinates of its own route."""

import math

from duecare.actions.scene import Scene, choose_cars
from duecare.core.jit.kernel import kernel
from duecare.envs.sim.open_ground.routes import locate
from duecare.envs.sim.open_ground.state import Ground
from duecare.envs.sim.perception import sense_road
from duecare.envs.sim.state import EGO, Episode, World
from duecare.road.lines import Signal
from duecare.road.route import rule_at
from duecare.rss.response import Rule

_BEHIND, _ASIDE = 20.0, 10.0  # metres; those farther from the route ahead are left out
_ALONG = 0.7  # the cosine beyond which a road user counts as going along the route, not across it


@kernel
def sense(world: World, ground: Ground, episode: Episode, scene: Scene, named: int) -> int:
    """Refresh as much of the scene as holding an action needs. Returns how many road users are now in `world.seen`."""
    ego = world.bodies[EGO]
    me = ground.movers[EGO]
    route = world.routes[ego.route]
    sense_road(world, episode, scene)
    room = ground.plans[EGO].waiting
    scene.narrow = False
    scene.light = Signal.UNLIT
    scene.stop_rule = Rule.OWN_LIMITS
    scene.must_stop = room < math.inf
    scene.stop_at = ego.s + ego.half_length + room if scene.must_stop else rule_at(route, world.rules, ego.s).stop_at
    count = 0
    for who in range(1, len(world.bodies)):
        mover = ground.movers[who]
        distance = math.sqrt((mover.x - me.x) ** 2 + (mover.y - me.y) ** 2)
        if distance < episode.sensor_range:
            world.seen[count] = world.bodies[who]
            seen = world.seen[count]
            first = ego.s - min(2 * distance, _BEHIND)
            last = ego.s + min(2 * distance, episode.sensor_range)
            along = math.cos(locate(seen, mover, route, world.samples, first, last))
            seen.direction = 0 if abs(along) < _ALONG else 1 if along > 0 else -1
            seen.route, seen.speed = ego.route, abs(seen.direction * along) * mover.speed
            count += abs(seen.d) < _ASIDE
    choose_cars(scene, world.seen[:count], named)
    return count
