"""What cannot be seen from the middle of a car's front, as shapes that all run counter-clockwise."""

import numpy as np

from duecare.reports.viewer.shapes import REACH, places, points
from duecare.road.rectangles import Rectangle, corners

_FAR = 2 * REACH
_HALF_CIRCLE = np.exp(1j * np.linspace(0, np.pi, 25))
_COARSE = _HALF_CIRCLE[::6]


def hidden_areas(me: Rectangle, sensor_range: float, blockers: np.ndarray) -> list[np.ndarray]:
    """The shadow of each of the `blockers`, which are Rectangle records, and all that is out of range."""
    eye = places(me) + me["length"] / 2 * np.exp(1j * me["heading"])
    areas = []
    if sensor_range < REACH:
        half = np.concatenate([_FAR * _COARSE, sensor_range * _HALF_CIRCLE[::-1]])
        areas += [eye + half, eye - half]
    radius = np.hypot(blockers["length"], blockers["width"]) / 2
    near = blockers[np.abs(places(blockers) - eye) - radius < min(sensor_range, REACH)]
    for rim, centre in zip(points(corners(near)) - eye, places(near) - eye, strict=True):
        bearings = np.angle(rim * np.conj(centre))
        right = bearings.argmin()
        left = bearings.argmax()
        far_side = rim[(right + np.arange((left - right) % 4 + 1)) % 4]
        horizon = _FAR * np.exp(1j * (np.angle(centre) + np.linspace(bearings[right], bearings[left], 4)))
        areas.append(eye + np.concatenate([horizon, far_side[::-1]]))
    return areas
