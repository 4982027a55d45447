"""A path beside a lane's centre: out of a pose that is not on it, and round whatever stands in the way.

A coarse search decides on which side each obstacle is passed. The path is then the smoothest one that keeps clear.
Offsets are in metres to the left of the centre, one for each sample of the lane, whose width must be constant.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from duecare.road.cheapest_path import cheapest_path
from duecare.road.lane import Lane
from duecare.road.projection import project_rectangles

_FARTHEST, _STEP = 6.0, 0.2  # metres: the offsets that the search tries
_OFFSETS = np.arange(-_FARTHEST, _FARTHEST + _STEP / 2, _STEP)
_MOST_STEPS = 2  # of those, from one sample to the next
# Costs per sample, where a metre of offset costs 1.
_PER_STEP, _TO_THE_RIGHT, _BLOCKED, _OFF_THE_ROAD = 0.5, 0.2, 100.0, 300.0
_KERB = 0.3  # metres by which a body may overhang the road
_DEEP = 0.4  # metres
_FIRM, _PINNED = 0.3, 1e4  # the weights of a bound and of a pin, beside that of smoothness
_LONGEST_STEP = 0.25  # metres
_ROUNDS = 40
_TOLERANCE = 0.02  # metres

Drivable = Callable[[np.ndarray, np.ndarray], np.ndarray]  # whether each world x, y is on the road


class Pin(NamedTuple):
    """A place that the path must go through."""

    s: float
    offset: float
    slope: float  # metres to the left per metre along the lane


class Bounds(NamedTuple):
    """The least and the greatest offset at each sample."""

    lowest: np.ndarray
    highest: np.ndarray


def clear_of(
    lane: Lane,
    obstacles: np.ndarray,
    size: tuple[float, float],
    berth: float | np.ndarray,
    drivable: Drivable | None = None,
    pin: Pin | None = None,
) -> Bounds:
    """Where the centre of a body of `size` can be, if it is to stay `berth` metres from each of the Rectangles.

    One that blocks the road sets no bound: there is nothing to do but wait behind it.
    """
    s = np.arange(len(lane.samples)) * lane.spacing
    at_rest = np.zeros(len(obstacles))
    boxes = project_rectangles(lane, obstacles, at_rest, at_rest)
    abreast = np.abs(s[:, None] - boxes["s"]) < boxes["half_length"] + size[0] / 2 + lane.spacing
    reach = boxes["half_width"] + size[1] / 2 + np.reshape(berth, (-1, 1))
    right = np.where(abreast, boxes["d"] - reach, np.inf)
    left = np.where(abreast, boxes["d"] + reach, -np.inf)
    way = np.zeros(len(s))
    if pin or ((right < 0) & (left > 0)).any():
        depth = np.minimum(_OFFSETS[:, None] - right[:, None], left[:, None] - _OFFSETS[:, None])
        costs = np.abs(_OFFSETS) + _TO_THE_RIGHT * (_OFFSETS < 0) + _BLOCKED * depth.max(axis=2, initial=0.0)
        if drivable:
            road = on_the_road(lane, np.full((2, len(s)), size[1] / 2 - _KERB), drivable)
            beyond = np.maximum(road.lowest[:, None] - _OFFSETS, _OFFSETS - road.highest[:, None])
            costs += _OFF_THE_ROAD * np.maximum(beyond, 0.0)
        if pin:
            costs[min(max(round(pin.s / lane.spacing), 0), len(s) - 1)] = 100 * _BLOCKED * np.abs(_OFFSETS - pin.offset)
        way = _cheapest_way(costs)
    blocks = (np.minimum(way[:, None] - right, left - way[:, None]) > np.reshape(berth, (-1, 1)) + _DEEP).any(axis=0)
    right[:, blocks] = np.inf
    left[:, blocks] = -np.inf
    on_the_right = boxes["d"] < way[:, None]
    lowest = np.where(on_the_right, left, -np.inf).max(axis=1, initial=-np.inf)
    highest = np.where(on_the_right, np.inf, right).min(axis=1, initial=np.inf)
    too_narrow = lowest > highest  # the middle is then the best that there is
    lowest[too_narrow] = highest[too_narrow] = (lowest[too_narrow] + highest[too_narrow]) / 2
    return Bounds(lowest, highest)


def on_the_road(lane: Lane, reach: np.ndarray, drivable: Drivable) -> Bounds:
    """Where a body stays on the road, if it has that `reach` (2, samples) to the right and to the left.

    Where the lane's own centre is off the road, nothing is known of the ground, and there are no bounds.
    """
    s = np.arange(len(lane.samples)) * lane.spacing
    inside = drivable(*lane.to_world(s[:, None], _OFFSETS / lane.samples["width"][0]))
    middle = len(_OFFSETS) // 2
    sides = (inside[:, middle::-1], inside[:, middle:])
    room = np.array([np.cumprod(side, axis=1).sum(axis=1) - 0.5 for side in sides]) * _STEP - reach
    room[:, ~inside[:, middle] | (room.sum(axis=0) < -2 * _KERB)] = np.inf
    return Bounds(-room[0], room[1])


def smoothest(lane: Lane, bounds: Bounds, easing: float, pin: Pin | None = None, rounding: float = 0.0) -> np.ndarray:
    """The offsets within `bounds` that stay nearest the centre, and leave it over some three times `easing` metres.

    The lane's own corners are cut in the same way, over `rounding` metres.
    """
    from scipy.linalg import solveh_banded  # slow to import

    count = len(lane.samples)
    if count < 3:
        return np.zeros(count)
    bends = np.gradient(lane.samples["heading"])[1:-1] * lane.spacing
    stiffness = (rounding / lane.spacing) ** 4
    bands = (stiffness + (easing / lane.spacing) ** 4) * _second_differences(count)
    bands[2] += 1.0
    pull = -stiffness * np.convolve(bends, [1, -2, 1])
    free = np.ones(count, bool)
    if pin:
        pinned = min(max(int(pin.s / lane.spacing), 0), count - 2) + np.arange(2)
        held = _PINNED * bands[2].max()
        bands[2, pinned] += held
        pull[pinned] += held * (pin.offset + pin.slope * (pinned * lane.spacing - pin.s))
        free[: pinned[1] + 2] = False  # it is too late to do anything about these
    weight = _FIRM * bands[2, free].max(initial=1.0)
    offsets = solveh_banded(bands, pull)
    for _ in range(_ROUNDS):  # Newton's method, damped, on a cost for each bound that is broken
        nearest = np.clip(offsets, *bounds)
        weights = weight * (free & (offsets != nearest))
        step = solveh_banded(bands + np.outer((0, 0, 1), weights), pull + weights * nearest) - offsets
        if np.abs(step).max() < _TOLERANCE:
            break
        offsets += step * min(1.0, _LONGEST_STEP / np.abs(step).max())
    return offsets


def shifted(lane: Lane, offsets: np.ndarray) -> tuple[Lane, np.ndarray]:
    """The lane along those offsets, and the s on it of each sample of the old one."""
    width = lane.samples["width"][0]
    points = np.column_stack(lane.to_world(np.arange(len(offsets)) * lane.spacing, offsets / width))
    along = np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(points, axis=0).T))])
    path = Lane(points, width)
    return path, along * path.length / along[-1]


def _second_differences(count: int) -> np.ndarray:
    """DᵀD for the matrix D that takes second differences, as the upper bands that SciPy wants."""
    rows = np.ones(count - 2)
    bands = np.zeros((3, count))
    bands[0, 2:] = rows
    bands[1, 1:] = np.convolve(rows, [-2, -2])
    bands[2] = np.convolve(rows, [1, 4, 1])
    return bands


def _cheapest_way(costs: np.ndarray) -> np.ndarray:
    """The offset at each sample, by dynamic programming over `costs` (samples, offsets)."""
    columns = np.arange(len(_OFFSETS))
    steps = np.abs(columns[:, None] - columns)
    moves = np.where(steps <= _MOST_STEPS, _PER_STEP * steps**2, np.inf)
    return _OFFSETS[cheapest_path(costs, moves)]
