"""A camera's image boxes as objects of a log. Lifting is given the ego's motion and the map, and never the truth."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
import pandas as pd

from duecare.datasets.kinds import typical_sizes
from duecare.datasets.logs.ego_path import EgoPath, ego_path
from duecare.road.lane_map import LaneMap
from duecare.road.surface import Surface
from duecare.sensing.lifting import Camera, Ground, lift

EDGES = ["x1", "y1", "x2", "y2"]
# Standard deviations of the ground's height: metres, and metres per metre of range. A map leaves only the car's pitch.
_UNMAPPED = (0.1, 0.015)
_MAPPED = (0.05, 0.002)
_VERGE = 0.05  # more, per metre off the map's lanes
_surface_of = lru_cache(maxsize=1)(Surface)


def lifted(
    boxes: pd.DataFrame, step: np.ndarray, ego: pd.DataFrame, camera: Camera, lane_map: LaneMap | None
) -> pd.DataFrame:
    """`boxes` has EDGES and `kind`, and gets `x, y, heading, length, width`. `step` is each one's row of `ego`."""
    ground = ground_under(ego_path(ego), step, lane_map)
    bodies = lift(boxes[EDGES].to_numpy(float), typical_sizes(boxes["kind"]), camera, ground)
    x = bodies.position.real
    y = bodies.position.imag
    size = bodies.size
    return boxes.assign(x=x, y=y, heading=bodies.heading, length=size[:, 0], width=size[:, 1])


def ground_under(
    path: EgoPath, step: np.ndarray, lane_map: LaneMap | None
) -> Callable[[np.ndarray, np.ndarray], Ground]:
    """Where the map does not say, the ground is roughly level with the ego, and the road runs as the ego went on to."""

    def unmapped(rows: np.ndarray, position: np.ndarray) -> Ground:
        forward = path.forward[step[rows]]
        tangent = path.locate(step[rows], path.position[step[rows]] + position * forward)[2]
        spread = _UNMAPPED[0] + _UNMAPPED[1] * np.abs(position)
        return Ground(np.zeros(len(rows)), np.zeros(len(rows), complex), np.angle(tangent / forward), spread)

    if lane_map is None:
        return unmapped
    surface = _surface_of(lane_map)
    beneath = surface.at(path.position)

    def mapped(rows: np.ndarray, position: np.ndarray) -> Ground:
        at = step[rows]
        rough = unmapped(rows, position)
        forward = path.forward[at]
        tilt = beneath.slope[at]
        patch = surface.at(path.position[at] + position * forward)
        height = patch.height - beneath.height[at] - (position * forward * tilt.conjugate()).real
        spread = _MAPPED[0] + (_MAPPED[1] + _VERGE * beneath.off_road[at] / 10) * np.abs(position)
        spread += _VERGE * patch.off_road
        known = Ground(height, (patch.slope - tilt) / forward, np.angle(patch.direction / forward), spread)
        better = np.isfinite(height) & (spread < rough.spread)
        return Ground(*(np.where(better, a, b) for a, b in zip(known, rough, strict=True)))

    return mapped
