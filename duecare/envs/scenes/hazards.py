"""Who is in danger, or already overlaps, before anyone has moved. RSS promises nothing from such a start."""

from typing import cast

import numpy as np

from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Array
from duecare.envs.scenarios.start import Start
from duecare.road.conflicts import Conflict, Link
from duecare.road.lane import LaneSample
from duecare.road.rectangles import Rectangle, overlap
from duecare.road.route import RouteRecord, place
from duecare.rss.geometry import dangerous_at
from duecare.rss.situation import Body, dangerous


def hazards(start: Start) -> tuple[np.ndarray, np.ndarray]:
    """The pairs (n, 2) that start in danger, and those that overlap. The lower id comes first."""
    road = start.road
    in_danger, overlapping = np.zeros((2, len(start.bodies), len(start.bodies)), bool)
    bodies = cast(Array[Body], start.bodies)
    routes = cast(Array[RouteRecord], road.records)
    _find_overlaps(bodies, cast(Array[Rectangle], start.rectangles.copy()), routes, road.samples, overlapping)
    _find_dangers(bodies, len(routes), cast(Array[Conflict], road.conflicts), cast(Array[Link], road.links), in_danger)
    return np.argwhere(in_danger | overlapping), np.argwhere(overlapping)


@kernel
def _find_overlaps(
    bodies: Array[Body],
    rectangles: Array[Rectangle],
    routes: Array[RouteRecord],
    samples: Array[LaneSample],
    found: np.ndarray,
) -> None:
    for b in range(len(bodies)):
        body = bodies[b]
        rectangle = rectangles[b]
        rectangle.x, rectangle.y, rectangle.heading, _ = place(routes[body.route], samples, body.s, body.d)
        for a in range(b):
            found[a, b] = overlap(rectangles[a], rectangle)


@kernel
def _find_dangers(
    bodies: Array[Body], routes: int, conflicts: Array[Conflict], links: Array[Link], found: np.ndarray
) -> None:
    for b in range(len(bodies)):
        for a in range(b):
            if bodies[a].route == bodies[b].route:
                found[a, b] = dangerous(bodies[a], bodies[b])
                continue
            link = links[bodies[a].route * routes + bodies[b].route]
            for index in range(link.first, link.first + link.count):
                found[a, b] |= dangerous_at(bodies[a], bodies[b], conflicts[index])
