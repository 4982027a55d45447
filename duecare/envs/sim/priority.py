"""The traffic lights' clock, and which conflicts lie between two road users."""

from duecare.core.clock import TICK
from duecare.core.jit.kernel import inlined_kernel, kernel
from duecare.envs.sim.state import Episode, World, is_off_the_routes
from duecare.rss.distances import stopping_distance
from duecare.rss.geometry import cleared
from duecare.rss.situation import Body


@kernel
def clock(episode: Episode) -> float:
    """Seconds on the traffic lights' clock."""
    return episode.start_time + episode.ticks * TICK


@kernel
def note_possible_routes(world: World, episode: Episode) -> None:
    """Of each who gives no signal. Routes that start together have neighbouring numbers, so these form one range."""
    for who in range(len(world.bodies)):
        body = world.bodies[who]
        driver = world.drivers[who]
        if not driver.gives_no_signal:
            continue
        driver.lowest_route = driver.highest_route = body.route
        for route in range(episode.routes):
            if 0 < world.links[body.route * episode.routes + route].fork > body.s:
                driver.lowest_route = min(driver.lowest_route, route)
                driver.highest_route = max(driver.highest_route, route)


@inlined_kernel
def conflicts_to_mind(world: World, episode: Episode, who: int, other: int) -> range:
    """The indices in `world.conflicts` between the two, on every route that `other` could still be taking."""
    driver = world.drivers[other]
    if is_off_the_routes(world.drivers[who]) or is_off_the_routes(driver):
        return range(0, 0)
    own_route = world.bodies[who].route
    their_route = world.bodies[other].route
    row = own_route * episode.routes
    first = last = world.links[row + their_route]
    if driver.gives_no_signal and first.fork < 0 and their_route != own_route:
        first = world.links[row + driver.lowest_route]
        last = world.links[row + driver.highest_route]
    return range(first.first, last.first + last.count)


@kernel
def conflicts_on_route(world: World, episode: Episode, body: Body) -> range:
    row = body.route * episode.routes
    last = world.links[row + episode.routes - 1]
    return range(world.links[row].first, last.first + last.count)


@kernel
def farthest_front(body: Body) -> float:
    """The s that its front could reach before a proper response stopped it. It is safe at any zone beyond that."""
    params = body.rss
    stop = stopping_distance(body.speed, params.response_time, params.accel_max, params.brake_min)
    return body.s + body.half_length + stop + 1e-6


@inlined_kernel
def may_be_in_a_zone(world: World, episode: Episode, body: Body) -> bool:
    """Whether it is in a conflict zone or cannot stop short of one. If not, no other route holds a danger for it."""
    reach = farthest_front(body)
    for index in conflicts_on_route(world, episode, body):
        mine = world.conflicts[index].mine
        if mine.enter <= reach and not cleared(body, mine):
            return True
    return False
