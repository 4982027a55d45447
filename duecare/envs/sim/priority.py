"""The traffic lights' clock, and which conflicts lie between two road users."""

from duecare.core.clock import TICK
from duecare.core.jit.kernel import kernel
from duecare.envs.sim.state import Episode, World


@kernel
def clock(episode: Episode) -> float:
    """Seconds on the traffic lights' clock."""
    return episode.start_time + episode.ticks * TICK


@kernel
def conflicts_to_mind(world: World, episode: Episode, who: int, other: int) -> range:
    """The indices in `world.conflicts` between the two, on every route that `other` could still be taking.

    Routes that start together have neighbouring numbers, so these form one range.
    """
    own_route = world.bodies[who].route
    body = world.bodies[other]
    row = own_route * episode.routes
    link = world.links[row + body.route]
    first = link.first
    end = link.first + link.count
    if world.drivers[other].gives_no_signal and link.fork < 0 and body.route != own_route:
        for route in range(episode.routes):
            fork = world.links[body.route * episode.routes + route].fork
            if fork > 0 and body.s < fork:
                link = world.links[row + route]
                first = min(first, link.first)
                end = max(end, link.first + link.count)
    return range(first, end)
