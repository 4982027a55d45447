"""A road user as people describe one, and its forms for the kernels."""

import math
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from duecare.core.errors import InputError
from duecare.core.kernel import Record
from duecare.road.lane import Lane
from duecare.rss.params import Params, Roles, as_record, steering_record
from duecare.rss.situation import BODY, KINDS
from duecare.rss.trajectory_sets import MOVER

_ROLES = Roles()
_DEFAULTS = {"car": (4.6, 1.85, _ROLES.human), "truck": (12.0, 2.5, _ROLES.truck)}
_DEFAULTS["pedestrian"] = (0.5, 0.5, _ROLES.pedestrian)
_STRAIGHT_LANE_WIDTH = 3.5
_OUTLINE = np.array([1, 1 + 1j, 1j, -1 + 1j, -1, -1 - 1j, -1j, 1 - 1j]) / 2


@dataclass(frozen=True)
class RoadUser:
    """A rectangle in the world that moves along its heading. Size and parameters default to those of its `kind`.

    Those who share a `lane`, the same object, are on one road, in any of its lanes and in either direction. Without
    one, the road runs along x. Between different lanes, the higher `priority` has right of way.
    """

    name: Hashable
    x: float
    y: float = 0.0
    speed: float = 0.0
    heading: float = 0.0
    kind: str = "car"
    length: float | None = None
    width: float | None = None
    params: Params | None = None
    lane: Lane | None = None
    priority: int = 0
    wrong_way: bool = False  # in a lane that runs against it
    curvature: float = 0.0  # of its path, on open ground

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise InputError(f"expected one of {', '.join(KINDS)} for {self.name!r}, got {self.kind!r}", field="kind")
        for field, default in zip(("length", "width", "params"), _DEFAULTS[self.kind], strict=True):
            if getattr(self, field) is None:
                object.__setattr__(self, field, default)
        for field in ("x", "y", "heading", "curvature", "priority", "speed", "length", "width"):
            value, signed = getattr(self, field), field not in ("speed", "length", "width")
            if not isinstance(value, int | float | np.number) or not math.isfinite(value) or (value < 0 and not signed):
                wanted = "a finite number" if signed else "a finite number of 0 or more"
                raise InputError(f"expected {wanted} for {self.name!r}, got {value!r}", field=field)


def lane_width(user: RoadUser) -> float:
    return _STRAIGHT_LANE_WIDTH if user.lane is None else float(user.lane.samples["width"].min())


def as_body(user: RoadUser, index: int) -> Record:
    """In the coordinates of its lane."""
    outline = (_OUTLINE.real * user.length + 1j * _OUTLINE.imag * user.width) * np.exp(1j * user.heading)
    s, d, yaw = user.x + outline.real, user.y + outline.imag, user.heading
    if user.lane is not None:
        s, lanes = user.lane.to_lane(s, d)
        d, yaw = lanes * lane_width(user), yaw - user.lane.heading(s.mean())
    body = np.zeros(1, BODY)[0]
    body["id"], body["rss"], body["wrong_way"] = index, as_record(user.params), user.wrong_way
    body["s"], body["half_length"] = (s.max() + s.min()) / 2, np.ptp(s) / 2
    body["d"], body["half_width"] = (d.max() + d.min()) / 2, np.ptp(d) / 2
    body["speed"], body["lat_speed"] = user.speed * abs(math.cos(yaw)), round(user.speed * math.sin(yaw), 6)
    body["direction"] = 1 if math.cos(yaw) > -1e-9 else -1
    return body


def as_mover(user: RoadUser) -> Record:
    """On open ground."""
    mover = np.zeros(1, MOVER)[0]
    for field in ("x", "y", "heading", "length", "width", "speed", "curvature"):
        mover[field] = getattr(user, field)
    mover["rss"], mover["steering"] = as_record(user.params), steering_record(user.params or Params())
    mover["walks"] = user.kind == "pedestrian"
    return mover
