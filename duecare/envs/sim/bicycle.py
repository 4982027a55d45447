"""The kinematic bicycle: a vehicle's rear axle travels along its heading, and its steering has a lock.

The centre is driven in lane coordinates, and the body trails it. The lock and the room for yaw (swing.py) bound the
slope of the centre's path against the lane (road/steering.py). Both bounds only ever take lateral speed away, which RSS
always allows, so a vehicle that brakes to rest stops on both axes.

- Room to yaw. RSS measures between boxes in lane coordinates, and a body that points off its lane needs a wider box. A
  car may always move about 0.05 m sideways per metre ahead. For more, up to 0.24 m, it claims a wider box, and gets it
  only if that box is on the road and endangers nobody.
- Bends. The nose swings out and the rear cuts in. Boxes and conflict zones cover that swept area.
- Grip. Total acceleration stays within 9.81 m/s² times the road condition's factor. Everyone enters a bend slowly
  enough to leave grip for the braking and steering that RSS may demand there, under the rule named `grip`.
- Comfort and `accel_rms` count cornering.
"""

import math

from duecare.core.jit.kernel import inlined_kernel, kernel
from duecare.core.jit.records import Array
from duecare.core.units import Radians
from duecare.envs.sim.state import Driver
from duecare.road.lane import LaneSample, chord_at
from duecare.road.rectangles import Rectangle
from duecare.road.route import RouteRecord, place
from duecare.road.steering import steering_lock
from duecare.road.sweep import REAR_AXLE
from duecare.rss.situation import Body

_SMALL = 0.03  # radians


@kernel
def put_down(rectangle: Rectangle, driver: Driver, body: Body, route: RouteRecord, samples: Array[LaneSample]) -> None:
    """Place a body that has no past, at its driver's `yaw` from the lane."""
    rectangle.x, rectangle.y, heading, _ = place(route, samples, body.s, body.d)
    rectangle.heading = heading + driver.yaw if body.direction > 0 else heading + math.pi - driver.yaw
    driver.facing = complex(math.cos(rectangle.heading), math.sin(rectangle.heading))
    driver.lock = steering_lock(rectangle.length, driver.curvature_max)


@inlined_kernel
def trail(rectangle: Rectangle, driver: Driver, body: Body, route: RouteRecord, samples: Array[LaneSample]) -> None:
    """Move the rectangle's centre to the body's, and turn it so that its rear axle does not slip across its heading."""
    own_samples = samples[route.first : route.first + route.count]
    on_chord, offset, heading, _ = chord_at(own_samples, route.spacing, body.s, body.d / route.lane_width)
    if body.direction < 0:
        heading += math.pi
        offset = -offset
    centre = on_chord + offset * driver.facing * _turned_by(heading - rectangle.heading)
    step = (centre - complex(rectangle.x, rectangle.y)) * driver.facing.conjugate()
    tangent = step.imag / (2 * REAR_AXLE * rectangle.length + abs(step.real))  # of half the turn
    turn = 2 * (tangent - tangent**3 * (1 / 3) if abs(tangent) < _SMALL else math.atan(tangent))
    rectangle.x, rectangle.y = centre.real, centre.imag
    rectangle.heading += turn
    driver.facing *= _turned_by(turn)
    driver.yaw = body.direction * (rectangle.heading - heading)


@inlined_kernel
def _turned_by(angle: Radians) -> complex:
    """cos + i sin. Nearly every angle here is small, and the series is several times faster."""
    if abs(angle) >= _SMALL:
        return complex(math.cos(angle), math.sin(angle))
    square = angle * angle
    return complex(1 - square * (1 / 2 - square * (1 / 24)), angle * (1 - square * (1 / 6 - square * (1 / 120))))
