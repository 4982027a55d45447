"""Where actions lead, sampled in time."""

import numpy as np

from duecare.actions import space
from duecare.actions.goals import lateral_profile, lateral_target, longitudinal_profile
from duecare.actions.profiles import Profile, state_at
from duecare.actions.scene import Scene
from duecare.core.jit.kernel import kernel


def sample_path(action: int, scene: Scene, time: np.ndarray, elapsed: float = 0.0) -> np.ndarray:
    """Position, speed and acceleration along the lane and then across it, of shape (6, len(time)).

    Positions count from where the ego is. `elapsed` is how long the action has been held, which shortens its waits.
    """
    states = np.empty((6, len(time)))
    _sample(states, int(action), scene, time, float(elapsed), Profile.blank())
    return states


@kernel
def _sample(states: np.ndarray, action: int, scene: Scene, time: np.ndarray, elapsed: float, profile: Profile) -> None:
    lateral, goal, mixing, level = space.split(action)
    lane = lateral // space.LANE_POSITIONS
    longitudinal_profile(profile, scene, goal, lane, level, max(space.LONGITUDINAL_WAITS[mixing] - elapsed, 0.0))
    for at in range(len(time)):
        states[0, at], states[1, at], states[2, at] = state_at(profile, time[at])
    target = lateral_target(scene, lateral)
    lateral_profile(profile, scene, target, level, max(space.LATERAL_WAITS[mixing] - elapsed, 0.0))
    for at in range(len(time)):
        states[3, at], states[4, at], states[5, at] = state_at(profile, time[at])
