"""One step of a batch of worlds: decide, then tick by tick drive, enforce, move and score."""

import numpy as np

from duecare.actions.mask import fill_mask
from duecare.actions.scene import lane_of, take_in_the_rest
from duecare.core.clock import TICK
from duecare.core.kernel import Record, inner_kernel, kernel
from duecare.envs import reward
from duecare.envs.ego import decide, needs_shield, pursue, sense
from duecare.envs.motion import find_collisions, move, update_rectangles
from duecare.envs.observation import observe
from duecare.envs.shield import enforce, update_boxes
from duecare.envs.state import AUTOPILOT, EGO, HARSH, World, one_world
from duecare.envs.traffic import drive
from duecare.road.route import rule_at
from duecare.rss.response import NOBODY


@kernel
def start_world(
    batch: World, index: int, episodes: np.ndarray, scenes: np.ndarray, masks: np.ndarray, observations: np.ndarray
) -> None:
    """Derive the rest of a world's state from its road, bodies and drivers."""
    world, episode = one_world(batch, index), episodes[index]
    for who in range(len(world.bodies)):
        world.before[who] = world.bodies[who]
        world.reaches[who].id = world.by_x[who] = who
    world.first_danger[:] = NOBODY
    episode.intent.car = episode.collided_with = NOBODY
    update_boxes(world, episode)
    update_rectangles(world)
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
    weights: Record,
) -> None:
    for index in range(len(episodes)):
        episode, scene = episodes[index], scenes[index]
        if episode.terminated or episode.truncated:
            continue
        world = one_world(batch, index)
        decide(world, episode, scene, masks[index], actions[index])
        for tick in range(ticks):
            if tick > 0 and episode.action != AUTOPILOT:
                sense(world, scene, episode.intent.car)
            _command(world, episode, scene)
            _advance(world, episode)
            _score(world, episode, weights)
            if episode.terminated or episode.truncated:
                break
        _look_around(world, episode, scene, masks[index], observations[index])


@inner_kernel
def _look_around(world: World, episode: Record, scene: Record, mask: Record, observation: np.ndarray) -> None:
    count = sense(world, scene, NOBODY)
    take_in_the_rest(scene, world.seen[:count])
    fill_mask(mask, scene, episode.shielded, world.profile[0])
    observe(observation, scene)


@inner_kernel
def _command(world: World, episode: Record, scene: Record) -> None:
    for rank in range(len(world.reaches)):
        who = world.reaches[rank].id
        if who != EGO or episode.action == AUTOPILOT:
            drive(world, episode, rank)
        if who != EGO and world.drivers[who].style <= HARSH:
            enforce(world.drivers[who], world.boxes[who])
    if episode.action != AUTOPILOT:
        pursue(world, episode.intent, scene)
        episode.intent.clock += 1
    if episode.shielded:
        episode.interventions += needs_shield(world)
        enforce(world.drivers[EGO], world.boxes[EGO])


@inner_kernel
def _advance(world: World, episode: Record) -> None:
    for who in range(len(world.bodies)):
        world.before[who] = world.bodies[who]
        move(world.bodies[who], world.drivers[who].accel, world.drivers[who].lat_accel)
    episode.ticks += 1
    update_boxes(world, episode)
    update_rectangles(world)
    find_collisions(world, episode)


@inner_kernel
def _score(world: World, episode: Record, weights: Record) -> None:
    ego, before, goal, rewards = world.bodies[EGO], world.before[EGO], world.drivers[EGO].goal, episode.rewards
    route = world.routes[ego.route]
    rule, lanes = rule_at(route, world.rules, ego.s), ego.d / route.lane_width
    jerk, lat_jerk = (ego.accel - before.accel) / TICK, (ego.lat_accel - before.lat_accel) / TICK
    lanes_off = reward.lanes_off(lanes, goal.lane_min, goal.lane_max)

    rewards[reward.SPEED] -= TICK * reward.speed_cost(weights, ego.speed, rule.speed_limit)
    rewards[reward.COMFORT] -= TICK * reward.comfort_cost(weights, ego.accel, jerk)
    rewards[reward.COMFORT] -= TICK * reward.comfort_cost(weights, ego.lat_accel, lat_jerk)
    rewards[reward.LANE_KEEPING] -= TICK * reward.lane_keeping_cost(weights, lanes)
    rewards[reward.ROUTE] -= TICK * weights.route * reward.overdue_lanes(lanes_off, goal.at - ego.s)

    episode.distance += ego.s - before.s
    episode.accel_squares += ego.accel**2 + ego.lat_accel**2
    episode.jerk_squares += jerk**2 + lat_jerk**2
    lane = lane_of(ego.d, route.lane_width, rule.lane_min, rule.lane_max)
    episode.lane_changes += lane != lane_of(before.d, route.lane_width, rule.lane_min, rule.lane_max)

    if episode.collided:
        rewards[reward.COLLISION] -= weights.collision
    elif ego.s >= goal.at:
        episode.success = lanes_off < reward.GOAL_TOLERANCE
        rewards[reward.ROUTE] -= 0.0 if episode.success else weights.missed_goal
    episode.terminated = episode.collided or ego.s >= goal.at
    episode.truncated = not episode.terminated and episode.ticks >= episode.tick_limit
