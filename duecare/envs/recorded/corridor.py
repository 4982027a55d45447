"""A way through a map as a route of the simulator: its centre line, the lanes beside it, its limits and its line."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import label, maximum_filter1d, minimum_filter1d

from duecare.envs.scenarios.town import cornering_speed
from duecare.road.lane import Lane
from duecare.road.lane_map import Lanelet, LaneMap, resampled, smooth_lane
from duecare.road.route import Route, StopLine
from duecare.road.sweep import SWING
from duecare.road.wayfinding import RouteSegment, beside

_PLAY = 0.2  # metres. Real lanes lie side by side, so a body that used all of one would always be in conflict
_OUT_OF_LINE = 0.35  # lane widths by which a neighbour may stray from where the simulator has that lane
_SHARPEST = 0.15  # curvature × metres from the reference line, beyond which lane coordinates distort too much
_JUNCTION_LENGTH = 50.0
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
        start: tuple[float, float] | None = None,
    ) -> None:
        """`margins` are metres of road to add before and after the way. A line behind `start` is passed over."""
        before = lane_map.backward([way[0].lanelet], margins[0])[:-1]
        after = lane_map.onward([segment.lanelet for segment in way], margins[1])[len(way) :]
        segments = [*(way[0]._replace(lanelet=name) for name in before), *way, *map(RouteSegment, after)]
        self.lanelets = [lane_map[segment.lanelet] for segment in segments]
        self._size = size
        width = _lane_width(lane_map, way)
        lines = [
            _reference(lanelet, segment.lane * width) for lanelet, segment in zip(self.lanelets, segments, strict=True)
        ]
        lane = smooth_lane(np.concatenate(lines), width)
        lengths = np.array([np.hypot(*np.diff(line, axis=0).T).sum() for line in lines])
        begins = (np.cumsum(lengths) - lengths) * lane.length / lengths.sum()
        s = np.arange(len(lane.samples)) * lane.spacing
        leg_at = np.searchsorted(begins, s, "right") - 1
        self._map = lane_map
        self._segments = segments
        self._leg_at = leg_at
        self._bends = np.abs(np.gradient(lane.samples["heading"], s))

        limits = np.array([lanelet.speed_limit or default_limit for lanelet in self.lanelets])[leg_at]
        line_from = float(lane.to_lane(*start)[0]) + size[0] / 2 if start else 0.0
        stop_lines = _stop_lines(self.lanelets, begins, line_from)
        limits_along = _changes(s, _slowed_for_bends(limits, self._bends))
        super().__init__(lane, limits_along, grip=grip, shoulder=np.inf, lines=stop_lines, rank=_rank(self.lanelets))
        self.play = _PLAY
        self.rules["stop_at"][self.rules["stop_at"] == lane.length] += _BEYOND_THE_MAP  # the edge is no stop line
        if not one_lane:
            first = len(before)
            last = len(before) + len(way) - 1
            sharpest = np.array([self._bends[leg_at == index].max(initial=0) for index in range(len(segments))])
            lanes = _lanes(lane_map, lane, way, sharpest[first : last + 1])
            self.rules["lane_min"], self.rules["lane_max"] = lanes[np.clip(leg_at - first, 0, last - first)].T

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


def _lane_width(lane_map: LaneMap, way: Sequence[RouteSegment]) -> float:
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


def _reference(lanelet: Lanelet, offset: float) -> np.ndarray:
    """The line from which the lanelet's centre lies `offset` metres to the left."""
    points = resampled(lanelet.centre, 1.0)
    along = np.gradient(points, axis=0)
    return points - offset * along[:, ::-1] * (-1, 1) / np.hypot(*along.T)[:, None]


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
    """One speed for the whole of each bend."""
    cornering = np.array(
        [cornering_speed(1 / max(bend, 1e-9), limit) for bend, limit in zip(bends, limits, strict=True)]
    )
    runs, count = label(maximum_filter1d(cornering < limits, 5))
    for run in range(1, count + 1):
        cornering[runs == run] = cornering[runs == run].min()
    return cornering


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
    """Signs come first. Then going straight on goes before a right turn, and that before a left one."""
    signs = {lanelet.priority for lanelet in lanelets}
    turn = sum(lanelet.turn for lanelet in lanelets)
    return 3 * (0 if -1 in signs else 2 if 1 in signs else 1) + (0 if turn > _TURN else 1 if turn < -_TURN else 2)
