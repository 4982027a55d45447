"""Gridlock on lanes: road users who stand in a ring, each waiting for the next.

One who waits for a light, or who could go and does not, waits for nobody, and so is in no ring.
"""

import math

from duecare.core.clock import TICK
from duecare.core.jit.kernel import kernel
from duecare.core.jit.leaving_out import left_out_for
from duecare.envs.sim.state import EGO, Episode, Motorway, Style, World, is_simulated
from duecare.envs.traffic.idm import next_in_strip
from duecare.envs.traffic.keeping_clear import where_to_keep_clear
from duecare.envs.traffic.oncoming import leaves_room_for
from duecare.envs.traffic.waiting import where_to_wait
from duecare.rss.response import NOBODY
from duecare.rss.situation import longitudinal_gap

GRIDLOCK_SECONDS = 10.0
_LOOK_EVERY = 10  # ticks
_AT_REST = 0.1
_CLOSE = 4.0  # metres


@left_out_for(Motorway)
@kernel
def note_gridlock(world: World, episode: Episode) -> None:
    """Set `episode.gridlock` while there has been a ring for GRIDLOCK_SECONDS. Call it on every tick."""
    two_way = world.routes[world.bodies[EGO].route].oncoming_from < math.inf
    if episode.ticks % _LOOK_EVERY != 0 or episode.scripted or not (episode.routes > 1 or two_way):
        return
    for rank in range(len(world.reaches)):
        world.drivers[world.reaches[rank].id].waits_for = _waits_for(world, episode, rank)
    if not _has_ring(world):
        episode.flowed_at = episode.ticks
    episode.gridlock = (episode.ticks - episode.flowed_at) * TICK >= GRIDLOCK_SECONDS


@kernel
def _has_ring(world: World) -> bool:
    for first in range(len(world.drivers)):
        who = first
        for _ in range(len(world.drivers)):
            who = world.drivers[who].waits_for
            if who == NOBODY:
                break
            if who == first:
                return True
    return False


@kernel
def _waits_for(world: World, episode: Episode, rank: int) -> int:
    """Who keeps it standing: by a proper response, by being just ahead, or by the manners of our drivers."""
    who = world.reaches[rank].id
    body = world.bodies[who]
    driver = world.drivers[who]
    box = world.boxes[who]
    route = world.routes[body.route]
    if body.speed >= _AT_REST or not is_simulated(driver) or driver.style == Style.WRECKED:
        return NOBODY
    if box.accel_max <= 0 and box.accel_by != NOBODY:
        return box.accel_by
    strip = body.half_width + 0.3
    leader = next_in_strip(world, rank, body.direction, body.d - strip, body.d + strip)
    if leader != NOBODY and longitudinal_gap(body, world.bodies[leader]) < _CLOSE:
        return leader
    if route.oncoming_from < math.inf:
        return leaves_room_for(world, who, route.lane_width)
    if driver.style == Style.HARSH:
        wait_at, other = where_to_keep_clear(world, episode, who)
        return other if wait_at - body.s - body.half_length < _CLOSE else NOBODY
    wait = where_to_wait(world, episode, who)
    if wait.gap < _CLOSE:
        return wait.leader
    return wait.cause if wait.at - body.s - body.half_length < _CLOSE else NOBODY
