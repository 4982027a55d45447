"""The sizes of simulated vehicles and lanes, and the room that a body takes in lane coordinates."""

import numpy as np

EGO_SIZE = (4.6, 1.85)
CAR_LENGTHS = (4.0, 5.2)
CAR_WIDTHS = (1.7, 2.0)
TRUCK_LENGTHS = (9.0, 13.0)
TRUCK_WIDTH = 2.5
PEDESTRIAN_SIZE = (0.5, 0.5)
NARROWEST_LANE = 3.6

# A body yaws toward where it is going until its ends are this far off its centre line. The bound keeps the room that
# it takes constant, which the proof of the proper response needs.
SWING = 0.15

# The most lateral room that a vehicle of each role takes on the motorways' sharpest bends.
WIDEST_ROOM = {"automated": 2.2, "human": 2.36, "truck": 2.95}


def room(length: np.ndarray, width: np.ndarray, route: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Half the length and half the width of a box in (s, d) that holds the rectangle anywhere on its route."""
    yawed = length / 2 + width * SWING / length
    half_length = yawed * route["stretch"]
    half_width = width / 2 + SWING + route["curvature"] * yawed**2 / 2 + route["taper"] * length / 2
    return half_length, half_width
