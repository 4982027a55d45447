"""Where streets meet: junctions and roundabouts, their rules, and the ways through them."""

import cmath
from dataclasses import dataclass, field
from itertools import combinations, pairwise
from math import asin, cos, pi, sqrt, tan
from typing import Literal, NamedTuple

import numpy as np

from duecare.envs.scenarios.layouts import cornering_speed
from duecare.envs.scenarios.town.streets import APART_AT_A_MOUTH, Crossing, Gauge, Piece, Street, distances
from duecare.road.lane import Lane
from duecare.road.lines import Light, StopLine

Kind = Literal["give way", "stop", "all-way stop", "lights", "equals", "roundabout"]

_TURN = 0.6  # radians, beyond which a way is not straight on
_AMBER, _ALL_RED = 3.5, 2.5  # seconds on a dry road
_CROSSING_AT = 2.0  # metres from a mouth
_BEFORE_A_CROSSING = 2.5
_TIME_TO_CROSS = 5.0  # seconds before the end of the cars' green at which that of the walkers ends


class Arm(NamedTuple):
    """A street at a node. `side` is that of the street which leads away from the node."""

    street: Street
    side: int


@dataclass(eq=False)
class Node:
    """Arm 0 is that by which the town's main street comes, and arm 1 is the nearest to straight on from it."""

    kind: Kind
    gauge: Gauge
    headings: list[float]  # of each arm, outward
    lanes: list[int]  # of each arm, each way
    corner: float  # the radius of a right turn, or of the way onto a roundabout
    ring: float = 0.0  # the radius of a roundabout's outer lane
    centre: complex = 0j
    major: tuple[int, ...] = (0, 1)  # the arms that have priority, or green together
    lights: tuple[Light, ...] = ()  # of those, and of the others
    arms: dict[int, Arm] = field(default_factory=dict)
    crossed: set[int] = field(default_factory=set)  # the arms that have a crossing at their mouth

    def mouth(self, arm: int) -> float:
        """Metres from the centre to where the arm's street begins."""
        if self.ring:
            return sqrt((self.ring + self.corner) ** 2 - (self._outer(arm) + self.corner) ** 2)
        needs = []
        for other in set(range(len(self.headings))) - {arm}:
            between = abs(_wrapped(self.headings[other] - self.headings[arm]))
            own, theirs = self._outer(arm) + self.corner, self._outer(other) + self.corner
            needs.append(own / tan(between / 2) + (theirs - own) / np.sin(between) * (between < 2.4))
        return max(needs)

    def turn(self, come: int, go: int) -> int:
        """To the left (+1), to the right (-1), or neither."""
        angle = _wrapped(self.headings[go] - self.headings[come] - pi)
        return int(np.sign(angle)) * (abs(angle) > _TURN)

    def add_crossing(self, arm: int, grip: float) -> None:
        """At lights, people cross beside the traffic that has green, and those who turn give way to them."""
        street, side = self.arms[arm]
        light = None
        if self.lights:
            beside = self.lights[arm in self.major]
            light = beside._replace(green_for=beside.green_for - _TIME_TO_CROSS / grip**0.5, amber_for=0.0)
        street.crossings.append(Crossing(_CROSSING_AT if side > 0 else street.axis.length - _CROSSING_AT, light))
        self.crossed.add(arm)

    def piece(self, come: int, go: int, start: complex, end: complex) -> Piece:
        """The way from `start`, at the mouth of one arm, to `end` at that of another."""
        limit = min(self.arms[arm].street.limit for arm in (come, go))
        if self.ring:
            return self._round(come, go, start, limit)
        points = _curve(start, self.headings[come] + pi, end, self.headings[go])
        steps = np.diff(points)
        sharpest = np.abs(np.angle(steps[1:] / steps[:-1]) / np.abs(steps[1:])).max()
        at = -_CROSSING_AT - _BEFORE_A_CROSSING if come in self.crossed else -0.5
        major = come in self.major
        ranked = self.kind in ("give way", "stop")
        rank = 1 if self.kind in ("equals", "all-way stop") else 2 * (ranked and major) + (self.turn(come, go) != 1)
        line = StopLine(
            at,
            distances(points)[-1] + _CROSSING_AT - at,
            rank,
            self.lights[not major] if self.lights else None,
            stop_sign=self.kind == "all-way stop" or (self.kind == "stop" and not major),
            painted=not (ranked and major),
        )
        return Piece(points, [(0.0, cornering_speed(1 / max(sharpest, 1e-6), limit))], [line])

    def surfaces(self) -> list[np.ndarray]:
        """Polygons that cover it, for drawing."""
        mouths = []
        for arm in sorted(self.arms, key=lambda arm: self.headings[arm] % (2 * pi)):
            half = self._outer(arm) + self.gauge.lane_width / 2 + 0.3
            outward = cmath.rect(1, self.headings[arm])
            left, right = (self.centre + complex(self.mouth(arm), side * half) * outward for side in (1, -1))
            mouths.append((arm, left, right))
        kerbs = []
        for (come, start, _), (go, _, end) in pairwise([*mouths, mouths[0]]):
            kerbs.append(_curve(start, self.headings[come] + pi, end, self.headings[go]))
        if not self.ring:
            return [np.concatenate(kerbs)]
        circle = np.exp(1j * np.linspace(0, 2 * pi, 49))
        island = self.ring - (self.lanes[0] - 0.5) * self.gauge.lane_width - 0.3
        ring = self.centre + np.concatenate([(self.ring + 2.3) * circle, island * circle[::-1]])
        flares = []
        for arm, left, right in mouths:
            joins = self._joins(arm)
            on_ring = self.centre + (self.ring + 1) * np.exp(1j * (self.headings[arm] + np.array([joins, 0, -joins])))
            on = _curve(left, self.headings[arm] + pi, on_ring[0], self.headings[arm] + joins + pi / 2)
            off = _curve(on_ring[2], self.headings[arm] - joins + pi / 2, right, self.headings[arm])
            flares.append(np.concatenate([on, on_ring[1:2], off]))
        return [ring, *flares]

    def _joins(self, arm: int) -> float:
        """The angle from the arm's axis at which its outer lane joins the ring."""
        return asin((self._outer(arm) + self.corner) / (self.ring + self.corner))

    def _round(self, come: int, go: int, start: complex, limit: float) -> Piece:
        joins = [self._joins(come), self._joins(go)]
        on, off = ((self.corner * (pi / 2 - angle), -1 / self.corner) for angle in joins)
        around = self.ring * ((self.headings[go] - self.headings[come]) % (2 * pi) - sum(joins))
        pose = (start.real, start.imag, self.headings[come] + pi)
        lane = Lane.from_arcs([on, (around, 1 / self.ring), off], 1.0, pose)
        x, y = lane.to_world(s := np.arange(0, on[0], 0.25), (self.lanes[come] - 0.5) * self.gauge.lane_width)
        edge = s[np.argmax(np.abs(x + 1j * y - self.centre) < self.ring + 2.3)]
        points = lane.samples["x"] + 1j * lane.samples["y"]
        speed = cornering_speed(min(self.ring, 1.3 * self.corner), limit)
        return Piece(points, [(0.0, speed)], [StopLine(edge - 1.5, on[0] - edge + 1.5, 0)])

    def _outer(self, arm: int) -> float:
        """Metres from the arm's axis to the centre of its outer lane."""
        return APART_AT_A_MOUTH / 2 + (self.lanes[arm] - 1) * self.gauge.lane_width


