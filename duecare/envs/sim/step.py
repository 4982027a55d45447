"""One step of a batch of worlds: decide, then tick by tick drive, enforce, move and score."""

import numpy as np

from duecare.actions.mask import fill_mask
from duecare.actions.scene import complete_scene
from duecare.core.jit.kernel import AnyRecord, kernel
from duecare.core.jit.rows import row_of
from duecare.envs.sim.ego import decide, needs_shield, pursue
from duecare.envs.sim.evasion import evade_the_improper
from duecare.envs.sim.geometric import accelerate
from duecare.envs.sim.motion import find_collisions, move, update_rectangles
from duecare.envs.sim.observation import observe
from duecare.envs.sim.perception import sense
from duecare.envs.sim.score import score
from duecare.envs.sim.shield import enforce, update_boxes
from duecare.envs.sim.state import AUTOPILOT, EGO, Style, World
from duecare.envs.traffic.drivers import drive
from duecare.envs.traffic.junctions import note_arrivals
from duecare.envs.traffic.replay import follow_cue, leave_at_the_edge, react, remove
from duecare.rss.response import NOBODY


@kernel
def start_world(
    batch: World, index: int, episodes: np.ndarray, scenes: np.ndarray, masks: np.ndarray, observations: np.ndarray
) -> None:
    """Derive the rest of a world's state from its road, bodies and drivers."""
    world = row_of(batch, index)
    episode = episodes[index]
    for who in range(len(world.bodies)):
        world.reaches[who].id = world.by_x[who] = who
        world.drivers[who].blind_at = np.inf
        world.drivers[who].careless_until = -np.inf
        world.drivers[who].script_row = -1.0
        world.drivers[who].script_rate = 1.0
        _place_unless_driven(world, episode, who)
        world.before[who] = world.bodies[who]
    world.first_danger[:] = NOBODY
    episode.intent.car = episode.collided_with = NOBODY
    update_rectangles(world)
    update_boxes(world, episode)
    _look_around(world, episode, scenes[index], masks[index], observations[index])


@kernel
def step_worlds(
    batch: World,
    episodes: np.ndarray,
    scenes: np.ndarray,
    masks: np.ndarray,
    observations: np.ndarray,
    actions: np.ndarray,
    ticks: int,
    weights: AnyRecord,
) -> None:
    for index in range(len(episodes)):
        episode = episodes[index]
        scene = scenes[index]
        if episode.terminated or episode.truncated or episode.on_open_ground:
            continue
        world = row_of(batch, index)
        decide(world, episode, scene, masks[index], actions[index])
        for tick in range(ticks):
            if tick > 0 and episode.action > AUTOPILOT:
                sense(world, episode, scene, episode.intent.car)
            _command(world, episode, scene)
            _advance(world, episode)
            score(world, episode, weights)
            if episode.terminated or episode.truncated:
                break
        _look_around(world, episode, scene, masks[index], observations[index])


@kernel
def command_world(batch: World, episodes: np.ndarray, scenes: np.ndarray, masks: np.ndarray, action: int) -> None:
    """The first half of a tick of world 0, whose bodies another simulator moves: set the ego's command."""
    world = row_of(batch, 0)
    decide(world, episodes[0], scenes[0], masks[0], action)
    _command(world, episodes[0], scenes[0])


@kernel
def follow_world(
    batch: World, episodes: np.ndarray, scenes: np.ndarray, masks: np.ndarray, observations: np.ndarray
) -> None:
    """The second half, once the caller has written `before`, `bodies` and `rectangles`."""
    world = row_of(batch, 0)
    episode = episodes[0]
    episode.ticks += 1
    update_boxes(world, episode)
    _look_around(world, episode, scenes[0], masks[0], observations[0])


@kernel
def _place_unless_driven(world: World, episode: AnyRecord, who: int) -> None:
    if world.drivers[who].style == Style.GONE:
        remove(world.bodies[who], world.rectangles[who])
    elif world.drivers[who].style == Style.SCRIPTED:
        follow_cue(world, episode, who)


@kernel
def _look_around(world: World, episode: AnyRecord, scene: AnyRecord, mask: AnyRecord, observation: np.ndarray) -> None:
    count = sense(world, episode, scene, NOBODY)
    complete_scene(scene, world.seen[:count])
    fill_mask(mask, scene, episode.shielded, world.profile[0])
    observe(observation, scene)


@kernel
def _command(world: World, episode: AnyRecord, scene: AnyRecord) -> None:
    for rank in range(len(world.reaches)):
        who = world.reaches[rank].id
        if world.drivers[who].style >= Style.SCRIPTED:
            if episode.others_react and world.drivers[who].style == Style.SCRIPTED:
                react(world, episode, rank)
        elif who != EGO or episode.action == AUTOPILOT:
            drive(world, episode, rank)
        if who != EGO and world.drivers[who].style <= Style.HARSH:
            enforce(world.drivers[who], world.boxes[who])
    if episode.action < AUTOPILOT:
        accelerate(world, episode.action)
    elif episode.action > AUTOPILOT:
        pursue(world, episode.intent, scene)
        episode.intent.clock += 1
    if episode.shielded:
        episode.interventions += needs_shield(world)
        enforce(world.drivers[EGO], world.boxes[EGO])
    if episode.evades:
        evade_the_improper(world, episode)


@kernel
def _advance(world: World, episode: AnyRecord) -> None:
    for who in range(len(world.bodies)):
        world.before[who] = world.bodies[who]
        if world.drivers[who].style < Style.SCRIPTED:
            move(world.bodies[who], world.drivers[who].accel, world.drivers[who].lat_accel)
            if episode.has_edges and who != EGO:
                leave_at_the_edge(world, who)
        _place_unless_driven(world, episode, who)
    episode.ticks += 1
    update_rectangles(world)
    update_boxes(world, episode)
    find_collisions(world, episode)
    if episode.routes > 1:
        note_arrivals(world, episode)
