"""One step of those worlds in a batch that are on open ground. They decide and score as every world does."""

import numpy as np

from duecare.actions import space
from duecare.actions.mask import fill_mask
from duecare.actions.scene import complete_scene
from duecare.core.clock import TICK
from duecare.core.jit.kernel import AnyRecord, kernel
from duecare.core.jit.rows import row_of
from duecare.envs.sim.ego import NOTICEABLE_ACCEL, decide, pursue
from duecare.envs.sim.observation import observe
from duecare.envs.sim.open_ground.evasion import evade_the_improper
from duecare.envs.sim.open_ground.motion import find_collisions, move
from duecare.envs.sim.open_ground.perception import sense
from duecare.envs.sim.open_ground.routes import locate, turn_toward
from duecare.envs.sim.open_ground.shield import NOTICEABLE_TURN, enforce, update_dangers
from duecare.envs.sim.open_ground.state import Ground
from duecare.envs.sim.reward import RULES
from duecare.envs.sim.score import score
from duecare.envs.sim.state import AUTOPILOT, EGO, Style, World
from duecare.envs.traffic.giving_way import show_paths, takes_right_of_way
from duecare.envs.traffic.open_ground import drive
from duecare.envs.traffic.walkers import walk
from duecare.rss.response import NOBODY
from duecare.rss.unstructured.trajectory_sets import rectangle_patch, within_own_limits


@kernel
def step_ground_worlds(
    batch: World,
    grounds: Ground,
    episodes: np.ndarray,
    scenes: np.ndarray,
    masks: np.ndarray,
    observations: np.ndarray,
    actions: np.ndarray,
    ticks: int,
    weights: AnyRecord,
    first: int,
    last: int,
) -> None:
    """Step the worlds from `first` up to `last`. With no `ticks` it starts them, so this is compiled only once."""
    for index in range(first, last):
        episode = episodes[index]
        scene = scenes[index]
        if episode.terminated or episode.truncated or not episode.on_open_ground:
            continue
        world = row_of(batch, index)
        ground = row_of(grounds, index)
        if ticks == 0:
            _start(world, ground, episode)
        else:
            decide(world, episode, scene, masks[index], actions[index])
        for tick in range(ticks):
            if tick > 0 and episode.action != AUTOPILOT:
                sense(world, ground, episode, scene, episode.intent.car)
            _command(world, ground, episode, scene)
            for who in range(len(world.bodies)):
                move(world, ground, who)
            episode.ticks += 1
            update_dangers(world, ground, episode)
            show_paths(world, ground)
            find_collisions(world, ground, episode)
            if takes_right_of_way(ground):
                episode.rewards[RULES] -= weights.give_way
            score(world, episode, weights)
            if episode.terminated or episode.truncated:
                break
        complete_scene(scene, world.seen[: sense(world, ground, episode, scene, NOBODY)])
        fill_mask(masks[index], scene, episode.shielded, world.profile[0])
        observe(observations[index], scene)


@kernel
def _start(world: World, ground: Ground, episode: AnyRecord) -> None:
    site = ground.site[0]
    site.obstacle_count = episode.obstacles
    for index in range(episode.obstacles):
        rectangle_patch(site.obstacles[index], world.obstacles[index])
    for who in range(len(world.bodies)):
        body = world.bodies[who]
        mover = ground.movers[who]
        plan = ground.plans[who]
        locate(body, mover, world.routes[body.route], world.samples, body.s - 2, body.s + 2)
        world.before[who] = body
        ground.before[who] = mover
        plan.to_x = mover.x
        plan.to_y = mover.y
    episode.intent.car = episode.collided_with = NOBODY
    episode.routes = 1  # the rules between routes do not apply
    update_dangers(world, ground, episode)
    show_paths(world, ground)


@kernel
def _command(world: World, ground: Ground, episode: AnyRecord, scene: AnyRecord) -> None:
    for who in range(len(world.bodies)):
        driver = world.drivers[who]
        mover = ground.movers[who]
        if driver.style == Style.WRECKED:
            accel = -mover.rss.brake_max
            turn = 0.0
        elif mover.walks:
            accel, turn = walk(ground, episode, driver, who)
        elif who != EGO or episode.action == AUTOPILOT:
            accel, turn = drive(world, ground, episode, who)
        else:
            accel, turn = _pursue(world, ground, episode.intent, scene)
        driver.accel, ground.plans[who].turn = accel, turn = within_own_limits(mover, accel, turn, TICK)
        if who != EGO or episode.shielded:
            driver.accel, ground.plans[who].turn = enforce(ground, who, accel, turn, driver.style <= Style.HARSH)
        if who == EGO:
            slowed = max(accel, -mover.speed / TICK) - max(driver.accel, -mover.speed / TICK)
            episode.interventions += slowed > NOTICEABLE_ACCEL or abs(ground.plans[who].turn - turn) > NOTICEABLE_TURN
    if episode.evades:
        evade_the_improper(world, ground, episode)


@kernel
def _pursue(world: World, ground: Ground, intent: AnyRecord, scene: AnyRecord) -> tuple[float, float]:
    """The semantic action as an acceleration, and as steering toward its lateral goal once that has waited its turn."""
    ego = world.bodies[EGO]
    driver = world.drivers[EGO]
    aim = driver.aim
    waits = intent.clock * TICK + 1e-9 < space.LATERAL_WAITS[intent.mixing]
    pursue(world, intent, scene)
    intent.clock += 1
    if waits:
        driver.aim = aim
    return driver.accel, turn_toward(world, ego, ground.movers[EGO], driver.aim)
