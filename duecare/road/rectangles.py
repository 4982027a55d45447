"""Bodies as plain rectangles in the world. Collisions are judged here, by code that knows nothing of RSS or lanes."""

import math

import numpy as np

from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Record
from duecare.core.units import Metres, Radians


class Rectangle(Record):
    """A body in the world, by its centre."""

    x: Metres
    y: Metres
    heading: Radians
    length: Metres
    width: Metres


@kernel
def overlap(a: Rectangle, b: Rectangle) -> bool:
    """Two rectangles overlap unless an edge of one separates them."""
    reach = (a.length + a.width + b.length + b.width) / 2
    if abs(a.x - b.x) > reach or abs(a.y - b.y) > reach:
        return False
    return not (_separates(a, b) or _separates(b, a))


@kernel
def _separates(a: Rectangle, b: Rectangle) -> bool:
    cos, sin = math.cos(a.heading), math.sin(a.heading)
    ahead = (b.x - a.x) * cos + (b.y - a.y) * sin
    left = (b.y - a.y) * cos - (b.x - a.x) * sin
    along = abs(math.cos(b.heading - a.heading))
    across = abs(math.sin(b.heading - a.heading))
    return (
        2 * abs(ahead) >= a.length + b.length * along + b.width * across
        or 2 * abs(left) >= a.width + b.length * across + b.width * along
    )


def corners(rectangles: np.ndarray) -> np.ndarray:
    """The corners of each, of shape (n, 4, 2)."""
    unit = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]]) / 2
    local = np.outer(rectangles["length"], unit[:, 0]) + 1j * np.outer(rectangles["width"], unit[:, 1])
    world = local * np.exp(1j * rectangles["heading"])[:, None] + (rectangles["x"] + 1j * rectangles["y"])[:, None]
    return np.stack([world.real, world.imag], axis=-1)
