"""Where actions lead, sampled in time. The lateral half goes only as far as the longitudinal half lets a car steer."""

from typing import NamedTuple

import numpy as np

from duecare.actions import space
from duecare.actions.goals import lateral_rate, lateral_target, longitudinal_profile, sideways_profile
from duecare.actions.profiles import Profile, state_at
from duecare.actions.scene import Scene
from duecare.core.clock import TICK
from duecare.core.jit.kernel import kernel
from duecare.core.units import Metres, MetresPerSecond, Radians, Seconds
from duecare.road.steering import Bicycle, drivable, yaw_after


class Waypoint(NamedTuple):
    """The ego on an action's path. Time and positions count from the scene."""

    time: Seconds
    onward: Metres
    speed: MetresPerSecond
    across: Metres
    lat_speed: MetresPerSecond
    yaw: Radians


@kernel
def first_waypoint(scene: Scene) -> Waypoint:
    """The ego as it is now."""
    return Waypoint(0.0, 0.0, scene.ego.speed, 0.0, scene.ego.lat_speed, scene.yaw)


@kernel
def next_waypoint(
    last: Waypoint,
    time: Seconds,
    along: Profile,
    scene: Scene,
    target: Metres,
    level: int,
    wait: Seconds,
    scratch: Profile,
) -> Waypoint:
    """Follow `along` until `time`, and steer for d = `target` once `wait` is over.

    As in the simulator, the lateral profile is worked out afresh, and the steering then allows what it allows.
    """
    onward, speed, _ = state_at(along, time)
    step = max(onward - last.onward, 0.0)
    offset = target - scene.ego.d - last.across
    sideways_profile(scratch, offset, last.lat_speed, last.speed, lateral_rate(scene, level), wait - last.time)
    seconds = time - last.time
    across, lat_speed, lat_accel = state_at(scratch, seconds)
    cruising = lat_accel == 0 and seconds < scratch.time
    if cruising and seconds < 2 * TICK:  # its top lateral speed changes evenly, and not tick by tick
        across = (last.lat_speed + lat_speed) / 2 * seconds
    bicycle = Bicycle(scene.axle, scene.lock, scene.steepest)
    across, lat_speed = drivable(bicycle, last.yaw, across, lat_speed, step, max(speed, 0.0))
    return Waypoint(
        time, onward, speed, last.across + across, lat_speed, yaw_after(bicycle, last.yaw, across, step, 0.0)
    )


def sample_path(action: int, scene: Scene, time: np.ndarray, elapsed: float = 0.0) -> np.ndarray:
    """Position, speed and acceleration along the lane and then across it, of shape (6, len(time)).

    `time` rises, in seconds. Positions count from where the ego is. `elapsed` is how long the action has been held,
    which shortens its waits. The lateral acceleration is the mean over the next tick.
    """
    states = np.empty((6, len(time)))
    _sample(states, int(action), scene, time, float(elapsed), Profile.blank(), Profile.blank())
    return states


@kernel
def _sample(
    states: np.ndarray, action: int, scene: Scene, time: np.ndarray, elapsed: float, along: Profile, scratch: Profile
) -> None:
    lateral, goal, mixing, level = space.split(action)
    lane = lateral // space.LANE_POSITIONS
    longitudinal_profile(along, scene, goal, lane, level, max(space.LONGITUDINAL_WAITS[mixing] - elapsed, 0.0))
    target = lateral_target(scene, lateral)
    wait = space.LATERAL_WAITS[mixing] - elapsed
    point = first_waypoint(scene)
    for at in range(len(time)):
        while point.time < time[at] - 1e-9:
            point = next_waypoint(point, min(point.time + TICK, time[at]), along, scene, target, level, wait, scratch)
        later = next_waypoint(point, point.time + TICK, along, scene, target, level, wait, scratch)
        states[0, at], states[1, at], states[2, at] = state_at(along, time[at])
        states[3, at] = point.across
        states[4, at] = point.lat_speed
        states[5, at] = (later.lat_speed - point.lat_speed) / TICK
