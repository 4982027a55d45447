"""Rectangles that move in the world, as boxes in the coordinates of a lane of constant width."""

import math
from typing import cast

import numpy as np

from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Array, Record
from duecare.core.units import Metres, MetresPerSecond, Radians
from duecare.road.lane import Lane, LaneSample, pose_at, project
from duecare.road.rectangles import Rectangle


class Projected(Record):
    """In metres. `vs` is the rate of s, which on a bend differs from `along`, the speed in the direction of the lane.

    `askew` is the rectangle's heading less the lane's, from -π to π.
    """

    s: Metres
    d: Metres
    vs: MetresPerSecond
    vd: MetresPerSecond
    along: MetresPerSecond
    half_length: Metres
    half_width: Metres
    askew: Radians


_STRIDE = 4  # samples of the lane between two looks, in the search for the nearest


def project_rectangles(lane: Lane, rectangles: np.ndarray, vx: np.ndarray, vy: np.ndarray) -> Array[Projected]:
    """The box around each rectangle's corners and the middles of its sides, which stick out on a bend."""
    boxes = Projected.zeros(len(rectangles))
    _project_all(lane.samples, lane.spacing, cast("Array[Rectangle]", np.ascontiguousarray(rectangles)), boxes)
    heading = lane.heading(boxes["s"])
    curvature = lane.heading(boxes["s"] + 0.5) - lane.heading(boxes["s"] - 0.5)
    boxes["along"] = vx * np.cos(heading) + vy * np.sin(heading)
    boxes["vs"] = boxes["along"] / np.maximum(1 - curvature * boxes["d"], 0.2)
    boxes["vd"] = vy * np.cos(heading) - vx * np.sin(heading)
    boxes["askew"] = np.angle(np.exp(1j * (rectangles["heading"] - heading)))
    return boxes


@kernel
def _project_all(
    samples: Array[LaneSample], spacing: float, rectangles: Array[Rectangle], boxes: Array[Projected]
) -> None:
    for index in range(len(rectangles)):
        body = rectangles[index]
        box = boxes[index]
        near = _roughly_nearest(samples, body)
        s, d = project(samples, spacing, body.x, body.y, near - _STRIDE, near + _STRIDE)
        width = pose_at(samples, spacing, s, 0.0)[3]
        box.s = s
        box.d = d * width
        cos, sin = math.cos(body.heading), math.sin(body.heading)
        reach = int((body.length + body.width) / spacing) + _STRIDE
        for point in range(9):
            ahead = (point // 3 - 1) * body.length / 2
            left = (point % 3 - 1) * body.width / 2
            x, y = body.x + ahead * cos - left * sin, body.y + ahead * sin + left * cos
            point_s, point_d = project(samples, spacing, x, y, near - reach, near + reach)
            box.half_length = max(box.half_length, abs(point_s - s))
            box.half_width = max(box.half_width, abs(point_d - d) * width)


@kernel
def _roughly_nearest(samples: Array[LaneSample], body: Rectangle) -> int:
    nearest = 0
    least = math.inf
    for index in range(0, len(samples), _STRIDE):
        squared = (samples[index].x - body.x) ** 2 + (samples[index].y - body.y) ** 2
        if squared < least:
            nearest = index
            least = squared
    return nearest
