"""How a semantic action becomes this tick's command."""

import math

from duecare.actions import space
from duecare.actions.goals import lateral_profile, lateral_target, longitudinal_profile
from duecare.actions.mask import Mask, allows, count_allowed, safe_substitute
from duecare.actions.profiles import Profile, mean_accel
from duecare.actions.scene import Scene, slot_of
from duecare.core.clock import TICK
from duecare.core.jit.kernel import kernel
from duecare.envs.sim.state import EGO, Episode, Intent, World, is_semantic
from duecare.rss.response import NOBODY, Box, within_lengthways, within_sideways
from duecare.rss.situation import Body

NOTICEABLE_ACCEL = 0.05  # m/s²; a smaller correction does not count as the shield stepping in


@kernel
def decide(world: World, episode: Episode, scene: Scene, mask: Mask, action: int) -> None:
    """Turn `action` into the episode's intent. A masked action is replaced by an allowed one that is like it.

    An action that is chosen again keeps its clock, so that a manoeuvre which waits before it begins does begin.
    """
    intent = episode.intent
    episode.decisions += 1
    episode.masked_share += 1 - count_allowed(mask) / space.COUNT
    if is_semantic(action) and not allows(mask, action):
        action = safe_substitute(mask, scene, action)
        episode.replaced += 1
    episode.action = action
    if not is_semantic(action):
        intent.car = NOBODY
        intent.level = -1
        return
    lateral, goal, mixing, level = space.split(action)
    target = lateral_target(scene, lateral)
    car = NOBODY
    scene.held_goal = goal if goal >= space.FIRST_SPEED else 0
    scene.held_level = level + 1
    if goal < space.FIRST_SPEED:
        car = scene.cars[goal // space.GOALS_PER_CAR].id
        goal = goal % space.GOALS_PER_CAR
    same_goals = target == intent.target and goal == intent.goal and car == intent.car
    if not (same_goals and mixing == intent.mixing and level == intent.level):
        intent.clock = 0
    intent.target = target
    intent.goal = goal
    intent.car = car
    intent.mixing = mixing
    intent.level = level
    intent.lane = scene.lane + space.LANE_STEPS[lateral // space.LANE_POSITIONS]
    if intent.clock > 0 and episode.shielded:
        pursue(world, intent, scene)
        if leaves_box(world, 1e-6):  # the mask vouched only for a fresh start
            intent.clock = 0


@kernel
def pursue(world: World, intent: Intent, scene: Scene) -> None:
    """Command the first tick of the intent's trajectory."""
    driver = world.drivers[EGO]
    profile = world.profile[0]
    elapsed = intent.clock * TICK + 1e-9
    lateral_wait = max(space.LATERAL_WAITS[intent.mixing] - elapsed, 0.0)
    lateral_profile(profile, scene, intent.target, intent.level, lateral_wait)
    driver.lat_accel = _eased_steering(profile, scene.ego, world.boxes[EGO])
    driver.aim = intent.target
    goal = intent.goal
    if intent.car != NOBODY:
        slot = slot_of(scene, intent.car)
        goal = space.AT_THE_LIMIT if slot == NOBODY else goal + slot * space.GOALS_PER_CAR  # it may have turned off
    elif goal == space.SLOW_FOR_SIGN and scene.slow_at == math.inf:
        goal = space.AT_THE_LIMIT
    lane = min(max(intent.lane - scene.lane + space.OWN_LANE, 0), space.LANES - 1)
    wait = max(space.LONGITUDINAL_WAITS[intent.mixing] - elapsed, 0.0)
    longitudinal_profile(profile, scene, goal, lane, intent.level, wait)
    driver.accel = _eased_pedals(profile, scene.ego, world.boxes[EGO], intent.level)


@kernel
def _eased_pedals(profile: Profile, ego: Body, box: Box, level: int) -> float:
    """Move the pedals toward the profile's acceleration, or every new decision would be a jolt. Safety comes first."""
    lag = space.PEDAL_LAGS[level]
    planned = mean_accel(profile, TICK)
    accel = ego.accel + (mean_accel(profile, lag + TICK) - ego.accel) * TICK / lag
    return min(accel, box.accel_max) if within_lengthways(box, ego.speed, planned, TICK, 1e-6) else planned


@kernel
def _eased_steering(profile: Profile, ego: Body, box: Box) -> float:
    """The same for the wheel. Looking twice as far ahead keeps it from overshooting."""
    lag = space.STEERING_LAG
    planned = mean_accel(profile, TICK)
    lat_accel = ego.lat_accel + (mean_accel(profile, 2 * lag + TICK) - ego.lat_accel) * TICK / lag
    legal = within_sideways(box, ego.lat_speed, planned, TICK, 1e-6)
    return min(max(lat_accel, -box.right_max), box.left_max) if legal else planned


@kernel
def leaves_box(world: World, tolerance: float) -> bool:
    """Whether the ego's command is outside its box by more than `tolerance` m/s²."""
    ego = world.bodies[EGO]
    driver = world.drivers[EGO]
    box = world.boxes[EGO]
    return not (
        within_lengthways(box, ego.speed, driver.accel, TICK, tolerance)
        and within_sideways(box, ego.lat_speed, driver.lat_accel, TICK, tolerance)
    )


@kernel
def needs_shield(world: World) -> bool:
    """Whether enforcing the box would change the ego's command enough to count as an intervention."""
    return leaves_box(world, NOTICEABLE_ACCEL)
