"""A world from above, as an RGB array centred on the ego."""

import numpy as np
from PIL import Image, ImageDraw

from duecare.envs.simulator import Simulator
from duecare.envs.state import EGO
from duecare.road.rectangles import corners
from duecare.rss.response import NOBODY

_SIZE, _PIXELS_PER_METRE, _OVERSAMPLE = (960, 240), 4.0, 2
_GRASS, _ASPHALT, _PAINT, _EGO, _OTHER, _DANGER = "#dfe8d8", "#59616b", "#e8e8e8", "#56b4e9", "#fafafa", "#e69f00"


def draw_world(simulator: Simulator, world: int) -> np.ndarray:
    """The ego is blue and drives to the right. A road user that it must respond to is orange."""
    rectangles, ego, box = (getattr(simulator.state, name)[world] for name in ("rectangles", "bodies", "boxes"))
    road = simulator.roads[world]
    turn = np.exp(-1j * road.routes[ego["route"][EGO]].lane.heading(ego["s"][EGO])) * _PIXELS_PER_METRE * _OVERSAMPLE
    width, height = (side * _OVERSAMPLE for side in _SIZE)

    def pixels(points: np.ndarray) -> list[tuple[float, float]]:
        seen = ((points - (rectangles["x"][EGO], rectangles["y"][EGO])) @ (1, 1j)) * turn
        return list(zip(0.35 * width + seen.real, height / 2 - seen.imag, strict=True))

    image = Image.new("RGB", (width, height), _GRASS)
    pen, outline = ImageDraw.Draw(image), road.outline()
    for surface in outline.surfaces:
        pen.polygon(pixels(surface), fill=_ASPHALT)
    for marking in outline.markings:
        pen.line(pixels(marking), fill=_PAINT, width=1)
    causes = {int(box[name][EGO]) for name in ("accel_by", "left_by", "right_by")} - {NOBODY}
    for who, body in enumerate(corners(rectangles)):
        pen.polygon(pixels(body), fill=_EGO if who == EGO else _DANGER if who in causes else _OTHER, outline="black")
    pen.text((16, 12), f"Simulated   {ego['speed'][EGO] * 3.6:.0f} km/h", fill="black", font_size=26)
    return np.array(image.reduce(_OVERSAMPLE))
