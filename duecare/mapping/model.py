"""What cars send, and the map that is made of it.

A *dot* is a row of x, y, z and heading. Poses, points of lane marks and points of lanes are all dots.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from duecare.mapping.geometry import Dots, dots_of, stacked
from duecare.road.lane_map import Lanelet

MARK = "mark"  # any other kind is a landmark
_STANDING = 1.0  # m/s


class Seen(NamedTuple):
    """Observations in the order of their frames."""

    row: np.ndarray  # of the frame, in its drive
    kind: np.ndarray
    dots: np.ndarray  # in the car's levelled frame; only a mark has a heading

    def where(self, chosen: np.ndarray | slice) -> "Seen":
        return Seen(self.row[chosen], self.kind[chosen], self.dots[chosen])


@dataclass(frozen=True, eq=False)
class Drive:
    """What one car sent, with a row per frame. Units are s, m, m/s and rad/s, and `gps` is in the world's frame."""

    name: str
    frame: np.ndarray
    time: np.ndarray
    gps: np.ndarray  # dots
    speed: np.ndarray  # this and the yaw rate are means since the frame before
    yaw_rate: np.ndarray
    marks: Seen
    landmarks: Seen

    @property
    def moving(self) -> np.ndarray:
        """Per frame."""
        return np.abs(self.speed) >= _STANDING


class Landmarks(NamedTuple):
    """Things that a camera can find again, with a row for each. `xyz` is in metres, in the map's frame."""

    kind: np.ndarray
    xyz: np.ndarray
    drives: np.ndarray  # how many saw each

    def where(self, chosen: np.ndarray) -> "Landmarks":
        return Landmarks(self.kind[chosen], self.xyz[chosen], self.drives[chosen])


class Mark(NamedTuple):
    """A painted line, in metres in the map's frame, and how many drives saw it."""

    xyz: np.ndarray  # about a metre apart
    drives: int


@dataclass(frozen=True, eq=False)
class CrowdMap:
    """The map that many drives agree on, in metres, in a frame that lies near that of their GPS."""

    landmarks: Landmarks
    marks: list[Mark]
    lanes: list[Lanelet]  # with heights, and points about a metre apart
    lane_drives: dict[str, int]
    drives: int
    revision: int
    simulated: bool


def mark_dots(marks: list[Mark]) -> Dots:
    return Dots(stacked([dots_of(mark.xyz) for mark in marks]), directed=False)


def bound_heights(lane: Lanelet) -> np.ndarray:
    """A lane for which the map gives none lies at height 0."""
    return np.zeros_like(lane.left) if lane.heights is None else lane.heights


def centre_dots(lane: Lanelet) -> np.ndarray:
    """A lane's centre line as rows of x, y, z (m) and heading (rad), in the map's frame."""
    return dots_of(np.column_stack([lane.centre, bound_heights(lane).mean(axis=1)]))
