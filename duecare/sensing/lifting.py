"""Image boxes to bodies on the road.

A body is the upright 3-D box whose image best fits the detection, given that it has about its kind's size, stands on
the ground and most likely lies along the road. Each of these counts by its uncertainty, so the ground decides where it
is well known and the size decides where it is not. An edge cut by the image's border only says "at least this far".

Positions are complex, x + iy, in the ego's frame, whose z is 0 on the road beneath it.

What is expected, and with what standard deviation:

- Each edge is where the detector put it: 1 pixel plus 2% of the box.
- The body has its kind's size. A car is 4.5 by 1.8 by 1.5 m: 10%, 5% and 7%.
- It stands on the map's surface: 5 cm plus 0.2% of the range, and more off the map's lanes.
- Without a map or its heights, it stands level with the ego: 10 cm plus 1.5% of the range.
- It lies along the map's lane, or else along the path that the ego went on to drive: 0.15 rad. Crossing and diagonal
  headings are tried too, at a cost.

Limits:

- Lifting onto a map has been tested in simulation only.
- Each frame is lifted alone, and a box is taken to cover the whole body, even where another car hides part of it.
- The camera's tilt is taken from the road under the ego, not from an inertial sensor.
- Where roads are stacked, the surface is that of whichever lane is nearest from above.
- An image box does not tell front from back.
"""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

_CORNERS = np.array(list(product((-0.5, 0.5), (-0.5, 0.5), (0.0, 1.0)))).T
_YAWS = np.radians([0, 90, 45, -45])  # from the road's direction
_YAW_COSTS = -2 * np.log([0.8, 0.1, 0.05, 0.05])
_YAW_SPREAD = 0.15  # radians about each of those
_SIZE_SPREAD = np.array([0.10, 0.05, 0.07])  # shares of length, width and height
_EDGE_NOISE, _EDGE_NOISE_SHARE = 1.0, 0.02  # pixels, and share of the box
_BORDER = 3.0  # pixels; an edge this near the image's border is cut
_CUT_OFF = 0.5  # of the box; a rough guess at how far the body goes on beyond it
_NEAREST, _FARTHEST = 0.3, 300.0  # metres in front of the camera
_ROUNDS = 10
_NUDGE = 1e-4
_X, _Y, _Z, _YAW, _SIZE = 0, 1, 2, 3, slice(4, 7)  # the unknowns: z is above the ground, sizes are logs of shares


class Camera(NamedTuple):
    """A pinhole camera on the ego, whose frame has x forward, y left and z up, in metres."""

    projection: np.ndarray  # (3, 4): the ego's frame to pixels
    size: tuple[int, int]  # width and height of the image


class Ground(NamedTuple):
    """The road under each body, in the ego's frame, in metres and radians."""

    height: np.ndarray
    slope: np.ndarray  # complex
    yaw: np.ndarray  # of the road
    spread: np.ndarray  # standard deviation of the height, as the camera sees it


class Bodies(NamedTuple):
    """Lifted boxes in the ego's frame, in metres and radians. A position is x + iy."""

    position: np.ndarray
    heading: np.ndarray  # an image box does not tell front from back
    size: np.ndarray  # (n, 3): length, width, height


def lift(
    boxes: np.ndarray,
    sizes: np.ndarray,
    camera: Camera,
    ground_at: Callable[[np.ndarray, np.ndarray], Ground],
    size_spread: np.ndarray = _SIZE_SPREAD,
) -> Bodies:
    """`boxes` is (n, 4): left, top, right, bottom. `sizes` is (n, 3), as expected of each box's kind.

    `ground_at` takes the numbers of some boxes and a position for each.
    """
    rows = np.tile(np.arange(len(boxes)), len(_YAWS))
    fit = _Fit(boxes[rows], sizes[rows], np.repeat(_YAWS, len(boxes)), camera, size_spread)
    unknowns = fit.first_guess()
    for _ in range(_ROUNDS):
        ground = ground_at(rows, unknowns[:, _X] + 1j * unknowns[:, _Y])
        unknowns, cost = fit.improve(unknowns, ground)
    best = (cost.reshape(len(_YAWS), -1) + _YAW_COSTS[:, None]).argmin(axis=0) * len(boxes) + np.arange(len(boxes))
    found = unknowns[best]
    heading = (ground.yaw + fit.yaw + unknowns[:, _YAW])[best]
    return Bodies(found[:, _X] + 1j * found[:, _Y], np.angle(np.exp(1j * heading)), sizes * np.exp(found[:, _SIZE]))


