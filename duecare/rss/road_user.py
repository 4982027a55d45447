"""A road user as people describe one, and its forms for the kernels."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from duecare.core.errors import InputError
from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Array
from duecare.road.lane import Lane, LaneSample, pose_at, project
from duecare.rss.params import Params, ParamsRecord, Roles, as_record, steering_record
from duecare.rss.situation import KINDS, Body, Kind
from duecare.rss.unstructured.trajectory_sets import Mover

_ROLES = Roles()
_DEFAULTS = {"car": (4.6, 1.85, _ROLES.human), "truck": (12.0, 2.5, _ROLES.truck)}
_DEFAULTS["pedestrian"] = (0.5, 0.5, _ROLES.pedestrian)
_NUMBERS = [(name, True) for name in ("x", "y", "heading", "curvature", "priority")]  # and whether it has a sign
_NUMBERS += [(name, False) for name in ("speed", "length", "width")]
_REAL = (float, int, np.number)
_STRAIGHT_LANE_WIDTH = 3.5
_OUTLINE = np.array([1, 1 + 1j, 1j, -1 + 1j, -1, -1 - 1j, -1j, 1 - 1j]) / 2


@dataclass(frozen=True)
class RoadUser:
    """A rectangle in the world that moves along its heading. Size and parameters default to those of its `kind`.

    Those who share a `lane`, the same object, are on one road, in any of its lanes and in either direction. Without
    one, it is looked up on the Monitor's map, or else the road runs along x. Between different lanes, the higher
    `priority` has right of way.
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
    curvature: float = 0.0  # of its rear axle's path, on open ground

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise InputError(f"expected one of {', '.join(KINDS)} for {self.name!r}, got {self.kind!r}", field="kind")
        for field, default in zip(("length", "width", "params"), _DEFAULTS[self.kind], strict=True):
            if getattr(self, field) is None:
                object.__setattr__(self, field, default)
        for field, signed in _NUMBERS:
            value = getattr(self, field)
            if not isinstance(value, _REAL) or not math.isfinite(value) or (value < 0 and not signed):
                wanted = "a finite number" if signed else "a finite number of 0 or more"
                raise InputError(f"expected {wanted} for {self.name!r}, got {value!r}", field=field)
        if not isinstance(self.lane, Lane | None):
            raise InputError(f"expected a Lane for {self.name!r}, got {self.lane!r}", field="lane")


def params_of(user: RoadUser) -> Params:
    """Its own, or those of its kind."""
    return cast("Params", user.params)


def size_of(user: RoadUser) -> tuple[float, float]:
    """Its length and width in metres."""
    return float(cast("float", user.length)), float(cast("float", user.width))


def lane_width(user: RoadUser) -> float:
    return _STRAIGHT_LANE_WIDTH if user.lane is None else float(user.lane.samples["width"].min())


def as_bodies(users: Sequence[RoadUser]) -> Array[Body]:
    """Each in the coordinates of its own lane, with its place in `users` as its id."""
    rows = np.array([(u.x, u.y, u.speed, u.heading, u.length, u.width, u.wrong_way) for u in users], float)
    distinct = {id(user.params): user.params for user in users}  # hashing Params is slow
    records = {key: np.asarray(as_record(params)).tobytes() for key, params in distinct.items()}
    params = np.frombuffer(b"".join([records[id(user.params)] for user in users]), ParamsRecord.dtype)
    bodies = Body.zeros(len(users))
    _fill_bodies(bodies, rows, params)
    for index, user in enumerate(users):
        if user.lane is not None:
            _bend_to_lane(bodies, rows, index, user.lane.samples, user.lane.spacing, lane_width(user))
    return bodies


@kernel
def _fill_bodies(bodies: Array[Body], rows: np.ndarray, params: np.ndarray) -> None:
    for index in range(len(bodies)):
        on_straight_road(bodies[index], rows[index], params[index], index)
        bodies[index].wrong_way = rows[index, 6] != 0


@kernel
def on_straight_road(body: Body, row: np.ndarray, params: ParamsRecord, number: int) -> None:
    """`row` begins with x, y, speed, heading, length and width."""
    cos = math.cos(row[3])
    sin = math.sin(row[3])
    length = row[4]
    width = row[5]
    body.s = row[0]
    body.d = row[1]
    body.rss = params
    body.id = number
    body.wrong_way = False
    body.half_length = (length * abs(cos) + width * abs(sin)) / 2
    body.half_width = (length * abs(sin) + width * abs(cos)) / 2
    body.accel = body.lat_accel = 0.0
    body.route = 0
    body.kind = Kind.CAR
    _set_motion(body, row[2], cos, sin)


@kernel
def _set_motion(body: Body, speed: float, cos: float, sin: float) -> None:
    body.speed = speed * abs(cos)
    body.lat_speed = np.rint(speed * sin * 1e6) / 1e6  # sin(π) is no drift
    body.direction = 1 if cos > -1e-9 else -1


@kernel
def _bend_to_lane(
    bodies: Array[Body], rows: np.ndarray, index: int, samples: Array[LaneSample], spacing: float, lane_width: float
) -> None:
    """The box around its corners and the middles of its sides."""
    body = bodies[index]
    (x, y, speed, heading, length, width) = rows[index, :6]
    rear = math.inf
    front = -math.inf
    right = math.inf
    left = -math.inf
    middle = 0.0
    for point in _OUTLINE:
        offset = complex(point.real * length, point.imag * width) * complex(math.cos(heading), math.sin(heading))
        s, d = project(samples, spacing, x + offset.real, y + offset.imag, 0, len(samples))
        rear = min(rear, s)
        front = max(front, s)
        right = min(right, d)
        left = max(left, d)
        middle += s / len(_OUTLINE)
    body.s = (front + rear) / 2
    body.half_length = (front - rear) / 2
    body.d = lane_width * (left + right) / 2
    body.half_width = lane_width * (left - right) / 2
    yaw = heading - pose_at(samples, spacing, middle, 0.0)[2]
    _set_motion(body, speed, math.cos(yaw), math.sin(yaw))


def as_mover(user: RoadUser) -> Mover:
    """On open ground."""
    mover = Mover.blank()
    for field in ("x", "y", "heading", "length", "width", "speed", "curvature"):
        mover[field] = getattr(user, field)
    mover["rss"] = as_record(user.params)
    mover["steering"] = steering_record(user.params or Params())
    mover["walks"] = user.kind == "pedestrian"
    return mover
