"""Lines of sight among rectangles."""

import math

from duecare.core.jit.kernel import kernel
from duecare.road.rectangles import Rectangle


@kernel
def blocks(rectangle: Rectangle, from_x: float, from_y: float, to_x: float, to_y: float) -> bool:
    """Whether the segment meets the rectangle: it does unless one of their three axes separates them."""
    half_x = (to_x - from_x) / 2
    half_y = (to_y - from_y) / 2
    x, y = from_x + half_x - rectangle.x, from_y + half_y - rectangle.y
    half_length = rectangle.length / 2
    half_width = rectangle.width / 2
    if max(abs(x) - abs(half_x), abs(y) - abs(half_y)) > half_length + half_width:
        return False
    cos, sin = math.cos(rectangle.heading), math.sin(rectangle.heading)
    ahead = x * cos + y * sin
    left = y * cos - x * sin
    along = half_x * cos + half_y * sin
    across = half_y * cos - half_x * sin
    return (
        abs(ahead) <= half_length + abs(along)
        and abs(left) <= half_width + abs(across)
        and abs(ahead * across - left * along) <= half_length * abs(across) + half_width * abs(along)
    )
