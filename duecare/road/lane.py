"""Lane coordinates: s is metres along the centre curve, d is lane widths to its left.

A curve is stored as evenly spaced samples joined by arcs, and runs straight on beyond both ends.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from duecare.core.errors import InputError
from duecare.core.jit.kernel import inlined_kernel, kernel
from duecare.core.jit.records import Array, Record
from duecare.core.units import Metres, Radians


class LaneSample(Record):
    """A point on a lane's centre curve, in the world."""

    x: Metres
    y: Metres
    heading: Radians  # unwrapped
    width: Metres


@inlined_kernel
def pose_at(samples: Array[LaneSample], spacing: float, s: float, d: float) -> tuple[float, float, float, float]:
    """World x and y of (s, d), with the lane's heading and width there."""
    on_chord, offset, heading, width = chord_at(samples, spacing, s, d)
    point = on_chord + offset * complex(math.cos(heading), math.sin(heading))
    return point.real, point.imag, heading, width


@inlined_kernel
def chord_at(samples: Array[LaneSample], spacing: float, s: float, d: float) -> tuple[complex, complex, float, float]:
    """The same before any sine is taken: a point between two samples, and the offset from it along the lane's axes."""
    index = min(max(int(s / spacing), 0), len(samples) - 2)
    start = samples[index]
    end = samples[index + 1]
    along = s / spacing - index
    share = min(max(along, 0.0), 1.0)
    turn = end.heading - start.heading
    heading = start.heading + share * turn
    width = start.width + share * (end.width - start.width)
    beyond = (along - share) * spacing
    left = d * width - turn * spacing * share * (1 - share) / 2  # an arc bulges outward from its chord
    on_chord = complex(start.x + share * (end.x - start.x), start.y + share * (end.y - start.y))
    return on_chord, complex(beyond, left), heading, width


@kernel
def project(
    samples: Array[LaneSample], spacing: float, x: float, y: float, first: int, last: int
) -> tuple[float, float]:
    """(s, d) of a world point, on the stretch of lane nearest to it among samples `first` to `last`."""
    s = 0.0
    least = math.inf
    for index in range(max(first, 0), min(last + 1, len(samples))):
        squared = (samples[index].x - x) ** 2 + (samples[index].y - y) ** 2
        if squared < least:
            s = index * spacing
            least = squared
    low = -math.inf
    high = math.inf
    d = 0.0
    for _ in range(60):  # Newton's method, kept inside a bracket since the curvature may jump
        centre_x, centre_y, heading, width = pose_at(samples, spacing, s, 0.0)
        ahead = (x - centre_x) * math.cos(heading) + (y - centre_y) * math.sin(heading)
        left = (y - centre_y) * math.cos(heading) - (x - centre_x) * math.sin(heading)
        d = left / width
        if abs(ahead) < 1e-9:
            break
        low, high = (s, high) if ahead > 0 else (low, s)
        s += ahead / max(1 - curvature_at(samples, spacing, s) * left, 0.2)
        if not low < s < high:
            s = (low + high) / 2
    return s, d


@kernel
def curvature_at(samples: Array[LaneSample], spacing: float, s: float) -> float:
    """1 / radius, positive in a left bend."""
    index = math.floor(s / spacing)
    if not 0 <= index < len(samples) - 1:
        return 0.0
    return (samples[index + 1].heading - samples[index].heading) / spacing


@kernel
def _poses(samples: Array[LaneSample], spacing: float, s: np.ndarray, d: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(s)):
        out[0, i], out[1, i], out[2, i], out[3, i] = pose_at(samples, spacing, s[i], d[i])


@kernel
def _projections(samples: Array[LaneSample], spacing: float, x: np.ndarray, y: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(x)):
        out[0, i], out[1, i] = project(samples, spacing, x[i], y[i], 0, len(samples))


@kernel
def _follow_arcs(
    samples: Array[LaneSample], spacing: float, arcs: np.ndarray, widths: np.ndarray, x: float, y: float, heading: float
) -> None:
    arc = 0
    arc_start = 0.0
    for index in range(len(samples)):
        s = index * spacing
        sample = samples[index]
        while arc < len(arcs) - 1 and s >= arc_start + arcs[arc, 0]:
            arc_start += arcs[arc, 0]
            heading += arcs[arc, 0] * arcs[arc, 1]
            arc += 1
        sample.heading = heading + (s - arc_start) * arcs[arc, 1]
        sample.width = widths[arc] + (s - arc_start) / arcs[arc, 0] * (widths[arc + 1] - widths[arc])
        if index:
            half_turn = (sample.heading - samples[index - 1].heading) / 2
            chord = spacing * math.sin(half_turn) / half_turn if half_turn else spacing
            x, y = x + chord * math.cos(sample.heading - half_turn), y + chord * math.sin(sample.heading - half_turn)
        sample.x = x
        sample.y = y


