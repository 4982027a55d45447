"""Where a road user may go from here: along its lane, and on along the other lanes of the scene."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from duecare.core.units import Metres, PerMetre, Radians
from duecare.road.lane import Lane, pose_at, project
from duecare.rss.road_user import RoadUser, params_of, size_of

SAME_ROAD = 12.0  # metres across, within which lanes that run alike are lanes of one road
_ALIKE = 0.9  # the least cosine between lanes that run alike
_ALONG = 0.5  # the least cosine between a lane and one who follows it
_JOINED = 1.0  # metres by which the ends of two pieces of one lane may miss each other
_CORNERING = 4.0  # m/s² to expect of one who follows no lane


class Way(NamedTuple):
    """The path of a road user's centre, from where it is now. It runs straight on beyond its last point."""

    points: np.ndarray  # x + iy in the world
    headings: np.ndarray  # unwrapped
    width: Metres  # of the lane
    lane: Lane | None = None  # the one that it is on now
    direction: int = 1  # -1 against that lane
    bend: PerMetre = 0.0  # the sharpest within the last length of its body, positive to its left
    spread: PerMetre = 0.0  # how sharply it may turn off this way


class Prospect(NamedTuple):
    """All that is known of where a road user is going. The likeliest way is first."""

    ways: list[Way]
    priority: float
    lane_end: Metres = math.inf  # ahead, from where its ways are only guesses
    stop_line: Metres = math.inf  # ahead of its centre, at a light that is not green


def without_lane(user: RoadUser) -> Prospect:
    """It may turn either way, and nobody can count on it to give way."""
    sharpest = min(params_of(user).curvature_max, _CORNERING / max(user.speed, 0.1) ** 2) + abs(user.curvature)
    spread = 1e3 if user.kind == "pedestrian" else max(sharpest, 1e-6)
    return Prospect([Way(np.array([complex(user.x, user.y)]), np.array([user.heading]), 0.0, spread=spread)], math.inf)


def way_along(lane: Lane, user: RoadUser, metres: Metres) -> Way | None:
    """It keeps its place across the lane. None if it is crossing the lane, or is past the centre of a bend."""
    samples = lane.samples
    s, d = project(samples, lane.spacing, float(user.x), float(user.y), 0, len(samples))
    _, _, heading, width = pose_at(samples, lane.spacing, s, 0.0)
    along = math.cos(user.heading - heading)
    if abs(along) < _ALONG:
        return None
    direction = 1 if along > 0 else -1
    points, headings = _onward(lane, s, direction, 2 * metres, d * samples["width"])
    heading += math.pi * (direction < 0)
    points = np.concatenate([[complex(user.x, user.y)], points])
    headings = np.concatenate([[heading], headings])
    if (np.real(np.diff(points) * np.exp(-1j * headings[1:])) < 0).any():
        return None
    passed = np.clip(np.array([s, s - direction * size_of(user)[0]]) / lane.spacing, 0, len(samples) - 1).astype(int)
    bends = direction * np.diff(samples["heading"][max(passed.min() - 1, 0) : passed.max() + 2]) / lane.spacing
    return Way(points, headings, width, lane, direction, float(bends[np.abs(bends).argmax()]))


def on_lanes(user: RoadUser, lanes: Iterable[Lane], metres: Metres) -> Prospect:
    """For one who names its lane. `lanes` are all that the scene shows."""
    if user.lane is None or (way := way_along(user.lane, user, metres)) is None:
        return without_lane(user)
    ways = list(_continued(way, [lane for lane in lanes if lane is not user.lane], metres))
    return Prospect(ways, user.priority, _length(way) if _length(way) < metres else math.inf)


def _length(way: Way) -> Metres:
    return float(np.abs(np.diff(way.points)).sum())


def _continued(way: Way, lanes: list[Lane], metres: Metres) -> Iterator[Way]:
    """By each piece that joins its end, or else beside the nearest lane that goes on from there."""
    left = metres - _length(way)
    guides = [guide for lane in lanes if left > 0 and (guide := _guide(lane, way.points[-1], way.headings[-1], left))]
    if not guides:
        yield way
        return
    nearest = min(guide.apart for guide in guides)
    for guide in guides:
        if guide.apart <= nearest + _JOINED:
            headings = np.unwrap(np.concatenate([way.headings, guide.headings]))
            longer = way._replace(points=np.concatenate([way.points, guide.points]), headings=headings)
            yield from _continued(longer, [lane for lane in lanes if lane is not guide.lane], metres)


class _Guide(NamedTuple):
    lane: Lane
    apart: Metres
    points: np.ndarray
    headings: np.ndarray


def _guide(lane: Lane, end: complex, heading: Radians, metres: Metres) -> _Guide | None:
    s, d = project(lane.samples, lane.spacing, end.real, end.imag, 0, len(lane.samples))
    _, _, its_heading, width = pose_at(lane.samples, lane.spacing, s, 0.0)
    along = math.cos(heading - its_heading)
    if abs(along) < _ALIKE or abs(d * width) > SAME_ROAD or not -_JOINED < s < lane.length + _JOINED:
        return None
    points, headings = _onward(lane, s, 1 if along > 0 else -1, 2 * metres, np.full(len(lane.samples), d * width))
    return _Guide(lane, abs(d * width), points, headings) if len(points) else None


def _onward(lane: Lane, s: Metres, direction: int, metres: Metres, left: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The points and headings after `s`, moved `left` of each sample."""
    ahead = direction * (np.arange(len(lane.samples)) * lane.spacing - s)
    rows = np.flatnonzero((ahead > 0.05) & (ahead < metres + 2 * lane.spacing))[::direction]
    headings = lane.samples["heading"][rows]
    points = lane.samples["x"][rows] + 1j * (lane.samples["y"][rows] + left[rows] * np.exp(1j * headings))
    return points, headings + math.pi * (direction < 0)
