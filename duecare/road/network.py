"""A road is a set of routes, packed into arrays for kernels, with an outline for drawing."""

from collections.abc import Sequence
from typing import Literal, NamedTuple, cast

import numpy as np

from duecare.core.jit.records import Array, T
from duecare.road.conflicts import find_conflicts
from duecare.road.lines import NO_LIGHT, LineRecord
from duecare.road.rectangles import Rectangle, corners
from duecare.road.route import Route, RouteRecord


class Outline(NamedTuple):
    """Arrays of shape (n, 2) in world x, y."""

    surfaces: list[np.ndarray]  # polygons
    markings: list[np.ndarray]  # lines between lanes
    footpaths: list[np.ndarray]  # polygons
    obstacles: list[np.ndarray]
    stop_lines: dict[int, np.ndarray]  # by index in Road.lines


class Road:
    """Routes and their conflict zones, in one world frame, in metres."""

    def __init__(
        self,
        routes: Sequence[Route],
        obstacles: Sequence[tuple[float, ...]] = (),
        conflicts_of: Literal["all", "first", "none"] = "all",
        drawing: Outline | None = None,
    ) -> None:
        """`obstacles` are rows of Rectangle that stand off the routes and block the view: buildings, parked vehicles.

        `drawing` is that of the map that the routes were taken from.
        """
        self._drawing = drawing
        self.routes = tuple(routes)
        self.obstacles = np.array(list(obstacles), Rectangle.dtype)
        self.conflicts, self.links = find_conflicts(
            self.routes[:1] if conflicts_of == "none" else self.routes, first_only=conflicts_of == "first"
        )
        firsts = np.cumsum([0, *(len(route.s) for route in routes)])
        first_lines = np.cumsum([0, *(len(route.painted) for route in routes)])
        self.records = np.array(list(map(Route.record, routes, firsts, first_lines)), RouteRecord.dtype)
        lines = [(line.at, tuple(line.light or NO_LIGHT), line.stop_sign) for route in routes for line in route.painted]
        self.lines = np.array(lines, LineRecord.dtype)
        self.samples = _joined([route.lane.samples for route in routes])
        self.rules = _joined([route.rules for route in routes])

    def outline(self) -> Outline:
        outline = Outline([], [], [], list(corners(self.obstacles)), {})
        for route in self.routes:
            lowest = route.rules["lane_min"]
            highest = route.rules["lane_max"]
            opening = np.minimum.reduce([np.append(lowest[k:], [lowest[-1]] * k) + k / 4 for k in range(5)])
            right = _line(route, route.s, opening - 0.5)
            left = _line(route, route.s, highest + 0.5)
            (outline.footpaths if route.footpath else outline.surfaces).append(np.concatenate([right, left[::-1]]))
            for line in route.painted:
                across = [np.interp(line.at, route.s, lanes) for lanes in (lowest, highest)]
                ends = _line(route, np.full(2, line.at), np.add(across, (-0.5, 0.5)))
                outline.stop_lines[len(outline.stop_lines)] = ends
            for lane in range(lowest.min(), highest.max()):
                outline.markings.append(_line(route, route.s[(lowest <= lane) & (lane < highest)], lane + 0.5))
        return self._drawing._replace(stop_lines=outline.stop_lines) if self._drawing else outline


def _line(route: Route, s: np.ndarray, d: np.ndarray | float) -> np.ndarray:
    return np.column_stack(route.lane.to_world(s, d))


def _joined(parts: list[Array[T]]) -> Array[T]:
    return parts[0] if len(parts) == 1 else cast("Array[T]", np.concatenate(parts, dtype=parts[0].dtype))
