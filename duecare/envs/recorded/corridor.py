"""A way through a map as a route of the simulator: its centre line, the lanes beside it, its limits and its line."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from duecare.envs.recorded.centre_line import (
    CentreLine,
    centre_line,
    first_passing,
    lane_width,
    last_passing,
    without_overlap,
)
from duecare.envs.recorded.course import Course, lay_line
from duecare.road.lane import Lane
from duecare.road.lane_map import Lanelet, LaneMap, resampled
from duecare.road.route import Route, StopLine
from duecare.road.sweep import SWING
from duecare.road.wayfinding import RouteSegment, beside

_PLAY = 0.2  # metres. Real lanes lie side by side, so a body that used all of one would always be in conflict
_OUT_OF_LINE = 0.35  # lane widths by which a neighbour may stray from where the simulator has that lane
_SHARPEST = 0.15  # curvature × metres from the reference line, beyond which lane coordinates distort too much
_JUNCTION_LENGTH, _THROUGH_A_JUNCTION = 50.0, 12.0  # metres
_CORNERING, _SLOWING = 3.2, 1.5  # m/s², across a bend and before it
_SPEED_STEP = 0.25  # m/s
_TURN = 0.6  # radians
_BEYOND_THE_MAP = 300.0


class Corridor(Route):
    """A route whose strip is only as wide as its largest body needs at each place.

    It offers the lanes that lead to the end of the way, and those that the way itself takes.
    """

    def __init__(
        self,
        lane_map: LaneMap,
        way: Sequence[RouteSegment],
        size: tuple[float, float],
        default_limit: float,
        grip: float,
        *,
        one_lane: bool = False,
        margins: tuple[float, float] = (0.0, 0.0),
        course: Course | None = None,
    ) -> None:
        """`margins` are metres of road to add before and after the way. The ego's route is fitted to its `course`."""
        before = lane_map.backward([way[0].lanelet], margins[0])[:-1]
        after = lane_map.onward([segment.lanelet for segment in way], margins[1])[len(way) :]
        segments = [*(way[0]._replace(lanelet=name) for name in before), *way, *map(RouteSegment, after)]
        first = len(before)
        last = first + len(way) - 1
        self.lanelets = [lane_map[segment.lanelet] for segment in segments]
        self._size = size
        self._map = lane_map
        self._segments = segments
        centre = centre_line(lane_map, segments, lane_width(lane_map, way))
        span = np.array([0.0, np.inf, np.inf])
        if course:
            centre, span = _span(centre, course, first, last)
        lane, begins = centre
        lanes = np.zeros((len(segments), 2), int)
        if not one_lane:
            offered = _lanes(lane_map, lane, way, _sharpest(centre)[first : last + 1])
            lanes = offered[np.clip(np.arange(len(segments)) - first, 0, last - first)]
        self.detours: list[tuple[float, float]] = []
        if course:
            at_lines = [line.at for line in _stop_lines(self.lanelets, begins, 0.0) if line.painted]
            line = lay_line(lane, course, size, (span[0], span[1]), lanes[_segment_at(centre)], at_lines)
            lane, begins, span, self.detours = line.lane, line.moved(begins), line.moved(span), line.detours
        self.keeps_to_no_lane = bool(self.detours or (course and course.crosses_lanes))
        self.start, self.goal_begins, self.goal_ends = map(float, span)  # s
        self._leg_at = leg_at = _segment_at(CentreLine(lane, begins))
        self._bends = _bends(lane)

        s = np.arange(len(lane.samples)) * lane.spacing
        limits = np.array([lanelet.speed_limit or default_limit for lanelet in self.lanelets])[leg_at]
        stop_lines = _stop_lines(self.lanelets, begins, self.start + size[0] / 2 if course else 0.0)
        limits_along = _changes(s, _slowed_for_bends(limits, self._bends))
        super().__init__(lane, limits_along, grip=grip, shoulder=np.inf, lines=stop_lines, rank=_rank(self.lanelets))
        self.play = _PLAY
        if course:
            _point_to_the_binding_limit(self.rules, s, grip)
        self.rules["stop_at"][self.rules["stop_at"] == lane.length] += _BEYOND_THE_MAP  # the edge is no stop line
        self.rules["lane_min"], self.rules["lane_max"] = lanes[leg_at].T

    def lane_ends(self) -> list[tuple[float, int]]:
        """The s and the number of each lane that stops before the route does."""
        lowest = self.rules["lane_min"]
        highest = self.rules["lane_max"]
        return [
            (float(self.s[index]), lane)
            for index in np.flatnonzero((np.diff(lowest) > 0) | (np.diff(highest) < 0))
            for lane in range(lowest[index], highest[index] + 1)
            if not lowest[index + 1] <= lane <= highest[index + 1]
        ]

    def turns_off(self, s: float, lane: int) -> bool:
        """Whether a lane that ends at `s` goes on to somewhere else."""
        segment = self._segments[self._leg_at[round(s / self.lane.spacing)]]
        abreast = [segment.lanelet, *beside(self._map, segment.lanelet, 1 if lane > segment.lane else -1)]
        return any(self._map[name].successors for name in abreast[abs(lane - segment.lane) :][:1])

    def bend_near(self, s: np.ndarray) -> np.ndarray:
        return maximum_filter1d(self._bends, self._window())[self._samples_at(s)]

    def unsigned_rank(self, s: float) -> int:
        """Its rank at a junction there that has no sign, by the way that it turns."""
        turn = self.lane.heading(s + _THROUGH_A_JUNCTION) - self.lane.heading(s - _THROUGH_A_JUNCTION)
        return _ranked(0, float(turn))

    def swing_out(self, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How much farther than on a straight its body reaches there: to the right, and to the left."""
        right, left = self.sweep(s, self._size)
        return right - self._size[1] / 2, left - self._size[1] / 2

    def overhang(self, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        right, left = (reach + self.play + SWING - self.lane_width / 2 for reach in self.sweep(s, self._size))
        return right, left

    def lanes_near(self, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        at = self._samples_at(s)
        window = self._window()
        return minimum_filter1d(self.rules["lane_min"], window)[at], maximum_filter1d(self.rules["lane_max"], window)[
            at
        ]

    def _samples_at(self, s: np.ndarray) -> np.ndarray:
        return np.clip((s / self.lane.spacing).astype(int), 0, len(self.s) - 1)

    def _window(self) -> int:
        return 2 * int(self._size[0] / self.lane.spacing) + 3


def _span(centre: CentreLine, course: Course, first: int, last: int) -> tuple[CentreLine, np.ndarray]:
    """The s of the start, and of the goal's beginning and end. A goal that is only a time has begun, and has no end."""
    lane = centre.lane
    start = first_passing(lane, course.start[:2], centre.begins[first])
    goal = np.array([start, lane.length])
    if course.goal is not None:
        goal = last_passing(lane, course.goal, np.append(centre.begins, lane.length)[last + 1])
    centre, cut = without_overlap(centre, start, goal.max())
    return centre, np.array([start, max(goal.min(), start), max(goal.max(), start + 1)]) - cut


def _segment_at(centre: CentreLine) -> np.ndarray:
    """The index of the segment that each sample is on."""
    s = np.arange(len(centre.lane.samples)) * centre.lane.spacing
    return np.maximum(np.searchsorted(centre.begins, s, "right") - 1, 0)


def _bends(lane: Lane) -> np.ndarray:
    return np.abs(np.gradient(lane.samples["heading"], lane.spacing))


def _sharpest(centre: CentreLine) -> np.ndarray:
    """The greatest curvature on each segment."""
    sharpest = np.zeros(len(centre.begins))
    np.maximum.at(sharpest, _segment_at(centre), _bends(centre.lane))
    return sharpest


def _lanes(lane_map: LaneMap, lane: Lane, way: Sequence[RouteSegment], sharpest: np.ndarray) -> np.ndarray:
    """The lowest and highest lane of each segment."""
    lanes = np.zeros((len(way), 2), int)
    width = lane.samples["width"][0]
    onward = (-np.inf, np.inf)
    for index, segment in reversed(list(enumerate(way))):
        for column, side in enumerate((-1, 1)):
            outer = segment.lane
            for name in beside(lane_map, segment.lanelet, side):
                d = lane.to_lane(*resampled(lane_map[name].centre, 5.0).T)[1]
                too_sharp = sharpest[index] * (abs(outer + side) + 0.5) * width > _SHARPEST
                if too_sharp or np.abs(d - outer - side).max() > _OUT_OF_LINE or side * (outer - onward[column]) >= 0:
                    break
                outer += side
            lanes[index, column] = side * max(side * outer, side * segment.entered_in)
        onward = tuple(lanes[index])
    return lanes


def _slowed_for_bends(limits: np.ndarray, bends: np.ndarray) -> np.ndarray:
    cornering = np.sqrt(_CORNERING / np.maximum(maximum_filter1d(bends, 5), 1e-9))
    return np.minimum(limits, np.maximum(np.floor(cornering / _SPEED_STEP), 1) * _SPEED_STEP)


def _point_to_the_binding_limit(rules: np.ndarray, s: np.ndarray, grip: float) -> None:
    """A bend lowers the limit in small steps. The one to slow for is that which asks for braking soonest."""
    limits = rules["speed_limit"]
    demand = limits**2 + 2 * grip * _SLOWING * s
    binding = len(s) - 1
    for index in range(len(s) - 2, -1, -1):
        if demand[index + 1] < demand[binding]:
            binding = index + 1
        if limits[binding] < limits[index]:
            rules["slow_at"][index] = s[binding]
            rules["slow_to"][index] = limits[binding]


def _changes(s: np.ndarray, limits: np.ndarray) -> list[tuple[float, float]]:
    return [(s[index], limits[index]) for index in np.flatnonzero(np.diff(limits, prepend=0))]


def _stop_lines(lanelets: Sequence[Lanelet], begins: np.ndarray, beyond: float) -> list[StopLine]:
    """One for each light and each sign. A sign of priority, or a line before s = `beyond`, gives only its rank."""
    signed = [index for index, one in enumerate(lanelets) if one.light or one.priority or one.stop_sign]
    lines = []
    for index, end in zip(signed, [*signed[1:], len(lanelets)], strict=False):
        entered = lanelets[index]
        at = begins[index] + entered.line_at
        within = [lanelets[one] for one in range(index, end) if begins[one] - at < _JUNCTION_LENGTH]
        painted = bool(entered.light or entered.priority < 0 or entered.stop_sign) and at > beyond
        lines.append(StopLine(at - 0.5, _JUNCTION_LENGTH, _rank(within), entered.light, entered.stop_sign, painted))
    return lines


def _rank(lanelets: Sequence[Lanelet]) -> int:
    signs = {lanelet.priority for lanelet in lanelets}
    return _ranked(-1 if -1 in signs else max(signs, default=0), sum(lanelet.turn for lanelet in lanelets))


def _ranked(priority: int, turn: float) -> int:
    """Signs come first. Then going straight on goes before a right turn, and that before a left one."""
    return 3 * (priority + 1) + (0 if turn > _TURN else 1 if turn < -_TURN else 2)
