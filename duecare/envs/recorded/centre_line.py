"""The smooth centre of a way through a map, and where a start and a goal lie along it."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from duecare.road.lane import Lane, project
from duecare.road.lane_map import Lanelet, LaneMap, distances_along, resampled, smooth_lane
from duecare.road.wayfinding import RouteSegment, beside

_SLACK = 5.0  # metres by which a start or a goal may lie beyond its lanelet
_AS_NEAR = 1.0  # metres
_OVERLAP, _ELSEWHERE = 3.0, 25.0  # a line overlaps itself where it comes so near to a place so far along it
_LEAST_MARGIN = 3.0
_STEADY = 3.0  # metres over which a direction is taken, since a short lanelet may point anywhere


class CentreLine(NamedTuple):
    lane: Lane
    begins: np.ndarray  # the s at which each segment begins


def centre_line(lane_map: LaneMap, segments: Sequence[RouteSegment], width: float) -> CentreLine:
    """That of lane 0, in which the way ends."""
    lines = []
    for lane_number, run in groupby(segments, lambda segment: segment.lane):
        lines += _reference([lane_map[segment.lanelet] for segment in run], lane_number * width)
    lane = smooth_lane(np.concatenate(lines), width)
    along = distances_along(np.concatenate(lines))
    firsts = np.cumsum([0, *map(len, lines[:-1])])
    return CentreLine(lane, along[firsts] * lane.length / along[-1])


def lane_width(lane_map: LaneMap, way: Sequence[RouteSegment]) -> float:
    """Weighted toward the stretches that have neighbours, since it is also the distance from lane to lane."""
    names = [
        name
        for segment in way
        for name in (
            segment.lanelet,
            *beside(lane_map, segment.lanelet, 1)[:1],
            *beside(lane_map, segment.lanelet, -1)[:1],
        )
    ]
    widths = np.repeat([lane_map[name].width for name in names], [int(lane_map[name].length) + 1 for name in names])
    return max(float(np.median(widths)), 1.0)


def first_passing(lane: Lane, point: Sequence[float], beyond: float) -> float:
    """The s at which the lane first passes the point, from about s = `beyond` on. A lap passes it twice."""
    samples = np.flatnonzero(_as_near(lane, point, beyond - _SLACK, np.inf))
    return _near_sample(lane, point, samples[0], 12)


def last_passing(lane: Lane, points: np.ndarray, before: float) -> np.ndarray:
    """The s of each point of a shape, where the lane last passes it up to about s = `before`."""
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    sample = np.flatnonzero(_as_near(lane, middle, -np.inf, before + _SLACK))[-1]
    reach = 12 + int(np.ptp(points, axis=0).sum() / lane.spacing)
    return np.array([_near_sample(lane, point, sample, reach) for point in points])


def without_overlap(centre: CentreLine, start: float, goal: float) -> tuple[CentreLine, float]:
    """Cut short the ends that come round onto the way, as on a ring. Also returns the metres cut off its beginning."""
    lane = centre.lane
    points = lane.samples["x"] + 1j * lane.samples["y"]
    s = np.arange(len(points)) * lane.spacing
    outside = np.flatnonzero((s < start - _LEAST_MARGIN) | (s > goal + _LEAST_MARGIN))
    driven = np.flatnonzero((start - 2 * _LEAST_MARGIN <= s) & (s <= goal + 2 * _LEAST_MARGIN))
    near = np.abs(points[outside, None] - points[driven]) < _OVERLAP
    overlapping = outside[(near & (np.abs(s[outside, None] - s[driven]) > _ELSEWHERE)).any(axis=1)]
    if not len(overlapping):
        return centre, 0.0
    first = overlapping[s[overlapping] < start].max(initial=-1) + 1
    kept = points[first : overlapping[s[overlapping] > goal].min(initial=len(s))]
    cut = Lane(np.column_stack([kept.real, kept.imag]), lane.samples["width"][0])
    return CentreLine(cut, centre.begins - s[first]), float(s[first])


def _as_near(lane: Lane, point: Sequence[float], low: float, high: float) -> np.ndarray:
    s = np.arange(len(lane.samples)) * lane.spacing
    apart = np.hypot(lane.samples["x"] - point[0], lane.samples["y"] - point[1])
    apart[(s < low) | (s > high)] = np.inf
    return apart < apart.min() + _AS_NEAR


def _near_sample(lane: Lane, point: Sequence[float], sample: int, reach: int) -> float:
    x, y = map(float, point)
    return project(lane.samples, lane.spacing, x, y, int(sample) - reach, int(sample) + reach)[0]


def _reference(lanelets: list[Lanelet], offset: float) -> list[np.ndarray]:
    """For each of a chain of lanelets, the line from which its centre lies `offset` metres to the left."""
    centres = [resampled(lanelet.centre, 1.0) for lanelet in lanelets]
    points = np.concatenate(centres)
    along = gaussian_filter1d(np.gradient(points, axis=0), _STEADY, axis=0)
    points = points - offset * along[:, ::-1] * (-1, 1) / np.hypot(*along.T)[:, None]
    return np.split(points, np.cumsum([len(centre) for centre in centres[:-1]], dtype=int))
