"""A map as others draw it: short pieces of lane, each between two bounds, and how they join."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from duecare.road.lane import Lane
from duecare.road.network import Outline
from duecare.road.route import Light

_STRAY = 0.08  # metres, root mean square, by which a smoothed centre line may leave the map's


@dataclass(frozen=True, eq=False)
class Lanelet:
    """`left` and `right` are (n, 2) in world metres, point for point, in the direction of travel."""

    id: str
    left: np.ndarray
    right: np.ndarray
    successors: tuple[str, ...] = ()
    left_neighbour: str | None = None  # only one that runs the same way
    right_neighbour: str | None = None
    speed_limit: float | None = None
    use: Literal["road", "bicycle", "footpath", "other"] = "road"
    # These hold for entering it, so that each way through a junction can have its own.
    light: Light | None = None  # on the clock of the recording
    priority: Literal[-1, 0, 1] = 0  # signs say to give way, say nothing, or give priority
    heights: np.ndarray | None = None  # (n, 2): of the left and the right bound, where the map gives them
    stop_sign: bool = False  # the sign to give way on entering it says to stop first
    line_at: float = 0.0  # metres from its start to the line at which its light or sign holds; below 0 if earlier

    @cached_property
    def centre(self) -> np.ndarray:
        return (self.left + self.right) / 2

    @cached_property
    def length(self) -> float:
        return float(distances_along(self.centre)[-1])

    @cached_property
    def width(self) -> float:
        return float(np.median(np.hypot(*(self.left - self.right).T)))

    @cached_property
    def turn(self) -> float:
        """Radians from its first heading to its last, positive to the left."""
        steps = np.diff(resampled(self.centre, 1.0), axis=0)
        headings = np.unwrap(np.arctan2(steps[:, 1], steps[:, 0]))
        return float(headings[-1] - headings[0])


class LaneMap:
    """Every successor and neighbour that a lanelet names must be in the map.

    `areas` are ground that cars may drive on besides the lanelets, and `crossings` are pedestrians'. Each is a polygon
    of shape (n, 2) in world metres.
    """

    def __init__(
        self, lanelets: Iterable[Lanelet], areas: Iterable[np.ndarray] = (), crossings: Iterable[np.ndarray] = ()
    ) -> None:
        self.areas = tuple(areas)
        self.crossings = tuple(crossings)
        self.lanelets = {lanelet.id: lanelet for lanelet in lanelets}
        self.predecessors: dict[str, list[str]] = {name: [] for name in self.lanelets}
        for lanelet in self.lanelets.values():
            for successor in lanelet.successors:
                self.predecessors[successor].append(lanelet.id)

    def __getitem__(self, name: str) -> Lanelet:
        return self.lanelets[name]

    def onward(self, chain: Sequence[str], metres: float) -> list[str]:
        """`chain`, and then the straightest way on for `metres` or until the map ends."""
        return self._extended(list(chain), metres, {name: one.successors for name, one in self.lanelets.items()})

    def backward(self, chain: Sequence[str], metres: float) -> list[str]:
        """The straightest way that leads to `chain`, and then `chain`."""
        return self._extended(list(chain)[::-1], metres, dict(self.predecessors))[::-1]

    def _extended(self, chain: list[str], metres: float, links: dict[str, Sequence[str]]) -> list[str]:
        use = self[chain[-1]].use
        while metres > 0 and (ways := [way for way in links[chain[-1]] if way not in chain and self[way].use == use]):
            chain.append(min(ways, key=lambda way: abs(self[way].turn)))
            metres -= self[chain[-1]].length
        return chain

    def outline(self) -> Outline:
        outline = Outline(list(self.areas), [], list(self.crossings), [], {})
        for lanelet in self.lanelets.values():
            polygon = np.concatenate([lanelet.right, lanelet.left[::-1]])
            (outline.surfaces if lanelet.use == "road" else outline.footpaths).append(polygon)
            if lanelet.left_neighbour:
                outline.markings.append(lanelet.left)
        return outline


def smooth_lane(points: np.ndarray, width: float) -> Lane:
    """Surveyed lines wobble and have corners, which would pass for sharp bends."""
    from scipy.interpolate import splev, splprep  # slow to import

    points = resampled(points, 1.0)
    if len(points) > 4:
        spline, at = splprep(points.T, s=len(points) * _STRAY**2, quiet=1)
        points = np.column_stack(splev(at, spline))
    return Lane(points, width)


def distances_along(points: np.ndarray) -> np.ndarray:
    """Metres along the line through `points` (n, 2), from the first to each."""
    return np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(points, axis=0).T))])


def resampled(points: np.ndarray, spacing: float) -> np.ndarray:
    """Evenly spaced points on a polyline, both ends among them."""
    along = distances_along(points)
    at = np.linspace(0, along[-1], max(round(along[-1] / spacing), 1) + 1)
    return np.column_stack([np.interp(at, along, column) for column in points.T])
