"""The ego's extra evasive effort, once another road user has failed to respond properly."""

from duecare.core.jit.kernel import AnyRecord, kernel
from duecare.envs.sim.shield import kerb_room
from duecare.envs.sim.state import EGO, World
from duecare.envs.sim.vehicles import SWING
from duecare.road.route import rule_at
from duecare.rss.evasion import EVADE, UNAVOIDABLE, evade
from duecare.rss.response import NOBODY


@kernel
def evade_the_improper(world: World, episode: AnyRecord) -> None:
    """Replace the ego's command, already inside its box, where it leads to a collision that a legal one avoids.

    Scripted road users have promised nothing and may start in danger, so with them it does not wait for a failure.
    """
    ego = world.bodies[EGO]
    driver = world.drivers[EGO]
    box = world.boxes[EGO]
    route = world.routes[ego.route]
    rule = rule_at(route, world.rules, ego.s)
    kerb = kerb_room(ego, route)
    index = world.first_danger[episode.ticks % 2, EGO]
    evading = False
    while index != NOBODY:
        danger = world.dangers[episode.ticks % 2, index]
        index = danger.next
        other = world.bodies[danger.b.id]
        if not (danger.b.improper or episode.scripted) or danger.supposed or danger.a.exposed == 0:
            continue
        outcome, accel, lat_accel = evade(
            ego, box, other, route, world.routes[other.route], world.samples,
            world.rectangles[EGO], world.rectangles[other.id], world.forecast, driver.accel, driver.lat_accel,
            rule.lane_min * route.lane_width - kerb, rule.lane_max * route.lane_width + kerb, SWING,
        )  # fmt: skip
        if outcome == EVADE:
            driver.accel = accel
            driver.lat_accel = lat_accel
            evading = True
        elif outcome == UNAVOIDABLE and not (other.route == ego.route and other.s < ego.s):
            driver.accel, evading = box.accel_min, True  # the other may yet change its mind, and a slow crash is milder
    episode.evasions += evading
