"""One of the step loop's two ways to move: on open ground, in world coordinates, with a heading and a curvature.

`on_lanes.py` has the other, under the same three names: `start`, `command` and `advance`.
"""

from duecare.actions import space
from duecare.actions.scene import Scene
from duecare.core.clock import TICK
from duecare.core.jit.kernel import kernel
from duecare.envs.sim.continuous import is_continuous, wanted_accel, wanted_slope
from duecare.envs.sim.ego import NOTICEABLE_ACCEL, pursue
from duecare.envs.sim.open_ground.evasion import evade_the_improper
from duecare.envs.sim.open_ground.grip import within_limits
from duecare.envs.sim.open_ground.motion import find_collisions, move
from duecare.envs.sim.open_ground.routes import locate, turn_across, turn_toward
from duecare.envs.sim.open_ground.shield import NOTICEABLE_TURN, enforce, update_dangers
from duecare.envs.sim.open_ground.state import Ground
from duecare.envs.sim.reward import RewardTerm, Weights
from duecare.envs.sim.state import AUTOPILOT, EGO, Episode, Intent, Style, World, obeys_rss
from duecare.envs.traffic.giving_way import show_paths, takes_right_of_way
from duecare.envs.traffic.open_ground import drive
from duecare.envs.traffic.walkers import walk
from duecare.rss.unstructured.trajectory_sets import rectangle_patch


@kernel
def start(world: World, ground: Ground, episode: Episode) -> None:
    """Derive the rest of a world's state from its obstacles and movers."""
    site = ground.site[0]
    site.grip = episode.grip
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
    episode.routes = 1  # the rules between routes do not apply
    update_dangers(world, ground, episode)
    show_paths(world, ground)


@kernel
def command(world: World, ground: Ground, episode: Episode, scene: Scene) -> None:
    """Set each road user's acceleration and turn for this tick: what it wants, then what the shield leaves of that."""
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
        elif is_continuous(episode.action):
            accel = wanted_accel(world.bodies[EGO], episode.action)
            turn = turn_across(world, world.bodies[EGO], mover, wanted_slope(world.bodies[EGO], episode.action))
        else:
            accel, turn = _pursue(world, ground, episode.intent, scene)
        accel, turn = within_limits(mover, accel, turn, ground.site[0].grip)
        driver.accel = accel
        ground.plans[who].turn = turn
        if who != EGO or episode.shielded:
            driver.accel, ground.plans[who].turn = enforce(ground, who, accel, turn, obeys_rss(driver))
        if who == EGO:
            slowed = max(accel, -mover.speed / TICK) - max(driver.accel, -mover.speed / TICK)
            episode.interventions += slowed > NOTICEABLE_ACCEL or abs(ground.plans[who].turn - turn) > NOTICEABLE_TURN
    if episode.evades:
        evade_the_improper(world, ground, episode)


@kernel
def advance(world: World, ground: Ground, episode: Episode, weights: Weights) -> None:
    """Move everyone by one tick, and find the dangerous situations and the collisions that result."""
    for who in range(len(world.bodies)):
        move(world, ground, who)
    episode.ticks += 1
    update_dangers(world, ground, episode)
    show_paths(world, ground)
    find_collisions(world, ground, episode)
    if takes_right_of_way(ground):
        episode.rewards[RewardTerm.RULES.value] -= weights.give_way


@kernel
def _pursue(world: World, ground: Ground, intent: Intent, scene: Scene) -> tuple[float, float]:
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
