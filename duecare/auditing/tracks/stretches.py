"""Each road user on its route. A segment is the part of a track between two changes of lane."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from duecare.auditing.tracks.routes import MOST_TURN, MapRoute, Routes
from duecare.auditing.tracks.samples import Samples
from duecare.core.jit.records import Array
from duecare.road.map_matching import OFF_MAP
from duecare.road.projection import Projected, project_rectangles
from duecare.road.rectangles import Rectangle

_ALIGNED = 0.3  # radians
_IN_LANE = 4.0  # the matcher's cost of a pose that is 2 m off a lane's centre line


@dataclass(frozen=True)
class Segment:
    """The shifts are added to the route's s and d, so that neither jumps at a change of lane."""

    route: MapRoute
    s_shift: float
    d_shift: float

    def project(self, samples: Samples, rectangles: Array[Rectangle], which: np.ndarray) -> Array[Projected]:
        boxes = project_rectangles(self.route.lane, rectangles[which], samples["vx"][which], samples["vy"][which])
        boxes["s"] += self.s_shift
        boxes["d"] += self.d_shift
        return boxes


@dataclass(frozen=True)
class Placement:
    """The arrays are per sample. One who is off the map keeps its last route, or borrows the nearest."""

    routes: Routes
    segments: list[Segment]
    segment: np.ndarray
    boxes: Array[Projected]  # on its own segment
    on_route: np.ndarray
    wrong_way: np.ndarray


def place_on_routes(routes: Routes, samples: Samples, rectangles: Array[Rectangle], on_foot: np.ndarray) -> Placement:
    count = len(rectangles)
    placed = Placement(routes, [], np.zeros(count, int), Projected.zeros(count), *np.zeros((2, count), bool))
    for whole in np.split(np.arange(count), np.flatnonzero(np.diff(samples.stretch)) + 1):
        poses = [rectangles[name][whole] for name in ("x", "y", "heading")]
        runs: list[tuple[int, list[str]]] = []
        if not on_foot[whole[0]]:
            runs, placed.on_route[whole], placed.wrong_way[whole] = _matched(routes, *poses)
        runs = runs or [(0, [routes.matcher.nearest(*poses[:2])])]
        starts = [0, *(start for start, _ in runs[1:]), len(whole)]
        for (start, end), (_, chain) in zip(pairwise(starts), runs, strict=True):
            segment = Segment(routes.through(chain), 0.0, 0.0)
            part = whole[start:end]
            if start:
                old, new = (one.project(samples, rectangles, part[:1])[0] for one in (placed.segments[-1], segment))
                segment = Segment(segment.route, old["s"] - new["s"], old["d"] - new["d"])
            placed.segment[part] = len(placed.segments)
            placed.boxes[part] = segment.project(samples, rectangles, part)
            placed.segments.append(segment)
            boxes = placed.boxes[part]  # a route runs straight on where the map ends
            follows = (np.abs(boxes["d"] - segment.d_shift) < segment.route.width) & (
                np.abs(np.sin(boxes["askew"])) < _ALIGNED
            )
            placed.on_route[part] |= follows & ~on_foot[part]
    return placed


def lane_columns(boxes: Array[Projected]) -> dict[str, np.ndarray]:
    """Speeds are true ones, which unlike the rate of s do not depend on the lane that they are measured in."""
    columns = {name: boxes[name] for name in ("s", "d", "vd", "askew")}
    return columns | {"vs": boxes["along"], "s_extent": 2 * boxes["half_length"], "d_extent": 2 * boxes["half_width"]}


def _matched(
    routes: Routes, x: np.ndarray, y: np.ndarray, heading: np.ndarray
) -> tuple[list[tuple[int, list[str]]], np.ndarray, np.ndarray]:
    """Each segment's first sample and lanelets; and per sample, whether it is on a lanelet, and the wrong way."""
    matcher = routes.matcher
    fit, turned_fit = (matcher.costs(x, y, way)[1].min(axis=1, initial=np.inf) for way in (heading, heading + np.pi))
    wrong_way = turned_fit < np.minimum(fit, _IN_LANE)
    if wrong_way.all():  # its route is that of a film of it run backward
        matched = matcher.match(x[::-1], y[::-1], heading[::-1] + np.pi)
        runs = [(len(x) - run.stop, chain) for run, chain in matcher.chains(matched)[::-1]]
        return runs, matched[::-1] != OFF_MAP, wrong_way
    matched = matcher.match(x, y, heading)
    runs = []
    for run, chain in matcher.chains(matched):
        runs.append((run.start, list[str]()))
        at = run.start
        turned = 0.0
        for name in chain:
            visits = np.flatnonzero(matched[at : run.stop] == matcher.number[name])
            at = at + (visits[0] if len(visits) else 0)
            turned = turned + routes.map[name].turn
            if at > runs[-1][0] and (name in runs[-1][1] or abs(turned) > MOST_TURN):  # once round is a segment
                runs.append((at, runs[-1][1][-1:]))
                turned = routes.map[name].turn + routes.map[runs[-1][1][0]].turn
            runs[-1][1].append(name)
    return runs, matched != OFF_MAP, wrong_way
