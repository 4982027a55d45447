"""What one of our policies would do, in another form of action than its own.

The policy drives a copy of the worlds for one step. The answer is the action that comes nearest to that motion.
"""

import copy
import math

import numpy as np

from duecare.actions import space
from duecare.actions.goals import fastest_sideways, lateral_target, longitudinal_profile
from duecare.actions.mask import Mask, allows, safe_substitute
from duecare.actions.profiles import Profile, mean_accel
from duecare.actions.scene import Scene
from duecare.core.clock import TICK
from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Array
from duecare.envs.sim.continuous import STEERING_LAG
from duecare.envs.sim.simulator import Simulator
from duecare.envs.sim.state import AUTOPILOT, EGO

_PREVIEW_TICKS = 10
_PER_METRE_ASIDE = 10.0  # m/s² of mismatch that weigh as much, so the lane comes first
_PLAIN = 0.1  # m/s² by which the plain goal, the speed limit, may fit worse than another and still be chosen


def as_continuous(simulator: Simulator, codes: np.ndarray, ticks: int) -> np.ndarray:
    """For each world, the (along, across) that ends the step at the speeds at which `codes` would."""
    now = simulator.state.bodies[:, EGO]
    later, accel = _preview(simulator, codes, ticks)
    along = accel / np.where(accel > 0, now["rss"]["accel_max"], now["rss"]["brake_min"])
    kept = (1 - TICK / STEERING_LAG) ** ticks  # the share of the present lateral speed that outlasts the step
    lat_speed = (later.state.bodies["lat_speed"][:, EGO] - kept * now["lat_speed"]) / (1 - kept)
    across = lat_speed / [fastest_sideways(speed) for speed in now["speed"]]
    return np.clip(np.column_stack([along, across]), -1, 1).astype(np.float32)


def idm_as_semantic(simulator: Simulator) -> np.ndarray:
    """For each world, the allowed action that heads for MOBIL's lane at nearest to IDM's acceleration."""
    worlds = len(simulator.episodes)
    later, accel = _preview(simulator, np.full(worlds, AUTOPILOT), _PREVIEW_TICKS)
    aims = later.state.drivers["aim"][:, EGO].copy()
    actions = np.empty(worlds, np.int64)
    _nearest(simulator.scenes, simulator.masks, aims, accel, Profile.zeros(1), actions)
    return actions


def _preview(simulator: Simulator, codes: np.ndarray, ticks: int) -> tuple[Simulator, np.ndarray]:
    """A copy that has made the step, and the steady m/s² that gives each ego its speed, or its place if it stops."""
    later = copy.deepcopy(simulator)
    later.step(codes, ticks)
    before = simulator.state.bodies[:, EGO]
    after = later.state.bodies[:, EGO]
    seconds = np.maximum(later.episodes["ticks"] - simulator.episodes["ticks"], 1) * TICK
    to_stop = -(before["speed"] ** 2) / (2 * np.maximum(after["s"] - before["s"], 1e-6))
    return later, np.where(after["speed"] > 0, (after["speed"] - before["speed"]) / seconds, to_stop)


@kernel
def _nearest(
    scenes: Array[Scene],
    masks: Array[Mask],
    aims: np.ndarray,
    accels: np.ndarray,
    profiles: Array[Profile],
    actions: np.ndarray,
) -> None:
    profile = profiles[0]
    for index in range(len(scenes)):
        scene = scenes[index]
        least = math.inf
        actions[index] = safe_substitute(masks[index], scene, 0)
        for lateral in range(space.LATERALS):
            aside = _PER_METRE_ASIDE * abs(lateral_target(scene, lateral) - aims[index])
            for goal in range(space.FIRST_SPEED, space.LONGITUDINALS):
                for level in range(space.LEVELS):
                    action = space.join(lateral, goal, space.TOGETHER, level)
                    if aside - _PLAIN >= least or not allows(masks[index], action):
                        continue
                    longitudinal_profile(profile, scene, goal, lateral // space.LANE_POSITIONS, level, 0.0)
                    misfit = abs(mean_accel(profile, _PREVIEW_TICKS * TICK) - accels[index])
                    cost = aside + misfit - _PLAIN * (goal == space.AT_THE_LIMIT)
                    if cost < least:
                        least = cost
                        actions[index] = action
