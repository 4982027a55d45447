"""What a world on open ground holds beyond the state of every world."""

from typing import NamedTuple

import numpy as np

from duecare.core.jit.kernel import record_dtype
from duecare.rss.unstructured.response import GROUND_DANGER, SCRATCH
from duecare.rss.unstructured.trajectory_sets import MOVER, PATCH, TRAJECTORIES

MOST_OBSTACLES, HAUNTS, PATH_POSES = 192, 96, 28

SITE = record_dtype(
    ("obstacles", PATCH, (MOST_OBSTACLES,)),
    ("obstacle_count", "i8"),
    ("haunts", "f8", (HAUNTS, 2)),  # the points that pedestrians walk between
    ("scratch", SCRATCH),
    ("probe", PATCH),  # scratch
    ("ghosts", MOVER, (2,)),  # scratch
)
PLAN = record_dtype(
    ("turn", "f8"),  # with DRIVER.accel, its command for this tick
    ("to_x", "f8"),  # where a pedestrian is going
    ("to_y", "f8"),
    ("sets_off", "i8"),  # the tick until which she lingers
    ("poses", PATCH, (PATH_POSES,)),  # where it is, and then where it means to be
    ("distances", "f8", (PATH_POSES,)),  # to each of those
    ("count", "i8"),
    ("following", "f8"),  # the metres that a driver has before the car that it follows
    ("waiting", "f8"),  # and before the place to wait for anyone else
    ("could_wait", "?"),  # it had room to stop there
)


class Ground(NamedTuple):
    """One world, or with a leading axis on every array, a batch of them."""

    site: np.ndarray  # SITE (1,)
    movers: np.ndarray  # MOVER (vehicles,)
    before: np.ndarray  # MOVER (vehicles,), one tick ago
    plans: np.ndarray  # PLAN (vehicles,)
    braking: np.ndarray  # TRAJECTORIES (vehicles,)
    dangers: np.ndarray  # GROUND_DANGER (vehicles, vehicles), the lower id first


def empty_ground(worlds: int, vehicles: int) -> Ground:
    each = (worlds, vehicles)
    return Ground(
        site=np.zeros((worlds, 1), SITE),
        movers=np.zeros(each, MOVER),
        before=np.zeros(each, MOVER),
        plans=np.zeros(each, PLAN),
        braking=np.zeros(each, TRAJECTORIES),
        dangers=np.zeros((*each, vehicles), GROUND_DANGER),
    )
