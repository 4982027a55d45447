"""`check` for many scenes at once, as arrays, on a straight road."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from duecare.core.errors import InputError
from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Array
from duecare.rss.params import Params, ParamsRecord, as_record
from duecare.rss.response import Box, Danger, begin_danger, open_box, respond
from duecare.rss.road_user import on_straight_road
from duecare.rss.situation import Body, dangerous

_COLUMNS = ("x", "y", "speed", "heading", "length", "width")


class AllowedBatch(NamedTuple):
    """The values of `Allowed`, one per scene. `dangerous` is (scenes, others)."""

    accel_min: np.ndarray
    accel_max: np.ndarray
    left_max: np.ndarray
    right_max: np.ndarray
    dangerous: np.ndarray


def check_batch(scenes: ArrayLike, p: Params, others: Params | None = None) -> AllowedBatch:
    """`scenes` is (scenes, cars, 6): x, y, speed, heading, length, width. Car 0 is the ego, whose parameters are `p`.

    The road runs along x. As in `check`, no scene has a past. No car is in a lane that runs against it.
    """
    cars = np.ascontiguousarray(scenes, float)
    if cars.ndim != 3 or cars.shape[1] < 1 or cars.shape[2] != len(_COLUMNS):
        raise InputError(f"expected shape (scenes, cars, 6), got {cars.shape}", field="scenes")
    boxes = Box.zeros(len(cars))
    near = np.empty((len(cars), cars.shape[1] - 1), bool)
    scratch = Body.zeros(2), Danger.blank()
    scene, car, column = _check_all(cars, as_record(p), as_record(others or p), *scratch, boxes, near)
    if scene >= 0:
        problem = f"expected finite numbers, and no negative speed or size, got {cars[scene, car, column]}"
        raise InputError(f"{problem} for car {car} of scene {scene}", field=_COLUMNS[column])
    most = boxes["accel_max"]
    left = boxes["left_max"]
    right = boxes["right_max"]
    # Braking that is owed is always allowed, even where it is harder than the ego's own limits.
    least = np.minimum(boxes["accel_min"], most)
    left_max = np.where(left < right, left, np.maximum(left, -right))
    right_max = np.where(left < right, np.maximum(right, -left), right)
    return AllowedBatch(least, most, left_max, right_max, near)


@kernel
def _check_all(
    cars: np.ndarray,
    mine: ParamsRecord,
    theirs: ParamsRecord,
    pair: Array[Body],
    danger: Danger,
    boxes: Array[Box],
    near: np.ndarray,
) -> tuple[int, int, int]:
    """Returns where the first unusable number is, or -1."""
    me = pair[0]
    other = pair[1]
    for scene in range(len(cars)):
        open_box(boxes[scene], mine)
        for car in range(cars.shape[1]):
            row = cars[scene, car]
            for column in range(len(_COLUMNS)):
                if not math.isfinite(row[column]) or (column in (2, 4, 5) and row[column] < 0):
                    return scene, car, column
            if car == 0:
                on_straight_road(me, row, mine, car)
                continue
            on_straight_road(other, row, theirs, car)
            near[scene, car - 1] = dangerous(me, other)
            if near[scene, car - 1]:
                begin_danger(danger, me, other)
                respond(boxes[scene], danger.a, me, car - 1)
    return -1, -1, -1
