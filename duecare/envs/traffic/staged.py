"""Road users that follow the script of a scene, whatever RSS, their tyres or the others say."""

import math

from duecare.core.clock import TICK
from duecare.core.jit.kernel import kernel
from duecare.core.jit.leaving_out import left_out_for
from duecare.envs.sim.state import Episode, Motorway, World
from duecare.road.sweep import REAR_AXLE, SWING


@left_out_for(Motorway)
@kernel
def follow_script(world: World, episode: Episode, who: int) -> None:
    """Put the centre where the script has it on the next tick. The body trails it, and its box widens as it yaws."""
    body = world.bodies[who]
    driver = world.drivers[who]
    length = world.rectangles[who].length
    state = world.script[min(episode.ticks + 1, episode.script_rows - 1) * len(world.bodies) + who]
    across = abs(state.d - body.d)
    turned = abs(driver.yaw) + across / (REAR_AXLE * length)  # the most that one tick can turn it to
    yaw = min(turned, max(abs(driver.yaw), math.atan2(across, state.s - body.s)))
    extra_swing = max(math.sin(yaw) * length / 2 - SWING, 0.0)
    body.half_width += extra_swing - body.extra_swing
    body.extra_swing = extra_swing
    body.accel = (state.speed - body.speed) / TICK
    body.lat_accel = (state.lat_speed - body.lat_speed) / TICK
    body.s = state.s
    body.d = state.d
    body.speed = state.speed
    body.lat_speed = state.lat_speed
    driver.aim = state.d
