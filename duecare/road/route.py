"""A route is a reference lane, the lanes that run beside it, and the rules along it.

On a route, d is the lateral position in lane widths times the route's narrowest width. So following a widening lane is
no manoeuvre, and a lateral gap in d is never more than the true one.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from duecare.core.jit.kernel import inlined_kernel, kernel
from duecare.core.jit.records import Array, Int32, Record
from duecare.core.units import Metres, MetresPerSecond, PerMetre, Unitless
from duecare.road.lane import Lane, LaneSample, pose_at
from duecare.road.lines import Light as Light
from duecare.road.lines import StopLine as StopLine
from duecare.road.sweep import SWING, inner_reach, outer_reach


class RouteRecord(Record):
    """A Route, as kernels take it."""

    first: int  # its samples within the road's arrays
    count: int
    spacing: Metres
    lane_width: Metres
    curvature: PerMetre  # the sharpest that a body's centre may have to follow
    stretch: Unitless  # the most s that one metre takes, on the inside of a bend
    taper: Unitless  # the steepest that any lane runs against the reference, where the width changes
    shoulder: Metres  # how far a body may stick out beyond the outer lanes
    play: Metres  # how far its centre may stray outward from that of an outer lane, if the shoulder allows
    oncoming_from: Metres  # lanes to the left of this d run the other way
    first_line: Int32  # its painted stop lines within the road's array, in order
    end_line: Int32  # one past the last
    footpath: bool


class RoadRule(Record):
    """The rules of the road at one sample of a route."""

    speed_limit: MetresPerSecond
    pace: MetresPerSecond  # the limit, lowered so as to meet later limits with gentle braking
    top_speed: MetresPerSecond  # the most that is reasonable here, and so the most to fear of anyone hidden
    slow_at: Metres
    slow_to: MetresPerSecond
    stop_at: Metres  # the s of the next stop line, or of the end
    curvature: PerMetre  # the sharpest within a long car's length, whichever way
    # The least of (a bend's radius + the distance to it), toward larger s and toward smaller. See `radius_ahead`.
    radius_onward: Metres
    radius_back: Metres
    lane_min: Int32
    lane_max: Int32


MOST_STRETCH = 4.0  # a lane that bends so sharply nearly folds over on itself
_LONG_CAR = (5.2, 2.0)  # metres. A strip holds at least such a body
_STRAY = 0.15  # lane widths. On a bend sharp enough for it to matter, a body has no room to stray farther
_STRAIGHT = 1e-6  # 1/m
_PLAY = 0.35  # lane widths
_GENTLE_POWER, _GENTLE_BRAKES = 20.0, (0.8, 1.4)  # speed × braking, within bounds: town drivers brake later


class Route:
    """Lane 0 is `lane`; higher numbers lie to its left."""

    def __init__(
        self,
        lane: Lane,
        speed_limits: Sequence[tuple[float, float]],
        lanes: int = 1,
        right_lane_from: float = np.inf,
        *,
        grip: float = 1.0,
        shoulder: float = 0.0,
        rank: int = 1,
        lines: Sequence[StopLine] = (),
        oncoming_lanes: int = 0,
        footpath: bool = False,
        reasonable_share: float = np.inf,
    ) -> None:
        """`speed_limits` lists (s, limit) in order, from s = 0. Lane -1 opens at `right_lane_from`.

        With less `grip` than 1, the limits fall so that braking takes the same distance. `rank` holds wherever no line
        does. Nobody may go faster than `reasonable_share` of the pace.
        """
        self.lane = lane
        self.shoulder = shoulder
        self.rank = rank
        self.lines = sorted(lines, key=lambda line: line.at)
        self.painted = [line for line in self.lines if line.painted]
        self.footpath = footpath
        self.s = s = np.arange(len(lane.samples)) * lane.spacing
        self.lane_width = float(lane.samples["width"].min())
        self.play = _PLAY * self.lane_width
        self.driven = np.ones(len(s), bool)  # where a simulated body can be
        self.oncoming_from = (lanes - oncoming_lanes - 0.5) * self.lane_width if oncoming_lanes else np.inf
        self.rules = rules = RoadRule.zeros(len(s))
        limits = np.array(speed_limits, float)
        shares = (float(grip), float(reasonable_share))
        marks = (np.array([line.at for line in self.painted] + [lane.length], float), float(right_lane_from))
        _fill_rules(rules, limits, lane.spacing, *shares, *marks, int(lanes))
        _fill_bends(rules, lane.samples, lane.spacing)

    def overhang(self, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How far a body may reach beyond the outer lanes there: to the right, and to the left."""
        if self.footpath:
            return np.full(len(s), self.shoulder), np.full(len(s), self.shoulder)
        if self.shoulder == np.inf:  # the strip is cut to fit the body
            right, left = (reach + self.play + SWING - self.lane_width / 2 for reach in self.sweep(s, _LONG_CAR))
            return right, left
        right, left = (np.maximum(reach - self.lane_width / 2, self.shoulder) for reach in self.sweep(s, _LONG_CAR))
        return right, left

    def sweep(self, s: np.ndarray, size: tuple[float, float]) -> tuple[np.ndarray, np.ndarray]:
        """How far to the right and to the left of its centre's path a vehicle of that size reaches there."""
        right, left = np.empty((2, len(s)))
        _sweep(self.lane.samples, self.lane.spacing, np.array(s, float), float(size[0]), float(size[1]), right, left)
        return right, left

    def lanes_near(self, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The lowest and the highest lane that a body there may be in."""
        return np.full(len(s), self.rules["lane_min"].min()), np.full(len(s), self.rules["lane_max"].max())

    def record(self, first: int, first_line: int = 0) -> tuple[Any, ...]:
        """This route as a row of RouteRecord."""
        lane = self.lane
        bounds = _shape_bounds(lane.samples, lane.spacing, self.rules, self.driven)
        shape = (first, len(lane.samples), lane.spacing, self.lane_width, *bounds)
        lines = (first_line, first_line + len(self.painted))
        return (*shape, self.shoulder, self.play, self.oncoming_from, *lines, self.footpath)


@kernel
def _fill_rules(
    rules: Array[RoadRule],
    limits: np.ndarray,
    spacing: float,
    grip: float,
    reasonable_share: float,
    stops: np.ndarray,
    right_lane_from: float,
    lanes: int,
) -> None:
    """From the end, since each rule looks ahead."""
    highest = 0.0
    row = len(limits) - 1
    stop = len(stops) - 1
    for index in range(len(limits)):
        highest = max(highest, limits[index, 1])
    brake = 2 * grip * min(max(_GENTLE_POWER / highest, _GENTLE_BRAKES[0]), _GENTLE_BRAKES[1])
    least = np.inf
    slow_at = np.inf
    slow_to = 0.0
    for index in range(len(rules) - 1, -1, -1):
        s = index * spacing
        rule = rules[index]
        while row > 0 and limits[row, 0] > s:
            row -= 1
        rule.speed_limit = grip**0.5 * limits[row, 1]
        if index + 1 < len(rules) and rules[index + 1].speed_limit < rule.speed_limit:
            slow_at = (index + 1) * spacing
            slow_to = rules[index + 1].speed_limit
        least = min(least, rule.speed_limit**2 + brake * s)
        rule.pace = np.sqrt(least - brake * s)
        rule.slow_at = slow_at
        rule.slow_to = slow_to
        rule.top_speed = reasonable_share * rule.pace
        while stop > 0 and s < stops[stop - 1]:
            stop -= 1
        rule.stop_at = stops[stop]
        rule.lane_min = -1 if s >= right_lane_from else 0
        rule.lane_max = lanes - 1


@kernel
def _fill_bends(rules: Array[RoadRule], samples: Array[LaneSample], spacing: float) -> None:
    window = int(_LONG_CAR[0] / spacing)
    for index in range(len(rules)):
        sharpest = _STRAIGHT
        for near in range(max(index - window, 0), min(index + window + 1, len(samples) - 1)):
            sharpest = max(sharpest, abs(samples[near + 1].heading - samples[near].heading) / spacing)
        rules[index].curvature = sharpest
    onward = back = np.inf
    for index in range(len(rules)):
        mirrored = rules[len(rules) - 1 - index]
        back = min(back + spacing, 1 / rules[index].curvature)
        onward = min(onward + spacing, 1 / mirrored.curvature)
        rules[index].radius_back = back
        mirrored.radius_onward = onward


@kernel
def _sweep(
    samples: Array[LaneSample],
    spacing: float,
    s: np.ndarray,
    length: float,
    width: float,
    right: np.ndarray,
    left: np.ndarray,
) -> None:
    """The body trails, so each bend within a length counts."""
    window = int(length / spacing) + 1
    for row in range(len(s)):
        index = min(max(int(s[row] / spacing), 0), len(samples) - 2)
        leftward = rightward = 0.0
        for near in range(max(index - window, 0), min(index + window + 1, len(samples) - 1)):
            bend = (samples[near + 1].heading - samples[near].heading) / spacing
            leftward = max(leftward, bend)
            rightward = max(rightward, -bend)
        right[row] = max(outer_reach(length, width, leftward), inner_reach(length, width, rightward))
        left[row] = max(outer_reach(length, width, rightward), inner_reach(length, width, leftward))


@kernel
def _shape_bounds(
    samples: Array[LaneSample], spacing: float, rules: Array[RoadRule], driven: np.ndarray
) -> tuple[float, ...]:
    """A RouteRecord's curvature, stretch and taper."""
    sharpest = 0.0
    folding = 0.0
    farthest = 0.0
    swell = 0.0
    widest = samples[0].width
    for index in range(1, len(samples)):
        here = samples[index]
        before = samples[index - 1]
        lanes_out = max(rules[index].lane_max, -rules[index].lane_min) + 0.5
        bend = abs(here.heading - before.heading) / spacing * driven[index]
        centre_out = (lanes_out - 0.5 + _STRAY) * here.width
        sharpest = max(sharpest, bend / max(1 - bend * centre_out, 1 / MOST_STRETCH))
        folding = max(folding, bend * lanes_out)
        farthest = max(farthest, lanes_out)
        swell = max(swell, abs(here.width - before.width))
        widest = max(widest, here.width)
    stretch = 1 / max(1 - folding * widest, 1 / MOST_STRETCH)
    return sharpest, stretch, farthest * swell / spacing * stretch


@kernel
def rule_at(route: RouteRecord, rules: Array[RoadRule], s: float) -> RoadRule:
    """The rules that hold `s` metres along the route. Beyond its ends, those of the nearer end."""
    return rules[route.first + min(max(int(s / route.spacing), 0), route.count - 1)]


@kernel
def radius_ahead(route: RouteRecord, rules: Array[RoadRule], s: float, direction: int) -> float:
    """The least, over the bends from `s` on, of the radius plus the distance to it, in metres.

    It falls by at most a metre per metre driven, so a speed in proportion to its root can be kept to by braking.
    """
    into = min(max(s / route.spacing, 0.0), route.count - 1.0) % 1 * route.spacing
    here = rule_at(route, rules, s)
    following = rule_at(route, rules, s + direction * route.spacing)
    if direction > 0:
        return min(1 / here.curvature, following.radius_onward + route.spacing - into) + max(-s, 0.0)
    return min(1 / here.curvature, following.radius_back + into)


@kernel
def curvature_at(route: RouteRecord, samples: Array[LaneSample], s: float) -> float:
    """Of the reference line, in 1/m and positive to the left. Beyond its ends it runs straight."""
    index = int(np.floor(s / route.spacing))
    if not 0 <= index < route.count - 1:
        return 0.0
    return (samples[route.first + index + 1].heading - samples[route.first + index].heading) / route.spacing


@inlined_kernel
def place(route: RouteRecord, samples: Array[LaneSample], s: float, d: float) -> tuple[float, float, float, float]:
    """World x and y (m), heading (rad) and lane width (m) at (s, d) on the route, both in metres."""
    return pose_at(samples[route.first : route.first + route.count], route.spacing, s, d / route.lane_width)
