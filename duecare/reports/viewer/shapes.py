"""The shapes and layers that clips have in common."""

from collections.abc import Iterable

import numpy as np

from duecare.reports.figures import INK, ORANGE, RED
from duecare.reports.viewer.clip import Layer
from duecare.road.network import Outline
from duecare.road.rectangles import Rectangle, corners
from duecare.rss.distances import stopping_distance
from duecare.rss.situation import Body, safe_lateral_gap, safe_longitudinal_gap

REACH = 200.0  # metres from the middle of the view beyond which nothing is drawn
STRIP, TOWN = (130.0, 32.0), (100.0, 48.0)  # metres in view
PAPER, TARMAC = "#fbfcfd", "#dde2e8"
GROUND = {
    "road": Layer(fill=TARMAC, line=TARMAC),
    "footpath": Layer("Footpath", "#efe3c6"),
    "marking": Layer(line="#ffffff", width=0.2, dashes=(3, 4), to_scale=True),
    "obstacle": Layer("Obstacle", "#b5a48b"),
}
ZONES = {
    "zone": Layer("RSS safe distances", ORANGE, "#b87f00", 0.8, 0.2),
    "stopping": Layer("Room to respond and stop", ORANGE, "#b87f00", 0.8, 0.12, (4, 3)),
}
OTHERS = {
    "other": Layer("Road user", "#ffffff", "#4a5462"),
    "danger": Layer("In danger", RED, INK, 2.2),
}
_SMALL = 0.6  # metres; to scale, a pedestrian would be a speck
_CIRCLE = np.exp(2j * np.pi * np.arange(8) / 8)


def points(pairs: np.ndarray) -> np.ndarray:
    return pairs[..., 0] + 1j * pairs[..., 1]


def places(rectangles: np.ndarray | Rectangle) -> np.ndarray:
    """The centres, as complex numbers x + i·y."""
    return rectangles["x"] + 1j * rectangles["y"]


def dot(centre: complex, radius: float) -> np.ndarray:
    return centre + radius * _CIRCLE


def outlines(rectangles: np.ndarray) -> list[np.ndarray]:
    """Counter-clockwise. Small ones become dots."""
    if not len(rectangles):
        return []
    small = (np.maximum(rectangles["length"], rectangles["width"]) < 2 * _SMALL).tolist()
    return [
        dot(rim.mean(), _SMALL) if tiny else rim for rim, tiny in zip(points(corners(rectangles)), small, strict=True)
    ]


def ground_near(outline: Outline, centres: np.ndarray) -> dict[str, list[np.ndarray]]:
    def near(shapes: Iterable[np.ndarray]) -> list[np.ndarray]:
        found = (points(shape) for shape in shapes if len(shape))
        return [_thinned(shape) for shape in found if _comes_near(shape, centres)]

    parts = outline.surfaces, outline.footpaths, outline.markings, outline.obstacles
    return dict(zip(GROUND, map(near, parts), strict=True))


def _comes_near(shape: np.ndarray, centres: np.ndarray) -> bool:
    spans = ((shape.real, centres.real), (shape.imag, centres.imag))
    return all(own.min() < seen.max() + REACH and own.max() > seen.min() - REACH for own, seen in spans)


def _thinned(shape: np.ndarray) -> np.ndarray:
    """Without the points at which it runs straight on."""
    if len(shape) < 8:
        return shape
    steps = np.diff(shape)
    turned = np.cumsum(np.abs(np.angle(steps[1:] * np.conj(steps[:-1])))) // 0.004
    return shape[np.concatenate([[True], np.diff(turned, prepend=0) > 0, [True]])]


def band(rear: float, front: float, right: float, left: float) -> np.ndarray:
    """A box as s + id, counter-clockwise, with enough points to bend with a lane."""
    s = np.linspace(rear, front, min(int((front - rear) / 4), 12) + 2)
    return np.concatenate([s + 1j * right, s[::-1] + 1j * left])


def unsafe_zone(me: Body, other: Body) -> np.ndarray:
    """`other`, grown toward `me` by their two safe distances. They are in danger just when `me` touches it.

    The outline is in the lane's frame, as complex numbers s + i·d, in metres.
    """
    along = safe_longitudinal_gap(me, other)
    across = safe_lateral_gap(me, other)
    rear = other["s"] - other["half_length"]
    right = other["d"] - other["half_width"]
    front = other["s"] + other["half_length"]
    left = other["d"] + other["half_width"]
    behind = me["s"] < other["s"]
    on_the_right = me["d"] < other["d"]
    if abs(me["d"] - other["d"]) < me["half_width"] + other["half_width"]:  # in line, so neither side is its side
        across = 0.0
    lengthways = (rear - along, front) if behind else (rear, front + along)
    return band(*lengthways, *((right - across, left) if on_the_right else (right, left + across)))


def stopping_zone(body: Body) -> np.ndarray:
    """From its front to where it would stand after accelerating through its response time and then braking."""
    params = body["rss"]
    front = body["s"] + body["direction"] * body["half_length"]
    needed = stopping_distance(body["speed"], params["response_time"], params["accel_max"], params["brake_min"])
    rear, front = sorted((front, front + body["direction"] * needed))
    return band(rear, front, body["d"] - body["half_width"], body["d"] + body["half_width"])
