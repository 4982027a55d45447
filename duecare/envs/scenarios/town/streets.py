"""A two-way street: its bends, its lanes, the cars parked along it and its crossings. Points are complex, x + iy."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from duecare.envs.scenarios.layouts import cornering_speed
from duecare.envs.sim.vehicles import CAR_LENGTHS, CAR_WIDTHS
from duecare.road.detour import clear_of, smoothest
from duecare.road.lane import Lane
from duecare.road.lines import Light, StopLine
from duecare.road.rectangles import Rectangle
from duecare.road.sweep import SWING, outer_reach

APART_AT_A_MOUTH = 4.3  # metres between the inner lanes, so that those who turn do not sweep over those who wait
PASSING_RANK = 0  # below a route's own
_FLARE = 10  # metres: half the length over which the lanes part
# Metres from its ends to a parked car. One that must be gone round leaves room for a queue before the junction.
_TO_A_CAR, _TO_A_DETOUR = 14.0, 36.0
_DETOUR = 20.0  # metres from a parked car within which its detour begins
_BERTH = 0.25  # metres between a parked car and all the ground that a lane's traffic may cover
_EASING = 4.0  # metres; see `smoothest`
_LARGEST = (CAR_LENGTHS[1], CAR_WIDTHS[1])


class Gauge(NamedTuple):
    """What all the streets of a town have in common, in metres."""

    lane_width: float
    play: float  # how far a body's centre may stray from its lane's


class Piece(NamedTuple):
    """A stretch of a route, with s from its own start."""

    points: np.ndarray  # about a metre apart
    limits: list[tuple[float, float]]  # (s, m/s)
    lines: list[StopLine]


class Crossing(NamedTuple):
    """A place where people cross a street. They go first, unless a light says otherwise."""

    at: float  # s on the axis
    light: Light | None = None


@dataclass(eq=False)
class Street:
    """Side +1 runs with the axis, on its right, and side -1 against it."""

    axis: Lane  # one metre wide, so that d is in metres
    gauge: Gauge
    lanes: int  # each way
    limit: float
    parked: list[tuple[float, ...]] = field(default_factory=list)  # rows of Rectangle
    crossings: list[Crossing] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.s = np.arange(len(self.axis.samples)) * self.axis.spacing
        self.bends = np.abs(np.gradient(self.axis.samples["heading"], self.s))
        wide = [2 * outer_reach(*_LARGEST, bend) + 2 * (SWING + self.gauge.play) for bend in self.bends]
        apart = np.where(self.bends > 1e-6, np.maximum(wide, self.gauge.lane_width) + 0.2, self.gauge.lane_width)
        apart[:3] = apart[-3:] = APART_AT_A_MOUTH
        self.half_apart = _eased(apart) / 2
        self.half_apart += np.interp(self.s, self.s[[0, -1]], APART_AT_A_MOUTH / 2 - self.half_apart[[0, -1]])
        self.kerb = self.half_apart + (self.lanes - 0.5) * self.gauge.lane_width
        self._detours = {1: np.zeros(len(self.s)), -1: np.zeros(len(self.s))}
        self._lines: dict[int, list[StopLine]] = {1: [], -1: []}

    def at(self, s: np.ndarray | float, left: np.ndarray | float) -> np.ndarray:
        """The point `left` metres beside the axis."""
        x, y = self.axis.to_world(s, left)
        return np.asarray(x + 1j * y)

    def piece(self, side: int, inner: bool = False) -> Piece:
        """The outer lane of one side, or the inner one."""
        right = self.half_apart + (not inner) * (self.lanes - 1) * self.gauge.lane_width - self._detours[side]
        points = self.at(self.s, -side * right)[::side]
        along = distances(points)
        bends = self.bends[::side]
        limits = [(0.0, self.limit)]
        for index in np.flatnonzero(np.diff(bends > 1e-6)) + 1:
            ahead = bends[index : index + 3].max() if bends[index] > 1e-6 else 1e-6
            limits.append((along[index], cornering_speed(1 / ahead, self.limit)))
        lines = [line._replace(at=np.interp(line.at, self.s, along)) for line in self._lines[side]]
        return Piece(points, limits, lines)

    def add_crossing(self, at: float, cars: Light | None, walkers: Light | None) -> None:
        """One that is away from the junctions, and so has lines of its own."""
        self.crossings.append(Crossing(at, walkers))
        for side, s in ((1, at), (-1, self.axis.length - at)):
            self._lines[side].append(StopLine(s - 3.0, 5.0, 1, cars))

    def park(self, random: np.random.Generator, side: int, count: int, jut: float) -> None:
        """A row of cars that reach `jut` metres into the outer lane. Whoever goes round them gives way."""
        lengths = random.uniform(*CAR_LENGTHS, count)
        s = np.cumsum(lengths + random.uniform(1.5, 4.0, count))
        clear = _TO_A_DETOUR if jut > 0 else _TO_A_CAR
        spare = self.axis.length - 2 * clear - (s[-1] - s[0])
        if spare < 0:
            return
        s += clear + random.uniform(0, spare) - s[0]
        widths = random.uniform(*CAR_WIDTHS, count)
        aside = np.interp(s, self.s, self.kerb) + widths / 2 - jut + random.uniform(0, 0.3, count)
        cars = Rectangle.zeros(count)
        cars["x"], cars["y"] = self.axis.to_world(s, -side * aside)
        cars["heading"] = self.axis.heading(s) + (side < 0) * np.pi
        cars["length"], cars["width"] = lengths, widths
        self.parked += cars.tolist()
        if jut <= 0:
            return
        points = self.piece(side).points
        lane = Lane(np.column_stack([points.real, points.imag]), self.gauge.lane_width)
        swept = (_LARGEST[0], 2 * outer_reach(*_LARGEST, 0.03))
        offsets = smoothest(lane, clear_of(lane, cars, swept, SWING + self.gauge.play + _BERTH), _EASING)
        ends = np.clip(np.minimum(self.s, self.s[::-1]) / _TO_A_CAR, 0, 1)
        detour = np.interp(self.s, np.linspace(0, self.s[-1], len(offsets)), offsets) * ends**2 * (3 - 2 * ends)
        self._detours[side] = detour[::side]
        first, last = (s[0], s[-1]) if side > 0 else (self.axis.length - s[-1], self.axis.length - s[0])
        self._lines[side].append(StopLine(first - _DETOUR, last - first + _DETOUR, PASSING_RANK, painted=False))


def draw_axis(random: np.random.Generator, start: complex, heading: float, length: float, tightest: float) -> Lane:
    """Straight, curved or with a sharp bend, of a radius no less than `tightest`. Both its ends are straight."""
    roll = random.random()
    arcs = [(length, 0.0)]
    if roll < 0.45 and length > 45:
        radius = tightest * (random.uniform(1, 2) if roll < 0.25 else random.uniform(3, 10))
        bend = min(radius * random.uniform(0.5, 1.7), length - 32)
        before = 16 + random.uniform(0, length - bend - 32)
        arcs = [(before, 0.0), (bend, random.choice((-1, 1)) / radius), (length - bend - before, 0.0)]
    return Lane.from_arcs(arcs, 1.0, (start.real, start.imag, heading))


def distances(points: np.ndarray) -> np.ndarray:
    """Metres along a line of points."""
    return np.concatenate([[0.0], np.cumsum(np.abs(np.diff(points)))])


def _eased(least: np.ndarray) -> np.ndarray:
    """A smooth curve that is nowhere lower."""
    window = np.hanning(2 * _FLARE + 1)
    padded = np.pad(least, 2 * _FLARE, "edge")
    highest = np.lib.stride_tricks.sliding_window_view(padded, len(window)).max(axis=1)
    return np.convolve(highest, window / window.sum(), "valid")
