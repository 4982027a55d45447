"""An action's trajectory, for users to look at."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from duecare.actions import space
from duecare.actions.goals import lateral_profile, lateral_target, longitudinal_profile
from duecare.actions.mask import MASK, allows, fill_mask
from duecare.actions.profiles import PROFILE, state_at
from duecare.actions.words import describe
from duecare.core.clock import TICK
from duecare.core.errors import InputError
from duecare.core.kernel import Record


@dataclass(frozen=True)
class Trajectory:
    """Arrays over time, in the lane coordinates of the ego's route. `s` counts from where the ego is now."""

    words: str
    time: np.ndarray
    s: np.ndarray
    speed: np.ndarray
    accel: np.ndarray
    d: np.ndarray  # metres left of the centre of lane 0
    lat_speed: np.ndarray
    lat_accel: np.ndarray

    def plot(self, axes: Any = None) -> Any:
        """Draw the path, with a dot each second, and the speed. Pass the returned pair of axes to add another."""
        if axes is None:
            import matplotlib.pyplot as plt

            _, axes = plt.subplots(2, layout="constrained", figsize=(8, 5))
        axes[0].plot(self.s, self.d, marker=".", markevery=round(1 / TICK), label=self.words)
        axes[0].set(xlabel="along the road (m)", ylabel="to the left (m)")
        axes[0].legend(fontsize="small", loc="lower left", bbox_to_anchor=(0, 1), frameon=False)
        axes[1].plot(self.time, self.speed)
        axes[1].set(xlabel="time (s)", ylabel="speed (m/s)")
        return axes


def trajectory(action: int, scene: Record, seconds: float = 10.0) -> Trajectory:
    """What `action` would do from `env.unwrapped.scene` if the other cars kept their speed."""
    lateral, goal, mixing, level = space.decode(action)
    along, across = np.zeros(2, PROFILE)
    mask = np.zeros(1, MASK)[0]
    fill_mask(mask, scene, False, along)
    if not allows(mask, action):
        raise InputError(f"'{describe(action, scene)}' refers to something that is not there", field="action")
    lane = lateral // space.LANE_POSITIONS
    longitudinal_profile(along, scene, goal, lane, level, space.LONGITUDINAL_WAITS[mixing])
    lateral_profile(across, scene, lateral_target(scene, lateral), level, space.LATERAL_WAITS[mixing])
    time = np.arange(round(seconds / TICK) + 1) * TICK
    s, speed, accel = np.array([state_at(along, moment) for moment in time]).T
    moved, lat_speed, lat_accel = np.array([state_at(across, moment) for moment in time]).T
    return Trajectory(describe(action, scene), time, s, speed, accel, scene["ego"]["d"] + moved, lat_speed, lat_accel)
