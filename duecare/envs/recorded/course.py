"""The ego's own line through a way: out of its true pose, and round what is parked."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from duecare.road.detour import Bounds, Drivable, Pin, clear_of, on_the_road, shifted, smoothest
from duecare.road.lane import Lane
from duecare.road.projection import project_rectangles
from duecare.road.route import Route
from duecare.road.sweep import SWING

_WITHIN_SIGHT = 9.0  # metres from the line, beyond which nothing parked can be in a detour's way
_IN_LANE = 0.25  # lane widths from a lane's centre, within which a standing car may be waiting and not parked
_QUEUE = 40.0  # metres before a stop line
_ASTRAY = 0.5  # metres beyond the centre of an outer lane
_EASING_SECONDS, _LEAST_EASING = 0.7, 3.5
_PLAY, _PLAY_AMONG_LANES = 0.7, 0.25  # metres from the centre that may be used to cut a corner
_ROUNDING = 5.0  # metres
_OUT_OF_LANE = 0.3  # metres of offset from which the ego takes room that may be another's


class Course(NamedTuple):
    """What the ego's line must suit. Places are in the world, in metres."""

    start: tuple[float, float, float]  # x, y and heading
    speed: float
    goal: np.ndarray | None  # (n, 2)
    parked: np.ndarray  # Rectangles
    berth: float  # the lateral safe distance to a standing car
    lat_brake: float  # m/s²
    drivable: Drivable
    crosses_lanes: bool  # the way itself goes from one of the map's lanes to another


class Line(NamedTuple):
    lane: Lane
    moved: Callable[[np.ndarray], np.ndarray]  # from s on the way's centre to s on this line
    detours: list[tuple[float, float]]  # from which s to which it leaves its lane


def lay_line(
    centre: Lane,
    course: Course,
    size: tuple[float, float],
    span: tuple[float, float],
    lanes: np.ndarray,
    lines: list[float],
) -> Line:
    """`span` is the s of the start and of the goal. `lanes` (samples, 2) are the lowest and highest on offer."""
    s = np.arange(len(centre.samples)) * centre.spacing
    pin = _pin(centre, course, span[0], lanes)
    obstacles = _in_the_way(centre, course, span, lanes, lines)
    bounds = Bounds(np.full(len(s), -np.inf), np.full(len(s), np.inf))
    reach = np.array(Route(centre, [(0.0, 1.0)]).sweep(s, size))
    if len(obstacles):
        berth = course.berth + SWING + reach.max(axis=0) - size[1] / 2
        bounds = clear_of(centre, obstacles, size, berth, course.drivable, pin)
    easing = max(_EASING_SECONDS * course.speed, _LEAST_EASING)
    offsets = smoothest(centre, bounds, easing, pin)
    changes = np.flatnonzero(np.diff(np.abs(offsets) > _OUT_OF_LANE, prepend=False, append=False))
    play = np.where(lanes[:, 0] < lanes[:, 1], _PLAY_AMONG_LANES, _PLAY)
    road = on_the_road(centre, reach, course.drivable)
    road.lowest[lanes[:, 0] != 0] = -np.inf  # those edges are of another lane
    road.highest[lanes[:, 1] != 0] = np.inf
    in_lane = _within(Bounds(offsets - play, offsets + play), bounds)
    offsets = smoothest(centre, _within(road, in_lane), 0.0, pin, rounding=max(easing, _ROUNDING))
    lane, along = shifted(centre, offsets)
    detours = [(along[first], along[end - 1]) for first, end in changes.reshape(-1, 2) if s[end - 1] > span[0]]
    return Line(lane, lambda at: at + np.interp(at, s, along - s), detours)


def _within(wanted: Bounds, firm: Bounds) -> Bounds:
    """As much of the `wanted` bounds as the `firm` ones allow."""
    middle = np.where(
        wanted.lowest > wanted.highest, (np.nan_to_num(wanted.lowest) + np.nan_to_num(wanted.highest)) / 2, np.nan
    )
    return Bounds(np.clip(np.fmin(wanted.lowest, middle), *firm), np.clip(np.fmax(wanted.highest, middle), *firm))


def _pin(centre: Lane, course: Course, s: float, lanes: np.ndarray) -> Pin | None:
    """None if the ego can start among parallel lanes as they are, and so may be in the middle of a lane change."""
    x, y, heading = course.start
    width = centre.samples["width"][0]
    here = complex(*centre.to_world(s))
    d = ((complex(x, y) - here) * np.exp(-1j * centre.heading(s))).imag
    askew = math.remainder(heading - centre.heading(s), math.tau)
    lowest, highest = lanes[min(max(round(s / centre.spacing), 0), len(lanes) - 1)]
    across = course.speed * math.sin(askew)
    settles_at = d + across * abs(across) / (2 * course.lat_brake)
    within = all(lowest * width - _ASTRAY < one < highest * width + _ASTRAY for one in (d, settles_at))
    if lowest < highest and within and abs(askew) < 0.2:
        return None
    lane = min(max(round(d / width), lowest), highest)
    bend = centre.heading(s + 0.5) - centre.heading(s - 0.5)
    offset = d - lane * width
    return Pin(s, offset, math.tan(min(max(askew, -1.0), 1.0)) * (1 - bend * offset))


def _in_the_way(
    centre: Lane, course: Course, span: tuple[float, float], lanes: np.ndarray, lines: list[float]
) -> np.ndarray:
    """The parked Rectangles that the line must clear, each moved across as if the lane next to it were lane 0.

    One that stands in the middle of a lane is left to the policy if there is another lane, and is not passed if it may
    be queueing.
    """
    at_rest = np.zeros(len(course.parked))
    boxes = project_rectangles(centre, course.parked, at_rest, at_rest)
    width = centre.samples["width"][0]
    lowest, highest = lanes[np.clip(np.round(boxes["s"] / centre.spacing).astype(int), 0, len(lanes) - 1)].T
    lane = np.clip(np.round(boxes["d"] / width), lowest, highest)
    aside = boxes["d"] - lane * width
    ahead = (boxes["s"] + boxes["half_length"] > span[0]) & (boxes["s"] - boxes["half_length"] < span[1])
    to_line = np.array(lines)[:, None] - boxes["s"]
    queueing = ((to_line > 0) & (to_line < _QUEUE)).any(axis=0) | (course.goal is None)
    between_lanes = (lowest * width < boxes["d"]) & (boxes["d"] < highest * width)
    in_lane = np.abs(aside) < _IN_LANE * width
    kept = ahead & (np.abs(aside) < _WITHIN_SIGHT) & ~between_lanes & ~(in_lane & (queueing | (lowest < highest)))
    obstacles = course.parked[kept].copy()
    heading = centre.heading(boxes["s"][kept])
    obstacles["x"] += lane[kept] * width * np.sin(heading)
    obstacles["y"] -= lane[kept] * width * np.cos(heading)
    return obstacles
