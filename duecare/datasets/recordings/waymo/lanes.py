"""Lanelets from bare centre lines: how they join, which run side by side, and how wide they are."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np
import shapely
from scipy.spatial import KDTree

from duecare.datasets.recordings.waymo.scene import CentreLine
from duecare.road.lane_map import Lanelet, distances_along, resampled

_SPACING = 1.0  # metres between the points that are compared
_JOINED = 0.3  # metres from a lane's end to its successor's start
_SHARPEST_JOINT = np.cos(np.radians(60))
_PARALLEL = np.cos(np.radians(12))
_BESIDE = (2.2, 5.0)  # metres between the centres of lanes that lie side by side
_SAME_LEVEL = 2.0  # metres
_WIDTH, _WIDTHS, _BICYCLE_WIDTH = 3.6, (2.6, 4.0), 1.5  # metres
_SHORTEST_PIECE = 4.0  # metres
_MOSTLY = 0.5
_JUNCTION_LENGTH, _JUNCTION_TURN = 50.0, np.cos(np.radians(35))


class Lanes:
    """The lanes that have a length, sampled evenly into one run of points. Plane vectors are complex."""

    def __init__(self, lines: Mapping[str, CentreLine], edges: list[np.ndarray]) -> None:
        self.lines = {name: line for name, line in lines.items() if has_length(line)}
        self.names = list(self.lines)
        samples = [_sampled(line.points) for line in self.lines.values()]
        ends = np.cumsum([0, *map(len, samples)])
        self.spans = {name: range(*span) for name, span in zip(self.names, pairwise(ends), strict=True)}
        self.owner = np.repeat(np.arange(len(samples)), np.diff(ends))
        points = np.concatenate(samples)
        self.place = points[:, :2] @ [1, 1j]
        self.height = points[:, 2]
        self.direction = np.exp(
            1j * np.angle(np.concatenate([np.gradient(self.place[s]) for s in self.spans.values()]))
        )
        self.exits = self._exits(lines)
        self.left, self.right, self.room = self._beside(points[:, :2], edges)

    def lanelets(self) -> dict[str, list[Lanelet]]:
        """The pieces of each lane, cut so that neighbours begin and end together. The first has the lane's id."""
        cuts = self._cuts()
        spans = {
            f"{name}.{index}" if index else name: (name, range(first, last + 1))
            for name in self.names
            for index, (first, last) in enumerate(pairwise(sorted(cuts[name])))
        }
        ids = list(spans)
        piece_at = np.zeros(len(self.place), int)
        for index, (_, span) in enumerate(spans.values()):
            piece_at[span] = index
        lefts, rights = (
            {own: _usual(piece_at, side[span], ids) for own, (_, span) in spans.items()}
            for side in (self.left, self.right)
        )
        pieces: dict[str, list[Lanelet]] = {name: [] for name in self.names}
        for index, (own, (name, span)) in enumerate(spans.items()):
            left, right = lefts[own], rights[own]
            pieces[name].append(
                replace(
                    self._shape(own, name, span),
                    successors=self.exits[name] if span[-1] == self.spans[name][-1] else (ids[index + 1],),
                    left_neighbour=left if left and rights[left] == own else None,
                    right_neighbour=right if right and lefts[right] == own else None,
                )
            )
        return pieces

    def _shape(self, own: str, name: str, span: range) -> Lanelet:
        line = self.lines[name]
        room = self.room[self.spans[name]]
        width = np.clip(np.median(room[np.isfinite(room)]), *_WIDTHS) if np.isfinite(room).any() else _WIDTH
        across = 0.5j * self.direction[span] * (_BICYCLE_WIDTH if line.for_bicycles else width)
        left, right = (
            np.column_stack([b.real, b.imag]) for b in (self.place[span] + across, self.place[span] - across)
        )
        heights = np.column_stack([self.height[span]] * 2) if self.height.any() else None
        lanelet = Lanelet(own, left, right, speed_limit=line.speed_limit, heights=heights)
        return replace(lanelet, use="bicycle") if line.for_bicycles else lanelet

    def _exits(self, lines: Mapping[str, CentreLine]) -> dict[str, tuple[str, ...]]:
        """As stated, or else the lanes that start where one ends. Links pass through lanes of one point."""
        first, last = (np.array([span[end] for span in self.spans.values()]) for end in (0, -1))
        exits = {}
        for name, end in zip(self.names, last, strict=True):
            if (stated := lines[name].exits) is None:
                meets = np.abs(self.place[first] - self.place[end]) < _JOINED
                meets &= (self.direction[first] / self.direction[end]).real > _SHARPEST_JOINT
                meets &= np.abs(self.height[first] - self.height[end]) < _SAME_LEVEL
                found = [self.names[index] for index in np.flatnonzero(meets)]
            else:
                found = list(stated)
                for way in found:
                    if way in lines and way not in self.lines:
                        found += [onward for onward in lines[way].exits or () if onward not in found]
            exits[name] = tuple(way for way in found if way in self.lines and way != name)
        return exits

    def _beside(self, plane: np.ndarray, edges: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Per point: the one abreast in the next lane to the left and to the right, or -1, and the room in metres."""
        pairs = KDTree(plane).query_pairs(_BESIDE[1], output_type="ndarray")
        own, other = np.concatenate([pairs, pairs[:, ::-1]]).T
        offset = (self.place[other] - self.place[own]) / self.direction[own]
        alike = (self.direction[other] / self.direction[own]).real
        for_cars = np.array([not line.for_bicycles for line in self.lines.values()])[self.owner]
        abreast = (np.abs(offset.real) < 0.75 * _SPACING) & (np.abs(offset.imag) > _BESIDE[0])
        abreast &= (np.abs(alike) > _PARALLEL) & for_cars[own] & for_cars[other]
        abreast &= (np.abs(self.height[own] - self.height[other]) < _SAME_LEVEL) & (
            self.owner[own] != self.owner[other]
        )
        own, other, offset, alike = (values[abreast] for values in (own, other, offset, alike))
        kerbs = shapely.MultiLineString([edge[:, :2] for edge in edges if len(edge) > 1])
        shapely.prepare(kerbs)
        free = ~shapely.intersects(kerbs, shapely.linestrings(np.stack([plane[own], plane[other]], axis=1)))
        room = np.full(len(plane), np.inf)
        np.minimum.at(room, own[free], np.abs(offset.imag[free]))
        allowed = np.array([[line.neighbours is None] * len(self.names) for line in self.lines.values()])
        number = {name: index for index, name in enumerate(self.names)}
        for index, line in enumerate(self.lines.values()):
            allowed[index, [number[name] for name in line.neighbours or () if name in number]] = True
        free &= (alike > 0) & allowed[self.owner[own], self.owner[other]]
        sides = np.full((2, len(plane)), -1)
        for side, sign in zip(sides, (1, -1), strict=True):
            found = np.flatnonzero(free & (sign * offset.imag > 0))
            found = found[np.argsort(np.abs(offset[found]))]
            points, nearest = np.unique(own[found], return_index=True)
            side[points] = other[found[nearest]]
        return sides[0], sides[1], room

    def _cuts(self) -> dict[str, set[int]]:
        """Each lane's ends, and the points abreast of a cut in the lane beside it."""
        cuts = {name: {span[0], span[-1]} for name, span in self.spans.items()}
        waiting = [point for own in cuts.values() for point in sorted(own)]
        for point in waiting:
            for other in self._abreast(point):
                name = self.names[self.owner[other]]
                if min(abs(other - cut) for cut in cuts[name]) * _SPACING >= _SHORTEST_PIECE and not self._turns(name):
                    cuts[name].add(other)
                    waiting.append(other)
        return cuts

    def _abreast(self, point: int) -> Iterator[int]:
        return (int(side[point]) for side in (self.left, self.right) if side[point] >= 0)

    def _turns(self, name: str) -> bool:
        """Whether it is a turn at a junction. That stays whole, so that its angle tells which way it goes."""
        span = self.spans[name]
        turned = (self.direction[span[-1]] / self.direction[span[0]]).real < _JUNCTION_TURN
        return turned and len(span) * _SPACING < _JUNCTION_LENGTH


def has_length(line: CentreLine) -> bool:
    return len(line.points) > 1 and distances_along(line.points[:, :2])[-1] > 0.01


def _sampled(points: np.ndarray) -> np.ndarray:
    along = distances_along(points[:, :2])
    plane = resampled(points[:, :2], _SPACING)
    return np.column_stack([plane, np.interp(np.linspace(0, along[-1], len(plane)), along, points[:, 2])])


def _usual(piece_at: np.ndarray, beside: np.ndarray, ids: list[str]) -> str | None:
    """The piece that most of these points are in."""
    counts = Counter(piece_at[beside[beside >= 0]].tolist()).most_common(1)
    return ids[counts[0][0]] if counts and counts[0][1] > _MOSTLY * len(beside) else None
