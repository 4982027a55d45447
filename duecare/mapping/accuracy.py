"""A map and poses on it, against the simulated truth.

GPS leaves a whole map a little out of place, which harms no car that finds itself by the map's own landmarks. So each
point is first carried into the true world by the rigid motion that best fits its nearest landmarks.
"""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from duecare.mapping.geometry import Dots, stacked, to_car
from duecare.mapping.landmarks import SAME, nearest, vote
from duecare.mapping.model import CrowdMap, centre_dots, mark_dots
from duecare.mapping.world import World

_NEAREST = 8  # landmarks


class Judge:
    """Measures a map, and poses on it, against the world in which its drives were simulated."""

    def __init__(self, made: CrowdMap, world: World) -> None:
        self.made = made
        self.world = world
        found = vote(made.landmarks, world.landmarks, 20.0)
        if found is None:
            raise ValueError("the map's landmarks are not those of this world")
        distance, index = nearest(made.landmarks.kind, made.landmarks.xyz + found.shift, world.landmarks)
        self._real = distance < 2 * SAME
        self._ours = made.landmarks.xyz[self._real]
        self._true = world.landmarks.xyz[index[self._real]]

    def carried(self, dots: np.ndarray) -> np.ndarray:
        """Dots in the map's frame, moved into the true world's."""
        near = KDTree(self._ours[:, :2]).query(dots[:, :2], min(_NEAREST, len(self._ours)))[1]
        ours = self._ours[near, :2] @ [1, 1j]
        true = self._true[near, :2] @ [1, 1j]
        turn = np.angle(np.sum((ours - ours.mean(axis=1, keepdims=True)).conj() * true, axis=1))
        place = true.mean(axis=1) + (dots[:, :2] @ [1, 1j] - ours.mean(axis=1)) * np.exp(1j * turn)
        rise = (self._true - self._ours)[near, 2].mean(axis=1)
        return np.column_stack([place.real, place.imag, dots[:, 2] + rise, dots[:, 3] + turn])

    def map_errors(self) -> dict[str, float]:
        """Metres, over every point of the map, and the share of the true lanes that it has."""
        true = stacked([centre_dots(lane) for lane in self.world.lanes.lanelets.values()])
        ours = self.carried(stacked([centre_dots(lane) for lane in self.made.lanes]))
        lanes = Dots(true, directed=True).offsets(ours)
        paint = Dots(self.world.marks, directed=False)
        marks = paint.offsets(self.carried(mark_dots(self.made.marks).dots))
        error, mark_error = (np.hypot(one.across, np.maximum(np.abs(one.along) - 1, 0)) for one in (lanes, marks))
        reach = np.array([paint.beside(true[lanes.nearest], side, 2.6, 0.2)[0] for side in (1, -1)])
        marked = np.isfinite(reach).all(axis=0)
        return {
            "lane_median": float(np.median(error)),
            "lane_p95": _p95(error),
            "marked_lane_p95": _p95(error[marked]),
            "mark_p95": _p95(mark_error),
            "height_p95": _p95(ours[:, 2] - true[lanes.nearest, 2]),
            "lanes_found": float(Dots(ours, directed=True).offsets(true).within(0.5).mean()),
            "false_landmarks": float(np.sum(~self._real)),
        }

    def pose_errors(self, results: Sequence[np.ndarray], truths: Sequence[np.ndarray]) -> dict[str, float]:
        """Over the frames that are not flagged as lost."""
        rows = stacked(results, 5)
        truth = stacked(truths)
        held = rows[:, 4] == 0
        errors = to_car(truth[held], self.carried(np.insert(rows[held, :3], 2, 0.0, axis=1)))
        return {
            "lateral_p95": _p95(errors[:, 1]),
            "lateral_max": float(np.abs(errors[:, 1]).max()) if held.any() else np.nan,
            "longitudinal_p95": _p95(errors[:, 0]),
            "lost_share": float(1 - held.mean()),
        }


def _p95(errors: np.ndarray) -> float:
    return float(np.percentile(np.abs(errors), 95)) if len(errors) else np.nan
