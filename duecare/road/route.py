"""A route is a reference lane, the lanes that run beside it, and the rules along it.

On a route, d is the lateral position in lane widths times the route's narrowest width. So following a widening lane is
no manoeuvre, and a lateral gap in d is never more than the true one.
"""

from collections.abc import Sequence

import numpy as np

from duecare.core.kernel import Record, kernel, record_dtype
from duecare.road.lane import Lane, pose_at

ROUTE = record_dtype(
    ("first", "i8"),  # its samples within the road's arrays
    ("count", "i8"),
    ("spacing", "f8"),
    ("lane_width", "f8"),
    ("curvature", "f8"),  # the sharpest of any of its lanes
    ("stretch", "f8"),  # the most s that one metre takes, on the inside of a bend
    ("taper", "f8"),  # the steepest that any lane runs against the reference, where the width changes
)
RULE = record_dtype(
    ("speed_limit", "f8"),
    ("pace", "f8"),  # the limit, lowered so as to meet later limits with gentle braking
    ("slow_at", "f8"),
    ("slow_to", "f8"),
    ("stop_at", "f8"),
    ("lane_min", "i4"),
    ("lane_max", "i4"),
)
_GENTLE_BRAKE = 0.8


class Route:
    """Lane 0 is `lane`; higher numbers lie to its left."""

    def __init__(
        self,
        lane: Lane,
        speed_limits: Sequence[tuple[float, float]],
        lanes: int = 1,
        right_lane_from: float = np.inf,
    ) -> None:
        """`speed_limits` lists (s, limit) in order, from s = 0. Lane -1 opens at `right_lane_from`."""
        self.lane = lane
        self.s = s = np.arange(len(lane.samples)) * lane.spacing
        self.lane_width = float(lane.samples["width"].min())
        self.rules = rules = np.zeros(len(s), RULE)
        starts, limits = np.array(speed_limits, float).T
        rules["speed_limit"] = limit = limits[np.searchsorted(starts, s, "right") - 1]
        rules["pace"] = np.sqrt(
            np.minimum.accumulate((limit**2 + 2 * _GENTLE_BRAKE * s)[::-1])[::-1] - 2 * _GENTLE_BRAKE * s
        )
        drops = np.flatnonzero(np.diff(limit) < 0) + 1
        upcoming = np.searchsorted(drops, np.arange(len(s)), "right")
        rules["slow_at"] = np.append(s[drops], np.inf)[upcoming]
        rules["slow_to"] = np.append(limit[drops], 0.0)[upcoming]
        rules["stop_at"] = lane.length
        rules["lane_min"], rules["lane_max"] = np.where(s >= right_lane_from, -1, 0), lanes - 1

    def record(self, first: int) -> tuple[float, ...]:
        """This route as a ROUTE record."""
        lane, widths = self.lane, self.lane.samples["width"]
        lanes_out = max(self.rules["lane_max"].max(), -self.rules["lane_min"].min()) + 0.5
        curvature = np.abs(np.diff(lane.samples["heading"])).max() / lane.spacing
        stretch = 1 / (1 - curvature * lanes_out * widths.max())
        taper = lanes_out * np.abs(np.diff(widths)).max() / lane.spacing * stretch
        return first, len(widths), lane.spacing, self.lane_width, curvature * stretch, stretch, taper


@kernel
def rule_at(route: Record, rules: np.ndarray, s: float) -> Record:
    return rules[route.first + min(max(int(s / route.spacing), 0), route.count - 1)]


@kernel
def place(route: Record, samples: np.ndarray, s: float, d: float) -> tuple[float, float, float, float]:
    """World x, y and heading of (s, d) on the route, and the lane width there."""
    return pose_at(samples[route.first : route.first + route.count], route.spacing, s, d / route.lane_width)
