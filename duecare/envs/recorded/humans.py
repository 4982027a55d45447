"""How the recorded drivers drove, in the measures that an evaluation takes of the ego."""

import numpy as np
from scipy.signal import savgol_filter

from duecare.core.clock import TICK
from duecare.envs.recorded.tasks import Task
from duecare.road.lane import Lane
from duecare.road.projection import project_rectangles

HUMAN_TOTALS = ("human_ticks", "human_distance", "human_accel_squares", "human_jerk_squares")
_WINDOW = 11  # ticks over which speeds are smoothed, or noise would pass for jerk
_ASKEW = 0.6
_LANES_ASIDE = 1.5


def human_totals(task: Task, lane: Lane, times: np.ndarray) -> dict[str, float]:
    """Of the replaced car; for a planning problem, whose own driver is not in the file, of those around."""
    totals = np.zeros(len(HUMAN_TOTALS))
    for track in [task.replaced] if task.replaced else task.others:
        one = track.sample(times)
        if len(one.ticks) < _WINDOW or track.role == "pedestrian" or not np.hypot(one.vx, one.vy).any():
            continue
        boxes = project_rectangles(lane, one.rectangles, one.vx, one.vy)
        around = (np.abs(boxes["askew"]) < _ASKEW) & (np.abs(boxes["d"]) < _LANES_ASIDE * lane.samples["width"][0])
        speeds = np.stack([boxes["vs"], boxes["vd"]])
        accel, jerk = ((savgol_filter(speeds, _WINDOW, 2, order, TICK) ** 2).sum(axis=0) for order in (1, 2))
        totals += np.stack([np.ones(len(boxes)), boxes["vs"] * TICK, accel, jerk]) @ (around | bool(task.replaced))
    return dict(zip(HUMAN_TOTALS, totals.tolist(), strict=True))
