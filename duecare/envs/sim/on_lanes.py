"""One of the step loop's two ways to move: in the lane coordinates (s, d) of a route.

`on_open_ground.py` has the other, under the same three names: `start`, `command` and `advance`.
"""

import numpy as np

from duecare.actions.scene import Scene
from duecare.core.jit.kernel import kernel
from duecare.core.jit.leaving_out import left_out_for
from duecare.envs.sim.continuous import follow_on_lanes, is_continuous
from duecare.envs.sim.ego import needs_shield, pursue
from duecare.envs.sim.evasion import evade_the_improper
from duecare.envs.sim.geometric import accelerate
from duecare.envs.sim.grip import sure_of_grip_below
from duecare.envs.sim.motion import find_collisions, move, update_rectangles
from duecare.envs.sim.shield import enforce, update_boxes
from duecare.envs.sim.state import (
    AUTOPILOT,
    EGO,
    Episode,
    Motorway,
    Style,
    World,
    is_geometric,
    is_semantic,
    is_simulated,
    obeys_rss,
)
from duecare.envs.sim.swing import fit_swing
from duecare.envs.traffic.drivers import drive
from duecare.envs.traffic.entering import come_back
from duecare.envs.traffic.gridlock import note_gridlock
from duecare.envs.traffic.junctions import note_arrivals
from duecare.envs.traffic.replay import leave_at_the_edge, remove, replay_one_tick, slow_replayed_vehicle
from duecare.envs.traffic.staged import follow_script
from duecare.envs.traffic.waiting import may_have_to_wait
from duecare.rss.response import NOBODY
from duecare.rss.situation import Kind


@kernel
def start(world: World, episode: Episode) -> None:
    """Derive the rest of a world's state from its road, bodies and drivers."""
    for who in range(len(world.bodies)):
        world.reaches[who].id = world.by_x[who] = who
        world.drivers[who].blind_at = world.drivers[who].rests_in = np.inf
        world.drivers[who].careless_until = world.drivers[who].stopped_for = -np.inf
        world.drivers[who].plan.next_gate = -np.inf
        world.drivers[who].script_row = -1.0
        world.drivers[who].script_rate = 1.0
        _place_unless_driven(world, episode, who)
        body = world.bodies[who]
        world.before[who] = body
        if world.drivers[who].style != Style.RECKLESS:  # who go beyond their RSS parameters
            world.drivers[who].sure_of_grip_below = sure_of_grip_below(body, world.routes[body.route], episode.grip)
    world.first_danger[:] = NOBODY
    episode.could_stop_at = np.inf
    update_rectangles(world, True)
    update_boxes(world, episode)
    if episode.staged:
        find_collisions(world, episode)


@kernel
def command(world: World, episode: Episode, scene: Scene) -> None:
    """Set each road user's accelerations for this tick: what it wants, and then what the shield leaves of that."""
    command_traffic(world, episode, episode.action == AUTOPILOT)
    command_ego(world, episode, scene)


@kernel
def command_traffic(world: World, episode: Episode, drives_ego: bool) -> None:
    """The others' commands, and if the traffic model `drives_ego`, what the ego wants."""
    for rank in range(len(world.reaches)):
        who = world.reaches[rank].id
        driver = world.drivers[who]
        if not is_simulated(driver):
            if episode.others_react and driver.style == Style.SCRIPTED:
                slow_replayed_vehicle(world, episode, rank)
        elif who != EGO or drives_ego:
            drive(world, episode, rank)
        if who != EGO and obeys_rss(driver):
            enforce(driver, world.boxes[who])


@kernel
def command_ego(world: World, episode: Episode, scene: Scene) -> None:
    """What the ego's action asks for, held in its box."""
    if is_continuous(episode.action):
        follow_on_lanes(world, episode.action)
    elif is_geometric(episode.action):
        accelerate(world, episode.action)
    elif is_semantic(episode.action):
        pursue(world, episode.intent, scene)
        episode.intent.clock += 1
    if episode.shielded:
        episode.interventions += needs_shield(world)
        enforce(world.drivers[EGO], world.boxes[EGO])
    if episode.evades:
        evade_the_improper(world, episode)


@kernel
def advance(world: World, episode: Episode) -> None:
    """Move everyone by one tick, and find the dangerous situations and the collisions that result."""
    for who in range(len(world.bodies)):  # before anyone moves, since each claim is judged against where all are
        body = world.bodies[who]
        steers = world.drivers[who].lat_accel != 0 or body.lat_speed != 0 or body.extra_swing > 0
        if steers and is_simulated(world.drivers[who]) and body.kind != Kind.PEDESTRIAN:
            fit_swing(world, episode, who)
    for who in range(len(world.bodies)):
        world.before[who] = world.bodies[who]
        if is_simulated(world.drivers[who]):
            if world.drivers[who].style == Style.STAGED:
                follow_script(world, episode, who)
            else:
                move(world.bodies[who], world.drivers[who], world)
            if episode.has_edges and who != EGO:
                leave_at_the_edge(world, who)
        _place_unless_driven(world, episode, who)
    episode.ticks += 1
    update_rectangles(world, False)
    if episode.has_edges:
        come_back(world, episode)
    update_boxes(world, episode)
    find_collisions(world, episode)
    if may_have_to_wait(episode, world.routes[0]):
        note_arrivals(world, episode)
    note_gridlock(world, episode)


@left_out_for(Motorway)
@kernel
def _place_unless_driven(world: World, episode: Episode, who: int) -> None:
    if world.drivers[who].style == Style.GONE:
        remove(world.bodies[who], world.rectangles[who])
    elif world.drivers[who].style == Style.SCRIPTED:
        replay_one_tick(world, episode, who)
