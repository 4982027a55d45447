"""A world from above, as an RGB array centred on the ego."""

import numpy as np
from PIL import Image, ImageDraw

from duecare.envs.scenarios.start import in_town
from duecare.envs.sim.priority import clock
from duecare.envs.sim.simulator import Simulator
from duecare.envs.sim.state import EGO
from duecare.road.lines import light_at
from duecare.road.rectangles import corners
from duecare.rss.response import NOBODY
from duecare.rss.situation import Kind

_SIZE = (960, 360)
_OVERSAMPLE = 2
_GRASS, _ASPHALT, _PAINT, _FOOTPATH, _OBSTACLE = "#dfe8d8", "#59616b", "#e8e8e8", "#b9b2a3", "#8d8577"
_EGO, _OTHER, _DANGER, _WALKER = "#56b4e9", "#fafafa", "#e69f00", "#cc79a7"
_LIGHTS = (_PAINT, "#19d39b", "#f0e442", "#ff4d2e")  # unlit, green, amber, red


def draw_world(simulator: Simulator, world: int) -> np.ndarray:
    """The ego is blue and drives to the right. A road user that it must respond to is orange."""
    rectangles, bodies, box = (getattr(simulator.state, name)[world] for name in ("rectangles", "bodies", "boxes"))
    road = simulator.roads[world]
    episode = simulator.episodes[world]
    ego = bodies[EGO]
    route = road.routes[ego["route"]]
    pixels_per_metre = 7.0 if in_town(simulator.starts[world], simulator.settings.grip) else 4.0
    turn = np.exp(-1j * route.lane.heading(ego["s"])) * pixels_per_metre * _OVERSAMPLE
    width, height = (side * _OVERSAMPLE for side in _SIZE)

    def pixels(points: np.ndarray) -> list[tuple[float, float]]:
        seen = ((points - (rectangles["x"][EGO], rectangles["y"][EGO])) @ (1, 1j)) * turn
        return list(zip(0.35 * width + seen.real, height / 2 - seen.imag, strict=True))

    image = Image.new("RGB", (width, height), _GRASS)
    pen = ImageDraw.Draw(image)
    outline = road.outline()
    for shapes, colour in (
        (outline.surfaces, _ASPHALT),
        (outline.footpaths, _FOOTPATH),
        (outline.obstacles, _OBSTACLE),
    ):
        for shape in shapes:
            pen.polygon(pixels(shape), fill=colour)
    for marking in outline.markings:
        pen.line(pixels(marking), fill=_PAINT, width=1)
    time = clock(episode)
    for index, line in outline.stop_lines.items():
        pen.line(pixels(line), fill=_LIGHTS[light_at(road.lines[index]["light"], time)], width=6)
    if len(road.routes) > 1:
        onward = np.linspace(ego["s"], max(simulator.scenes["goal_at"][world], ego["s"]), 100)
        pen.line(pixels(np.column_stack(route.lane.to_world(onward))), fill=_EGO, width=2)
    causes = {int(box[name][EGO]) for name in ("accel_by", "left_by", "right_by")} - {NOBODY}
    for who, shape in enumerate(corners(rectangles)):
        walks = bodies["kind"][who] == Kind.PEDESTRIAN
        colour = _EGO if who == EGO else _DANGER if who in causes else _WALKER if walks else _OTHER
        if walks:  # to scale, it would be a speck
            pen.circle(pixels(shape.mean(axis=0, keepdims=True))[0], 8, fill=colour, outline="black")
        else:
            pen.polygon(pixels(shape), fill=colour, outline="black")
    pen.text((16, 12), f"Simulated   {ego['speed'] * 3.6:.0f} km/h", fill="black", font_size=26)
    return np.array(image.reduce(_OVERSAMPLE))
