"""The ego's extra evasive effort, once another road user has failed to respond properly."""

from duecare.core.jit.kernel import kernel
from duecare.envs.sim.shield import kerb_room
from duecare.envs.sim.state import EGO, Episode, World
from duecare.road.route import rule_at
from duecare.road.sweep import SWING
from duecare.rss.evasion import OnRoute, evade
from duecare.rss.manoeuvres import Outcome
from duecare.rss.response import NOBODY


@kernel
def evade_the_improper(world: World, episode: Episode) -> None:
    """Replace the ego's command, already inside its box, where it leads to a collision that a legal one avoids.

    Scripted road users have promised nothing and may start in danger, so with them it does not wait for a failure.
    """
    ego = world.bodies[EGO]
    driver = world.drivers[EGO]
    box = world.boxes[EGO]
    route = world.routes[ego.route]
    rule = rule_at(route, world.rules, ego.s)
    kerb = kerb_room(ego, route)
    bounds = (rule.lane_min * route.lane_width - kerb, rule.lane_max * route.lane_width + kerb)
    me = OnRoute(ego, world.rectangles[EGO], route, world.samples, SWING)
    index = world.first_danger[episode.ticks % 2, EGO]
    evading = False
    while index != NOBODY:
        danger = world.dangers[episode.ticks % 2, index]
        index = danger.next
        other = world.bodies[danger.b.id]
        if not (danger.b.improper or episode.scripted) or danger.supposed or danger.a.exposed == 0:
            continue
        threat = OnRoute(other, world.rectangles[other.id], world.routes[other.route], world.samples, SWING)
        outcome, accel, lat_accel = evade(me, threat, box, bounds, driver.accel, driver.lat_accel, world.forecast)
        if outcome == Outcome.EVADE:
            driver.accel = accel
            driver.lat_accel = lat_accel
            evading = True
        elif outcome == Outcome.UNAVOIDABLE and not (other.route == ego.route and other.s < ego.s):
            driver.accel = box.accel_min  # the other may yet change its mind, and a slow crash is milder
            evading = True
    episode.evasions += evading
