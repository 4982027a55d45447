"""The ego's reward and statistics for one tick, and whether its episode is over."""

from duecare.actions.scene import lane_of
from duecare.core.clock import TICK
from duecare.core.jit.kernel import kernel
from duecare.envs.sim import reward
from duecare.envs.sim.dangers import count_dangers_survived
from duecare.envs.sim.reward import RewardTerm, Weights
from duecare.envs.sim.state import EGO, Episode, World
from duecare.envs.sim.traffic_rules import runs_red
from duecare.envs.traffic.junctions import takes_right_of_way
from duecare.road.route import curvature_at, rule_at
from duecare.rss.situation import Body

_AT_REST = 0.1
_FAR_ENOUGH = 0.8  # of the way to the goal of a recording


@kernel
def score(world: World, episode: Episode, weights: Weights) -> None:
    """Add this tick to the episode's totals. Each term of the reward is a cost from reward.py, so it is taken off."""
    ego = world.bodies[EGO]
    before = world.before[EGO]
    goal = world.drivers[EGO].goal
    rewards = episode.rewards
    route = world.routes[ego.route]
    rule = rule_at(route, world.rules, ego.s)
    lanes = ego.d / route.lane_width
    jerk = (ego.accel - before.accel) / TICK
    lat_accel = _felt_sideways(world, ego)
    lat_jerk = (lat_accel - _felt_sideways(world, before)) / TICK
    lanes_off = reward.lanes_off(lanes, goal.lane_min, goal.lane_max)

    rewards[RewardTerm.SPEED.value] -= TICK * reward.speed_cost(weights, ego.speed, rule.speed_limit)
    rewards[RewardTerm.COMFORT.value] -= TICK * reward.comfort_cost(weights, ego.accel, jerk)
    rewards[RewardTerm.COMFORT.value] -= TICK * reward.comfort_cost(weights, lat_accel, lat_jerk)
    rewards[RewardTerm.LANE_KEEPING.value] -= TICK * reward.lane_keeping_cost(weights, lanes)
    rewards[RewardTerm.ROUTE.value] -= TICK * weights.route * reward.overdue_lanes(lanes_off, goal.at - ego.s)
    rewards[RewardTerm.RULES.value] -= TICK * weights.wrong_side * ego.wrong_way
    if episode.routes > 1 and takes_right_of_way(world, episode):
        rewards[RewardTerm.RULES.value] -= weights.give_way
    if runs_red(world, episode):
        episode.ran_red = True
        rewards[RewardTerm.RULES.value] -= weights.red_light

    episode.waiting = episode.waiting + 1 if ego.speed < _AT_REST else 0
    episode.moving += ego.speed >= _AT_REST
    if not episode.on_open_ground:
        count_dangers_survived(world, episode)
    episode.distance += ego.s - before.s
    episode.accel_squares += ego.accel**2 + lat_accel**2
    episode.jerk_squares += jerk**2 + lat_jerk**2
    lane = lane_of(ego.d, route.lane_width, rule.lane_min, rule.lane_max)
    episode.lane_changes += lane != lane_of(before.d, route.lane_width, rule.lane_min, rule.lane_max)

    if episode.scripted and ego.s >= goal.at and reward.lanes_off(lanes, rule.lane_min, rule.lane_max) < 0.5:
        goal.at = max(goal.at, episode.end_at)
    crashed = episode.at_fault if episode.scripted else episode.collided  # recorded road users do not see the ego
    if crashed:
        rewards[RewardTerm.COLLISION.value] -= weights.collision
    elif ego.s >= goal.at:
        in_lane = lanes_off < reward.GOAL_TOLERANCE
        episode.success = in_lane and not episode.ran_red
        rewards[RewardTerm.ROUTE.value] -= 0.0 if in_lane else weights.missed_goal
    episode.terminated = crashed or ego.s >= goal.at
    episode.truncated = not episode.terminated and episode.ticks >= episode.tick_limit
    if episode.truncated and episode.timed:
        episode.success = episode.distance >= episode.to_goal and not episode.ran_red
    if episode.scripted and (episode.terminated or episode.truncated):
        episode.success = not crashed and episode.distance >= _FAR_ENOUGH * episode.to_goal


@kernel
def _felt_sideways(world: World, body: Body) -> float:
    """Lateral acceleration in m/s², with that of following the bend."""
    curvature = curvature_at(world.routes[body.route], world.samples, body.s)
    return body.lat_accel + curvature * (1 - curvature * body.d) * body.speed**2