def image_boxes(bodies: Bodies, height: np.ndarray, slope: np.ndarray, camera: Camera) -> np.ndarray:
    """The reverse of lifting, for bodies that stand at `height`. The boxes are not cut at the image's border."""
    length, width, tall = bodies.size.T
    along, across, up = _CORNERS[:, :, None]
    offset = (along * length + 1j * across * width) * np.exp(1j * bodies.heading)
    place = bodies.position + offset
    z = height + (offset * slope.conjugate()).real + up * tall
    u, v, depth = (row[0] * place.real + row[1] * place.imag + row[2] * z + row[3] for row in camera.projection)
    centre = camera.projection[:2, :3] @ camera.projection[2, :3]
    # A corner behind the camera is drawn as if just in front of it, and so far outside the image.
    u, v = (
        (value - mid * depth) / np.maximum(depth, _NEAREST) + mid for value, mid in zip((u, v), centre, strict=True)
    )
    return np.column_stack([u.min(axis=0), v.min(axis=0), u.max(axis=0), v.max(axis=0)])


class _Fit:
    """Gauss-Newton steps for all boxes at once."""

    def __init__(
        self, boxes: np.ndarray, sizes: np.ndarray, yaw: np.ndarray, camera: Camera, size_spread: np.ndarray
    ) -> None:
        self._boxes = boxes
        self._sizes = sizes
        self.yaw = yaw
        self._size_spread = size_spread
        self._camera = camera._replace(projection=camera.projection / np.linalg.norm(camera.projection[2, :3]))
        self._cut = np.hstack([boxes[:, :2] <= _BORDER, boxes[:, 2:] >= np.subtract(camera.size, _BORDER)])
        extent = np.tile(boxes[:, 2:] - boxes[:, :2], 2)
        self._noise = _EDGE_NOISE + _EDGE_NOISE_SHARE * extent
        self._unseen = _CUT_OFF * extent

    def first_guess(self) -> np.ndarray:
        """On the ray through the box's middle, as far as its height says."""
        left, top, right, bottom = self._boxes.T
        turn = self._camera.projection[:, :3]
        shift = self._camera.projection[:, 3]
        focal = np.linalg.norm(np.cross(turn[1], turn[2]))
        depth = np.minimum(focal * self._sizes[:, 2] / (bottom - top), _FARTHEST) + self._sizes[:, 0] / 2
        pixel = np.stack([(left + right) / 2, (top + bottom) / 2, np.ones(len(left))])
        unknowns = np.zeros((len(left), _SIZE.stop))
        unknowns[:, :2] = np.linalg.solve(turn, pixel * depth - shift[:, None])[:2].T
        return unknowns

    def improve(self, unknowns: np.ndarray, ground: Ground) -> tuple[np.ndarray, np.ndarray]:
        """The best of a few lengths of step, and its cost."""
        around = unknowns[:, _X] + 1j * unknowns[:, _Y]
        residuals = self._residuals(unknowns, ground, around)
        nudged = [self._residuals(unknowns + nudge, ground, around) for nudge in _NUDGE * np.eye(_SIZE.stop)]
        jacobian = (np.stack(nudged, axis=1) - residuals[:, None]) / _NUDGE
        normal = jacobian @ jacobian.swapaxes(1, 2) + 1e-4 * np.eye(_SIZE.stop)
        step = np.linalg.solve(normal, -jacobian @ residuals[:, :, None])[:, :, 0]
        step /= np.maximum(np.hypot(step[:, _X], step[:, _Y]) / (0.3 * np.abs(around) + 1), 1)[:, None]
        tried = unknowns + np.array([0, 0.25, 1])[:, None, None] * step
        costs = np.array([np.sum(self._residuals(one, ground, around) ** 2, axis=1) for one in tried])
        return tried[costs.argmin(axis=0), np.arange(len(step))], costs.min(axis=0)

    def _residuals(self, unknowns: np.ndarray, ground: Ground, around: np.ndarray) -> np.ndarray:
        position = unknowns[:, _X] + 1j * unknowns[:, _Y]
        body = Bodies(position, ground.yaw + self.yaw + unknowns[:, _YAW], self._sizes * np.exp(unknowns[:, _SIZE]))
        height = ground.height + ((position - around) * ground.slope.conjugate()).real + unknowns[:, _Z]
        off = image_boxes(body, height, ground.slope, self._camera) - self._boxes
        beyond = off * (-1, -1, 1, 1)
        edges = np.where(self._cut, beyond / np.where(beyond < 0, self._noise, self._unseen) - 1, off / self._noise)
        priors = unknowns[:, _Z] / ground.spread, unknowns[:, _YAW] / _YAW_SPREAD
        return np.column_stack([edges, *priors, unknowns[:, _SIZE] / self._size_spread])