_KINDS: dict[Kind, float] = {
    "give way": 0.17,
    "stop": 0.16,
    "all-way stop": 0.2,
    "lights": 0.2,
    "equals": 0.05,
    "roundabout": 0.22,
}


def draw_node(random: np.random.Generator, gauge: Gauge, lanes: int, heading: float, grip: float) -> Node:
    """One that a street with so many `lanes` each way comes to, along `heading`. Its centre is yet to be set."""
    kind = list(_KINDS)[random.choice(len(_KINDS), p=list(_KINDS.values()))]
    sides = [[-1, 1], [-1], [1]][random.choice(3, p=(0.5, 0.25, 0.25))]
    skew = 0.1 if kind == "roundabout" or random.random() < 0.55 else 0.5
    ahead = random.uniform(-skew, skew) * (0.4 if lanes == 1 else 0.15)
    turns = [pi, ahead, *(side * pi / 2 + random.uniform(-skew, skew) for side in sides)]
    if lanes == 1 and len(sides) == 1 and random.random() < 0.35:  # it comes up the stem of a T
        turns = [pi, -turns[2], turns[2] + ahead]
    node = Node(kind, gauge, [heading + turn for turn in turns], [lanes, lanes, *[1] * len(sides)], 0.0)
    if kind == "roundabout":
        node.ring = random.uniform(12, 18) if lanes == 1 else random.uniform(21, 25)
        node.corner = random.uniform(9, 12) if lanes == 1 else random.uniform(15, 17)
        return node
    node.corner = random.uniform(7, 10)
    node.major = min(combinations(range(len(turns)), 2), key=lambda two: cos(turns[two[0]] - turns[two[1]]))
    node.major = node.major if len(turns) == 3 and lanes == 1 else (0, 1)
    if len(turns) == 4 and lanes == 1 and random.random() < 0.4:
        node.major = (2, 3)
    if kind == "lights":
        greens = random.uniform(11, 20, 2) / grip**0.5
        amber, change = _AMBER / grip**0.5, (_AMBER + _ALL_RED) / grip**0.5
        cycle = greens.sum() + 2 * change
        begins = random.uniform(0, cycle) + np.array([0.0, greens[0] + change])
        node.lights = tuple(Light(cycle, begins[k], greens[k], amber) for k in range(2))
    return node


def _curve(start: complex, heading: float, end: complex, end_heading: float) -> np.ndarray:
    """A cubic Bézier curve between two poses, which is close to an arc wherever one would do."""
    handle = abs(end - start) / (3 * cos(_wrapped(end_heading - heading) / 4) ** 2)
    first, second = start + cmath.rect(handle, heading), end - cmath.rect(handle, end_heading)
    t = np.linspace(0, 1, int(3 * handle) + 2)
    return np.asarray((1 - t) ** 3 * start + 3 * t * (1 - t) * ((1 - t) * first + t * second) + t**3 * end)


def _wrapped(angle: float) -> float:
    return (angle + pi) % (2 * pi) - pi
