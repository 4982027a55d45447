"""A clip: shapes in named layers, frame by frame, with the words that go with them.

Points are complex, in metres. A shape is a one-dimensional array of them.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

Shapes = Mapping[str, Iterable[np.ndarray]]  # by layer
Row = tuple[str, str]  # words, and a figure


class Layer(NamedTuple):
    """A shape with a fill is closed. No two layers that a reader must tell apart differ in colour alone."""

    label: str = ""  # in the key, if it is to be there
    fill: str | None = None
    line: str | None = None
    width: float = 1.0  # of the line, in pixels
    opacity: float = 1.0  # of the fill
    dashes: tuple[float, ...] = ()
    to_scale: bool = False  # width and dashes are in metres


class Mark(NamedTuple):
    frame: int
    kind: Literal["danger", "breach", "error", "collision"]
    text: str


@dataclass(frozen=True)
class Frame:
    time: float
    centre: complex  # of the view
    heading: float  # which way is to the right in it
    shapes: Shapes
    labels: Sequence[tuple[complex, str]]
    caption: str
    panels: Sequence[Sequence[Row]] = ()

    def in_view(self, points: np.ndarray | complex) -> np.ndarray:
        """From the middle of the view, with y downward."""
        return np.conj((np.asarray(points) - self.centre) * np.exp(-1j * self.heading))


@dataclass(frozen=True)
class Clip:
    """All that the viewer plays, or a video shows. Points are complex, in metres."""

    description: str
    layers: Mapping[str, Layer]  # from the bottom up; the key hides `a:b` together with `a`
    frames: Sequence[Frame]
    poster: int  # the frame to show at rest, and in print
    size: tuple[float, float]  # metres in view, across the page and down it
    ground: Shapes = field(default_factory=dict)  # the layers that never change
    marks: Sequence[Mark] = ()
    headings: Sequence[str] = ()  # of each frame's panels

    def used_layers(self) -> dict[str, Layer]:
        every = (self.ground, *(frame.shapes for frame in self.frames))
        used = {name for shapes in every for name, own in shapes.items() if any(True for _ in own)}
        return {name: layer for name, layer in self.layers.items() if name in used}
