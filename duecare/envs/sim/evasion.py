"""The ego's extra evasive effort, once another road user has failed to respond properly.

Once another road user has failed its proper response, the shield predicts it naively for 6 s. If the ego's command
leads to a collision, it takes the mildest of 48 manoeuvres that avoids one and whose first tick meets every proper
response. If none does, it brakes its hardest, unless the threat comes from behind. `sim.evasion=false` switches this
off. The prediction lets a simulated vehicle move sideways only as far as its steering allows.
"""

from duecare.core.jit.kernel import kernel
from duecare.core.units import Metres, Radians
from duecare.envs.sim.shield import kerb_room
from duecare.envs.sim.state import EGO, Episode, World, is_simulated
from duecare.road.route import rule_at
from duecare.road.steering import FREE, Bicycle, bicycle_at
from duecare.road.sweep import MOST_SWING, SWING
from duecare.rss.evasion import OnRoute, evade
from duecare.rss.manoeuvres import Outcome
from duecare.rss.response import NOBODY
from duecare.rss.situation import Kind, lateral_gap


@kernel
def evade_the_improper(world: World, episode: Episode) -> None:
    """Replace the ego's command, already inside its box, where it leads to a collision that a legal one avoids.

    Scripted road users have promised nothing and may start in danger, so with them it does not wait for a failure.
    Nor does it in a danger that a scene began with, for which the proper response may not be enough.
    """
    ego = world.bodies[EGO]
    driver = world.drivers[EGO]
    box = world.boxes[EGO]
    route = world.routes[ego.route]
    rule = rule_at(route, world.rules, ego.s)
    kerb = kerb_room(ego, route)
    bounds = (rule.lane_min * route.lane_width - kerb, rule.lane_max * route.lane_width + kerb)
    index = world.first_danger[episode.ticks % 2, EGO]
    evading = False
    while index != NOBODY:
        danger = world.dangers[episode.ticks % 2, index]
        index = danger.next
        other = world.bodies[danger.b.id]
        never_safe = episode.staged and danger.samples > episode.ticks
        if not (danger.b.improper or episode.scripted or never_safe) or danger.supposed or danger.a.exposed == 0:
            continue
        in_line = other.route == ego.route and lateral_gap(ego, other) < 0  # any other danger denies it more room
        bicycle, yaw = _steering(world, EGO, MOST_SWING if in_line else SWING + ego.extra_swing)
        me = OnRoute(ego, world.rectangles[EGO], route, world.samples, bicycle, yaw)
        bicycle, yaw = _steering(world, other.id, MOST_SWING)
        threat = OnRoute(other, world.rectangles[other.id], world.routes[other.route], world.samples, bicycle, yaw)
        outcome, accel, lat_accel = evade(me, threat, box, bounds, driver.accel, driver.lat_accel, world.forecast)
        if outcome == Outcome.EVADE:
            driver.accel = accel
            driver.lat_accel = lat_accel
            evading = True
        elif outcome == Outcome.UNAVOIDABLE and not (other.route == ego.route and other.s < ego.s):
            driver.accel = box.accel_min  # the other may yet change its mind, and a slow crash is milder
            evading = True
    episode.evasions += evading


@kernel
def _steering(world: World, who: int, swing: Metres) -> tuple[Bicycle, Radians]:
    """Its limits with `swing` of room, and its yaw. Pedestrians and recorded road users may move any way."""
    body = world.bodies[who]
    driver = world.drivers[who]
    if body.kind == Kind.PEDESTRIAN or not is_simulated(driver):
        return FREE, 0.0
    route = world.routes[body.route]
    curvature = rule_at(route, world.rules, body.s).curvature
    return bicycle_at(world.rectangles[who].length, driver.lock, swing, curvature, route.stretch), driver.yaw
