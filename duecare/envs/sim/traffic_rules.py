"""The rules of the road that the ego can keep for certain: red lights and stop signs. The kerb is in shield.py.

While a line holds the ego, its box keeps it able to stop there by braking at `brake_min`. A light holds it whenever it
is not green, and also at the end of green, so that there is no dilemma zone: one who cannot stop within D metres is
faster than sqrt(2 × brake_min × D), and so crosses within sqrt(2 × D / brake_min) seconds unless it becomes able to
stop again. The ego may pass the point of no return only while red is farther off than that.
"""

import math

from duecare.core.clock import TICK
from duecare.core.jit.kernel import kernel
from duecare.core.units import Metres, MetresPerSecond2
from duecare.envs.sim.priority import clock
from duecare.envs.sim.state import EGO, Episode, World
from duecare.road.route import Signal, light_at, time_to_red
from duecare.rss.response import NOBODY, Rule, limit_accel
from duecare.rss.situation import Body

_SHORT_OF_LINE = 0.05  # metres
_AT_REST = 0.1  # m/s
_AT_THE_SIGN = 4.0  # metres before the line within which a stop counts


@kernel
def mind_the_line(world: World, episode: Episode) -> None:
    """Narrow the ego's box for the stop line of its route, if it can still stop there."""
    ego = world.bodies[EGO]
    route = world.routes[ego.route]
    to_line = route.line_at - ego.s - world.rectangles[EGO].length / 2
    episode.held_at_line = False
    if to_line == math.inf or ego.speed**2 > 2 * ego.rss.brake_min * to_line:
        return
    episode.could_stop = True
    if not episode.keeps_rules:
        return
    room = route.line_at - _SHORT_OF_LINE - ego.s - ego.half_length  # its whole box stays out of the junction
    time = clock(episode)
    light = light_at(route, time)
    if light == Signal.UNLIT:
        episode.has_stopped |= ego.speed < _AT_REST and room < _AT_THE_SIGN
        episode.held_at_line = route.stop_sign and not episode.has_stopped
        if episode.held_at_line:
            limit_accel(world.boxes[EGO], _most_accel(ego, room), NOBODY, Rule.STOP_SIGN)
        return
    to_red = time_to_red(route, time)
    episode.held_at_line = light != Signal.GREEN and to_red < math.inf
    slowest_crossing = math.sqrt(2 * to_line / ego.rss.brake_min) + 2 * TICK
    if episode.held_at_line or slowest_crossing >= to_red:
        limit_accel(world.boxes[EGO], _most_accel(ego, room), NOBODY, Rule.RED_LIGHT)


@kernel
def _most_accel(body: Body, room: Metres) -> MetresPerSecond2:
    """For one tick, after which braking at `brake_min` still stops it within `room`."""
    brake = body.rss.brake_min
    left = room - body.speed * TICK / 2
    if left <= 0:
        return -brake
    fastest = math.sqrt((brake * TICK / 2) ** 2 + 2 * brake * left) - brake * TICK / 2
    return max((fastest - body.speed) / TICK, -brake)
