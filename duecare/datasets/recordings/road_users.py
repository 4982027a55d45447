"""Which tracks are one road user: a trailer and its cab, a rider and the bicycle, a car that is tracked twice.

Such tracks are together from the moment that both are seen. Two that come together have collided, and stay two.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from duecare.datasets.kinds import kind_of

TRAILER, RIDER, DOUBLE = "trailer", "rider", "tracked twice"

_RIDERS = ("cyclist", "motorcyclist", "wheeled_rider")
_RIDDEN = ("bicycle", "riderless_bicycle", "motorcycle", "tricycle", "wheeled_device", "stroller", "wheelchair")
_IN_SECTIONS = ("articulated_bus", "tram")  # each section has a box
_DRAWBAR, _USUAL_DRAWBAR = 4.0, 1.5  # metres between the boxes of a trailer and what tows it: at most, and mostly
_IN_HAND = 0.5  # metres between a person and what they ride or push
_IN_LINE = np.cos(np.radians(60))
_TOWED_FOR = 3.0  # metres
_INSIDE, _COINCIDE = 0.25, 0.5  # shares of the smaller body that lie in the other
_SEEN_FOR = 1.0  # seconds
_CORNERS = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j]) / 2


class Part(NamedTuple):
    """A track that belongs to the road user of another."""

    of: str  # the track that stands for the road user, and is itself no part
    cause: str  # TRAILER, RIDER or DOUBLE


def parts_of_road_users(tracks: pd.DataFrame) -> dict[str, Part]:
    """By id. `tracks` is one drive of a track table, sorted by road user and then by time.

    A trailer is part of its cab, a bicycle of its rider, and of two doubles the one seen for less time of the other.
    """
    table = _Table(tracks)
    links: dict[int, tuple[int, str]] = {}
    for a, b in table.together_at_first():
        if (found := table.relation(a, b)) and found[0] not in links and _root(found[1], links) != found[0]:
            links[found[0]] = found[1:]
    return {table.ids[part]: Part(table.ids[_root(part, links)], cause) for part, (_, cause) in links.items()}


def _root(track: int, links: dict[int, tuple[int, str]]) -> int:
    while track in links:
        track = links[track][0]
    return track


class _Table:
    """Road users go by number. Places are complex."""

    def __init__(self, tracks: pd.DataFrame) -> None:
        self.track, ids = pd.factorize(tracks["id"])
        self.ids = list(map(str, ids))
        self.starts = np.searchsorted(self.track, np.arange(len(ids) + 1))
        self.kinds = [kind_of(str(name)) for name in tracks["kind"].iloc[self.starts[:-1]]]
        self.time, self.heading, self.length, self.width, x, y = (
            tracks[name].to_numpy(float) for name in ("time", "heading", "length", "width", "x", "y")
        )
        self.place = x + 1j * y
        self.radius = np.hypot(self.length, self.width) / 2
        self.began = self.time.min(initial=np.inf)

    def together_at_first(self) -> list[tuple[int, int]]:
        """The pairs that may touch or be hitched when the later of the two is first seen, the nearest first."""
        firsts = self.starts[:-1]
        rows = np.flatnonzero(np.isin(self.time, self.time[firsts]))
        if not len(rows):
            return []
        reach = 2 * self.radius[rows].max() + _DRAWBAR
        moment = np.unique(self.time[rows], return_inverse=True)[1]
        points = np.column_stack([self.place[rows].real, self.place[rows].imag, 2 * reach * moment])
        near = KDTree(points).query_ball_point(points[np.searchsorted(rows, firsts)], reach)
        a = np.repeat(firsts, [len(found) for found in near])
        b = rows[np.concatenate(near).astype(int)]
        apart = np.abs(self.place[a] - self.place[b])
        towed = np.array([_is_towed(kind.name) or kind.name in _IN_SECTIONS for kind in self.kinds])[self.track]
        close = apart < self.radius[a] + self.radius[b] + np.where(towed[a] | towed[b], _DRAWBAR, _IN_HAND)
        order = [index for index in np.argsort(apart, kind="stable") if close[index] and a[index] != b[index]]
        pairs = np.sort(self.track[np.column_stack([a, b])[order]], axis=1).tolist()
        return list(dict.fromkeys(map(tuple, pairs)))

    def relation(self, a: int, b: int) -> tuple[int, int, str] | None:
        """The part, what it is part of, and why."""
        spans = [slice(self.starts[one], self.starts[one + 1]) for one in (a, b)]
        _, *shared = np.intersect1d(self.time[spans[0]], self.time[spans[1]], return_indices=True)
        rows = np.array([span.start + own for span, own in zip(spans, shared, strict=True)])
        first = self._bodies(rows[:, :1])[:, 0]
        if (gap := shapely.distance(*first)) >= _DRAWBAR:
            return None
        for part, whole in ((b, a), (a, b)):
            own, other = self.kinds[part], self.kinds[whole]
            hitched = _is_towed(own.name) or (own.name == other.name and own.name in _IN_SECTIONS)
            if (
                hitched
                and other.role != "pedestrian"
                and not other.fixed
                and self._is_hitched(rows if part == b else rows[::-1])
            ):
                return part, whole, TRAILER
            rides = own.name in _RIDDEN and (other.name in _RIDERS or other.role == "pedestrian")
            if rides and gap < _IN_HAND and np.median(shapely.distance(*self._bodies(rows))) < _IN_HAND:
                return part, whole, RIDER
        if gap == 0 and self._is_double(rows):
            shorter, longer = sorted((b, a), key=lambda one: self.starts[one + 1] - self.starts[one])
            return shorter, longer, DOUBLE
        return None

    def _is_hitched(self, rows: np.ndarray) -> bool:
        """Whether the second keeps close behind the first, and touches it from the start or goes along with it."""
        gaps = shapely.distance(*self._bodies(rows))
        ahead = np.cos(np.angle(self.place[rows[0]] - self.place[rows[1]]) - self.heading[rows[0]])
        ways = np.abs(self.place[rows[:, -1]] - self.place[rows[:, 0]])
        close = gaps.max() < _DRAWBAR and np.median(gaps) < _USUAL_DRAWBAR
        return bool(close and np.median(ahead) > _IN_LINE and (gaps[0] == 0 or ways.min() > _TOWED_FOR))

    def _is_double(self, rows: np.ndarray) -> bool:
        """One is inside the other from the first, and stays there. A walker inside a car is somebody else."""
        sizes = (self.length * self.width)[rows[:, 0]]
        if not 0 < sizes.max() < 6 * sizes.min():
            return False
        bodies = self._bodies(rows)
        shares = shapely.area(shapely.intersection(*bodies)) / sizes.min()
        share = min(shares[0], np.median(shares))
        first, last = self.time[rows[0, [0, -1]]]
        if first == self.began:  # they may have collided before the recording began
            return bool(share >= _COINCIDE and last - first >= _SEEN_FOR)
        return bool(share >= _INSIDE)

    def _bodies(self, rows: np.ndarray) -> np.ndarray:
        outline = self.length[rows, None] * _CORNERS.real + 1j * self.width[rows, None] * _CORNERS.imag
        corners = self.place[rows, None] + outline * np.exp(1j * self.heading[rows, None])
        return shapely.polygons(np.stack([corners.real, corners.imag], axis=-1))


def _is_towed(kind: str) -> bool:
    return "trailer" in kind.lower()
