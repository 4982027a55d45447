"""Whether the ego's front crossed a stop line on red."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from duecare.core.clock import TICK
from duecare.evaluation.scoring.sightings import Driven
from duecare.road.lane_map import Lanelet, LaneMap, distances_along, resampled
from duecare.road.lines import Light, LightRecord, Signal, light_at
from duecare.road.route import Route

_ALONG = np.cos(np.pi / 4)  # one who meets a line more aslant is on another road
_AS_CLOSE = 0.25  # metres by which another way may fit worse, and still be the one that was taken


class LitLine(NamedTuple):
    """A stop line with a light. Points are complex, x + iy."""

    left: complex
    right: complex
    light: Light
    lanelet: Lanelet | None = None  # that it guards
    branches: tuple[Lanelet, ...] = ()  # other ways on from the same lane, each with its own light or none


def lines_of_map(lane_map: LaneMap) -> list[LitLine]:
    lines = []
    for name, lanelet in lane_map.lanelets.items():
        if lanelet.light and lanelet.use == "road":
            along = distances_along(lanelet.centre)
            left, right = (np.interp(lanelet.line_at, along, side @ (1, 1j)) for side in (lanelet.left, lanelet.right))
            ways = {way for before in lane_map.predecessors[name] for way in lane_map[before].successors} - {name}
            lines.append(
                LitLine(complex(left), complex(right), lanelet.light, lanelet, tuple(lane_map[w] for w in ways))
            )
    return lines


def lines_of_route(route: Route) -> list[LitLine]:
    def end(s: float, lanes: float) -> complex:
        x, y = route.lane.to_world(s, lanes)
        return complex(x, y)

    left, right = route.rules["lane_max"].max() + 0.5, route.rules["lane_min"].min() - 0.5
    return [LitLine(end(line.at, left), end(line.at, right), line.light) for line in route.painted if line.light]


def ran_red(driven: Driven, lines: Sequence[LitLine], start_time: float) -> bool:
    """`start_time` is that of tick 0 on the lights' clock, in seconds."""
    if not lines:
        return False
    facing = driven.facing
    front = driven.places + facing * driven.ego["length"] / 2
    for line in lines:
        if not (width := abs(line.left - line.right)):
            continue
        forward = -1j * (line.left - line.right) / width
        seen = (front - line.right) / forward  # beyond the line, and from its right end
        over = (seen.real[:-1] <= 0) & (seen.real[1:] > 0) & (seen.imag[1:] >= 0) & (seen.imag[1:] <= width)
        for tick in np.flatnonzero(over & ((facing[1:] / forward).real > _ALONG)):
            time = start_time + TICK * (tick + seen.real[tick] / (seen.real[tick] - seen.real[tick + 1]))
            if _is_red(line.light, time) and not _took_an_open_way(line, front[tick + 1 :], time):
                return True
    return False


def _is_red(light: Light | None, time: float) -> bool:
    return light is not None and light_at(np.array([tuple(light)], LightRecord.dtype)[0], time) == Signal.RED


def _took_an_open_way(line: LitLine, onward: np.ndarray, time: float) -> bool:
    """A turn may be red while straight on is green, at the same line."""
    if line.lanelet is None:
        return False
    ways = [line.lanelet, *(way for way in line.branches if not _is_red(way.light, time))]
    onward = onward[np.abs(onward - onward[0]) <= min(way.length for way in ways) - line.lanelet.line_at]
    if not len(onward):
        return len(ways) > 1
    own, *others = (np.abs(onward[:, None] - resampled(way.centre, 0.25) @ (1, 1j)).min(axis=1).max() for way in ways)
    return any(astray <= own + _AS_CLOSE for astray in others)
