"""The safe distances for floats or arrays, with `Params`."""

from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from duecare.core.errors import InputError
from duecare.core.jit.kernel import kernel
from duecare.rss.distances import lateral, opposite_direction, same_direction
from duecare.rss.params import Params, ParamsRecord, as_record


class _Distance(IntEnum):
    SAME = 0
    OPPOSITE = 1
    LATERAL = 2


def same_direction_distance(v_rear: ArrayLike, v_front: ArrayLike, p: Params, front: Params | None = None) -> Any:
    """The safe gap behind a car that drives the same way. `p` is the rear car's, and the front's unless given."""
    return _distances(_Distance.SAME, _speeds(v_rear, "v_rear"), _speeds(v_front, "v_front"), p, front)


def opposite_direction_distance(
    v_correct: ArrayLike, v_wrong: ArrayLike, p: Params, wrong: Params | None = None
) -> Any:
    """The safe gap between a car in its own lane and one coming the wrong way, whose speed may have either sign."""
    return _distances(_Distance.OPPOSITE, _speeds(v_correct, "v_correct"), _finite(v_wrong, "v_wrong"), p, wrong)


def lateral_distance(toward_a: ArrayLike, toward_b: ArrayLike, p: Params, other: Params | None = None) -> Any:
    """The safe gap between two cars' sides, given each one's lateral speed toward the other. The larger μ counts."""
    return _distances(_Distance.LATERAL, _finite(toward_a, "toward_a"), _finite(toward_b, "toward_b"), p, other)


def _finite(values: ArrayLike, name: str) -> np.ndarray:
    array = np.asarray(values, float)
    if not np.isfinite(array).all():
        raise InputError(f"expected finite speeds, got {array[~np.isfinite(array)][0]}", field=name)
    return array


def _speeds(values: ArrayLike, name: str) -> np.ndarray:
    array = _finite(values, name)
    if (array < 0).any():
        raise InputError(f"expected speeds of 0 or more, got {array.min()}", field=name)
    return array


def _distances(rule: _Distance, v_a: np.ndarray, v_b: np.ndarray, a: Params, b: Params | None) -> Any:
    v_a, v_b = np.broadcast_arrays(v_a, v_b)
    out = np.empty(v_a.size)
    _fill(rule.value, v_a.flatten(), v_b.flatten(), as_record(a), as_record(b or a), out)
    return out.reshape(v_a.shape) if v_a.ndim else float(out[0])


@kernel
def _fill(rule: int, v_a: np.ndarray, v_b: np.ndarray, a: ParamsRecord, b: ParamsRecord, out: np.ndarray) -> None:
    for i in range(len(out)):
        if rule == _Distance.SAME:
            out[i] = same_direction(v_a[i], v_b[i], a, b)
        elif rule == _Distance.OPPOSITE:
            out[i] = opposite_direction(v_a[i], v_b[i], a, b)
        else:
            out[i] = lateral(v_a[i], v_b[i], a, b)