class Lane:
    """A centre curve with a width that may vary. Methods take floats or arrays."""

    def __init__(self, points: ArrayLike, width: ArrayLike = 3.5, spacing: float = 1.0) -> None:
        """A smooth lane through `points` (n, 2), with one width or one per point, sampled about every `spacing` m."""
        from scipy.interpolate import CubicSpline  # slow to import, and the simulator does without it

        _check_spacing(spacing)
        points = np.asarray(points, float)
        if points.ndim != 2 or points.shape[1] != 2 or len(points) < 2 or not np.isfinite(points).all():
            raise InputError(f"expected two or more finite (x, y) pairs, got shape {points.shape}", field="points")
        chords = np.hypot(*np.diff(points, axis=0).T)
        if not chords.all():
            raise InputError(f"point {np.argmin(chords) + 1} repeats the one before it", field="points")
        knots = np.concatenate([[0], np.cumsum(chords)])
        curve = CubicSpline(knots, points)
        fine = np.linspace(0, knots[-1], 4 * max(len(points), math.ceil(knots[-1] / spacing)) + 1)
        travelled = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(curve(fine), axis=0).T))])
        s = np.linspace(0, travelled[-1], math.ceil(travelled[-1] / spacing) + 1)
        at = np.interp(s, travelled, fine)
        tangent = curve(at, 1)
        heading = np.unwrap(np.arctan2(tangent[:, 1], tangent[:, 0]))
        columns = (*curve(at).T, heading, np.interp(at, knots, _widths(width, len(points))))
        self.length = float(s[-1])
        self.spacing = float(s[1])
        self.samples = LaneSample.zeros(len(s))
        for name, column in zip(LaneSample.dtype.names or (), columns, strict=True):
            self.samples[name] = column

    @classmethod
    def from_arcs(
        cls,
        arcs: Sequence[tuple[float, float]] | np.ndarray,
        width: ArrayLike = 3.5,
        start: tuple[float, float, float] = (0.0, 0.0, 0.0),
        spacing: float = 1.0,
    ) -> Self:
        """A lane of (length, curvature) pieces from the pose `start`, with one width or one per end of a piece."""
        arcs = np.array(arcs, float, order="C")
        _check_spacing(spacing)
        if arcs.ndim != 2 or arcs.shape[1] != 2 or not len(arcs) or not np.isfinite(arcs).all():
            raise InputError(f"expected finite (length, curvature) pairs, got shape {arcs.shape}", field="arcs")
        if len(start) != 3 or not all(map(math.isfinite, start)):
            raise InputError(f"expected a finite x, y and heading, got {start}", field="start")
        if not (shortest := arcs[:, 0].min()) > 0:
            raise InputError(f"lengths must be positive, got {shortest}", field="arcs")
        lane = cls.__new__(cls)
        widths = _widths(width, len(arcs) + 1)
        lane.length = float(arcs[:, 0].cumsum()[-1])
        lane.samples = LaneSample.zeros(math.ceil(lane.length / spacing) + 1)
        lane.spacing = lane.length / (len(lane.samples) - 1)
        _follow_arcs(lane.samples, lane.spacing, arcs, widths, *map(float, start))
        return lane

    def to_world(self, s: ArrayLike, d: ArrayLike = 0.0) -> tuple[Any, Any]:
        """(x, y) of the point `s` metres along and `d` lane widths to the left."""
        x, y, _, _ = self._apply(_poses, 4, s, d)
        return x, y

    def to_lane(self, x: ArrayLike, y: ArrayLike) -> tuple[Any, Any]:
        """(s, d) of a world point."""
        s, d = self._apply(_projections, 2, x, y)
        return s, d

    def heading(self, s: ArrayLike) -> Any:
        """The direction of the centre curve `s` metres along, in radians anticlockwise from world x."""
        return self._apply(_poses, 4, s, 0.0)[2]

    def width(self, s: ArrayLike) -> Any:
        """The width `s` metres along, in metres."""
        return self._apply(_poses, 4, s, 0.0)[3]

    def _apply(self, loop: Callable[..., None], outputs: int, first: ArrayLike, second: ArrayLike) -> np.ndarray:
        a, b = np.broadcast_arrays(np.asarray(first, float), np.asarray(second, float))
        if not (np.isfinite(a).all() and np.isfinite(b).all()):
            raise InputError("coordinates must be finite")
        out = np.empty((outputs, a.size))
        loop(self.samples, self.spacing, a.flatten(), b.flatten(), out)
        return out.reshape(outputs, *a.shape)


def _check_spacing(spacing: float) -> None:
    if not 0 < spacing < math.inf:
        raise InputError(f"expected a finite distance above 0, got {spacing}", field="spacing")


def _widths(width: ArrayLike, count: int) -> np.ndarray:
    widths = np.asarray(width, float)
    if widths.shape not in ((), (count,)) or not 0 < widths.min() <= widths.max() < math.inf:
        raise InputError(f"expected one positive width or {count} of them, got {widths.tolist()}", field="width")
    return np.full(count, widths)
