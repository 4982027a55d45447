"""An action's trajectory, for users to look at."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from duecare.actions import space
from duecare.actions.mask import goal_exists, on_road
from duecare.actions.paths import sample_path
from duecare.actions.scene import Scene
from duecare.actions.words import describe
from duecare.core.clock import TICK
from duecare.core.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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

    def plot(self, axes: "Sequence[Axes] | None" = None) -> "Sequence[Axes]":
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


def trajectory(action: int, scene: Scene, seconds: float = 10.0) -> Trajectory:
    """What `action` would do from `env.unwrapped.scene` if the other cars kept their speed."""
    if not 0 <= seconds < np.inf:
        raise InputError(f"expected a finite time of 0 or more, got {seconds}", field="seconds")
    lateral, goal, _, _ = space.decode(action)
    if not (on_road(scene, lateral) and goal_exists(scene, goal)):
        raise InputError(f"'{describe(action, scene)}' refers to something that is not there", field="action")
    time = np.arange(round(seconds / TICK) + 1) * TICK
    s, speed, accel, moved, lat_speed, lat_accel = sample_path(action, scene, time)
    return Trajectory(describe(action, scene), time, s, speed, accel, scene["ego"]["d"] + moved, lat_speed, lat_accel)
