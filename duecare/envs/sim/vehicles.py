"""The sizes of simulated vehicles and lanes, and the room that a body takes in lane coordinates."""

import math

from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Array
from duecare.core.units import Metres
from duecare.road.rectangles import Rectangle
from duecare.road.route import RouteRecord
from duecare.road.sweep import MOST_SWING, REAR_AXLE, SWING, outer_reach
from duecare.rss.situation import Body

EGO_SIZE = (4.6, 1.85)
CAR_LENGTHS = (4.0, 5.2)
CAR_WIDTHS = (1.7, 2.0)
TRUCK_LENGTHS = (9.0, 13.0)
TRUCK_WIDTH = 2.5
CYCLIST_SIZE = (1.8, 0.7)
PEDESTRIAN_SIZE = (0.5, 0.5)
NARROWEST_LANE = 3.6

# The most lateral room that a vehicle of each role takes on the motorways' sharpest bends.
WIDEST_ROOM = {"automated": 2.2, "human": 2.36, "truck": 2.95}


@kernel
def room(length: Metres, width: Metres, route: RouteRecord) -> tuple[Metres, Metres]:
    """Half the length and half the width of a box in (s, d) that holds the rectangle anywhere on its route.

    To yaw by more than SWING, the vehicle must claim more width; see swing.py.
    """
    yaw = min(2 * MOST_SWING / length + REAR_AXLE * length * route.curvature, math.atan(width / length))
    half_length = (length * math.cos(yaw) + width * math.sin(yaw)) / 2 * route.stretch
    half_width = outer_reach(length, width, route.curvature) + SWING + route.taper * length / 2
    return half_length, half_width


@kernel
def give_room(bodies: Array[Body], rectangles: Array[Rectangle], routes: Array[RouteRecord]) -> None:
    """Set each body's `half_length` and `half_width` from its rectangle and its route."""
    for who in range(len(bodies)):
        body = bodies[who]
        body.half_length, body.half_width = room(rectangles[who].length, rectangles[who].width, routes[body.route])
