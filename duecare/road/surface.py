"""A map's road surface: how high it is, how it slopes, and which way the lanes run. Points are complex, x + iy."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from duecare.road.lane_map import Lanelet, LaneMap, distances_along

_SPACING = 1.0  # metres
_SLOPE_OVER = 5  # samples to either side; surveyed heights are too rough to difference one by one


class Patch(NamedTuple):
    """The plane of the nearest lane, at each of some points."""

    height: np.ndarray  # NaN where the map has no heights
    slope: np.ndarray  # the rise per metre in x, plus i times that in y
    direction: np.ndarray  # unit vector
    off_road: np.ndarray  # metres beyond the lane's edge


class Surface:
    """The height and slope of a map's lanes, in the map's frame, in metres."""

    def __init__(self, lane_map: LaneMap) -> None:
        lanes = [one for one in lane_map.lanelets.values() if one.use != "footpath"] or lane_map.lanelets.values()
        columns = map(np.concatenate, zip(*map(_samples, lanes), strict=True))
        self._centre, self._height, self._slope, self._direction, self._half_width = columns
        self._tree = KDTree(np.column_stack([self._centre.real, self._centre.imag]))

    def at(self, points: np.ndarray) -> Patch:
        apart, near = self._tree.query(np.column_stack([points.real, points.imag]))
        slope = self._slope[near]
        half_width = self._half_width[near]
        on_lane = (points - self._centre[near]) * half_width / np.maximum(apart, half_width)  # level beyond it
        height = self._height[near] + (on_lane * slope.conjugate()).real
        return Patch(height, slope, self._direction[near], np.maximum(apart - half_width, 0))


def _samples(one: Lanelet) -> tuple[np.ndarray, ...]:
    along = distances_along(one.centre)
    at = np.linspace(0, along[-1], round(along[-1] / _SPACING) + 2)
    left, right = (np.interp(at, along, bound @ (1, 1j)) for bound in (one.left, one.right))
    heights = np.full((len(along), 2), np.nan) if one.heights is None else one.heights
    left_z, right_z = (np.interp(at, along, column) for column in heights.T)
    centre = (left + right) / 2
    height = (left_z + right_z) / 2
    width = np.maximum(np.abs(left - right), _SPACING)
    behind, ahead = (np.clip(np.arange(len(at)) + step, 0, len(at) - 1) for step in (-_SLOPE_OVER, _SLOPE_OVER))
    direction = np.exp(1j * np.angle(np.gradient(centre)))
    slope = (height[ahead] - height[behind]) / (at[ahead] - at[behind]) + 1j * (left_z - right_z) / width
    return centre, height, np.nan_to_num(slope) * direction, direction, width / 2
