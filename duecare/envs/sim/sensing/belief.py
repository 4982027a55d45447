"""The ego's belief: a World like the true one, whose other road users are where the sensor reports them.

The same kernels find its dangers, fill its box and sense its scene. Only the ego's command goes back to the true world,
where everyone moves, collides and is blamed.
"""

import numpy as np

from duecare.actions.scene import Scene
from duecare.core.jit.kernel import kernel
from duecare.envs.sim import on_lanes
from duecare.envs.sim.ego import needs_shield
from duecare.envs.sim.observation import observe_length
from duecare.envs.sim.priority import conflicts_to_mind
from duecare.envs.sim.sensing.reports import change_weather, report_ghost, report_road_user
from duecare.envs.sim.sensing.state import Senses, SensorModel
from duecare.envs.sim.shield import update_boxes
from duecare.envs.sim.state import AUTOPILOT, EGO, Episode, Style, World, is_simulated
from duecare.envs.traffic.drivers import drive
from duecare.envs.traffic.replay import set_aside
from duecare.rss.geometry import cleared, lead_over, to_zone
from duecare.rss.response import NOBODY


@kernel
def start(belief: World, senses: Senses) -> None:
    """Forget all that was seen."""
    for who in range(len(belief.bodies)):
        belief.reaches[who].id = who
        senses.targets[who].exists = senses.targets[who].reported = False
    belief.first_danger[:] = NOBODY


@kernel
def perceive(world: World, belief: World, senses: Senses, model: SensorModel, episode: Episode) -> None:
    """Take in this tick's report, and work out the ego's box from it. What is missed is forgotten."""
    change_weather(senses.sensor[0], model, episode)
    belief.before[EGO] = world.before[EGO]
    belief.bodies[EGO] = world.bodies[EGO]
    belief.drivers[EGO] = world.drivers[EGO]
    belief.rectangles[EGO] = world.rectangles[EGO]
    for who in range(1, len(belief.bodies)):
        target = senses.targets[who]
        was_reported = target.reported
        belief.before[who] = belief.bodies[who]
        if who < len(world.bodies):
            target.reported = report_road_user(world, belief, senses, model, episode.ticks, who)
        else:
            target.reported = report_ghost(world, belief, senses, model, episode, who)
        target.margin = model.margin if target.reported and _is_in_the_lane(belief, episode, who) else 0.0
        belief.bodies[who].half_length += target.margin
        if not target.reported:
            set_aside(belief.bodies[who])
            belief.drivers[who].style = Style.GONE
        if not (was_reported and target.reported):  # it has no last safe state
            belief.before[who] = belief.bodies[who]
    true_dangers = episode.dangers
    update_boxes(belief, episode)
    episode.dangers = true_dangers


@kernel
def command(world: World, belief: World, senses: Senses, episode: Episode, scene: Scene) -> None:
    """Set everyone's accelerations for this tick: the others' on the truth, and the ego's on its belief."""
    _hand_over(belief, world)
    on_lanes.command_traffic(world, episode, False)
    if episode.action == AUTOPILOT and is_simulated(world.drivers[EGO]):
        for rank in range(len(belief.reaches)):
            if belief.reaches[rank].id == EGO:
                drive(belief, episode, rank)
    on_lanes.command_ego(belief, episode, scene)
    _hand_over(belief, world)
    sensor = senses.sensor[0]
    sensor.lapses += needs_shield(world)
    sensor.false_alarms += belief.boxes[EGO].accel_max < 0 <= world.boxes[EGO].accel_max


@kernel
def show_lengths(observation: np.ndarray, scene: Scene, senses: Senses) -> None:
    """The margin lengthens a body in the belief, but a policy must not take every car for a train."""
    for slot in range(scene.count):
        car = scene.cars[slot]
        observe_length(observation, slot, car.half_length - senses.targets[car.id].margin)


@kernel
def _is_in_the_lane(belief: World, episode: Episode, who: int) -> bool:
    """Whether a safe distance along the lane lies between them: on the ego's route, or ahead where two merge."""
    ego = belief.bodies[EGO]
    other = belief.bodies[who]
    if other.route == ego.route:
        return True
    for index in conflicts_to_mind(belief, episode, EGO, who):
        conflict = belief.conflicts[index]
        inside = conflict.shared and to_zone(other, conflict.theirs) < 0 and not cleared(other, conflict.theirs)
        if inside and to_zone(ego, conflict.mine) < 0 and lead_over(other, conflict.theirs, ego) > 0:
            return True
    return False


@kernel
def _hand_over(belief: World, world: World) -> None:
    """Give the true ego its believed driver's command and plans. What it is blamed by stays true."""
    driver = world.drivers[EGO]
    blind_at = driver.blind_at
    careless_until = driver.careless_until
    world.drivers[EGO] = belief.drivers[EGO]
    driver.blind_at = blind_at
    driver.careless_until = careless_until
    if driver.plan.leader >= len(world.bodies):  # a ghost
        driver.plan.leader = NOBODY
