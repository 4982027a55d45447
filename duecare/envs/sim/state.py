"""The simulator's state: structured arrays whose first axis is the world. The ego is road user 0."""

from typing import NamedTuple

import numpy as np

from duecare.core.jit.kernel import Record, kernel, record_dtype
from duecare.envs.sim.reward import REWARD_TERMS
from duecare.rss.params import PARAMS

EGO = 0
AUTOPILOT = -1  # in place of an action: the ego drives as the traffic model does
STEADY, HARSH, RECKLESS, WRECKED, CUED, GONE = range(6)  # a driver's style
OFFSTAGE = 1e5  # metres; see cues.py

GOAL = record_dtype(("at", "f8"), ("lane_min", "i4"), ("lane_max", "i4"))
DRIVER = record_dtype(
    ("goal", GOAL),
    ("speed_share", "f8"),  # of the speed limit, on a free road
    ("aim", "f8"),  # the d that it is heading for, which others can read as a turn signal
    ("accel", "f8"),  # its command for this tick
    ("lat_accel", "f8"),
    ("whim", "f8"),  # the acceleration that a harsh or reckless driver has taken into its head
    ("blind_at", "f8"),  # the s of the next zone whose approach it cannot see
    ("careless_until", "f8"),  # the s up to which it answers for having ignored that
    ("cue_at", "f8"),  # the row of the script that it has reached
    ("cue_rate", "f8"),  # rows per tick: 1, unless it is held up
    ("whim_until", "i4"),
    ("arrived", "i4"),  # the tick at which it came to rest at a gate, or 0
    ("style", "i4"),
    ("gives_no_signal", "?"),  # so others cannot tell its route
)
# Where a recorded road user is at one tick: in the world, and as a BODY.
CUE = record_dtype(
    *((name, "f8") for name in ("x", "y", "heading", "s", "d", "speed", "lat_speed", "accel")),
    ("half_length", "f8"),
    ("half_width", "f8"),
    ("route", "i2"),
    ("direction", "i1"),
    ("wrong_way", "?"),
    ("present", "?"),
    ("concerns_ego", "?"),  # it is near the ego's route, or on one that meets it
    ("fresh", "?"),  # it has no past on this route
)
# The ego's action with its relative terms resolved, so that it can be held while the scene changes.
INTENT = record_dtype(
    ("target", "f8"),
    ("lane", "i4"),
    ("goal", "i4"),  # a goal that names a car is stored as if the car were in slot 0
    ("car", "i4"),
    ("mixing", "i4"),
    ("level", "i4"),
    ("clock", "i4"),  # ticks since it was first chosen
)
# The box in (s, d) that a road user could reach before its proper response stopped it.
# `rear` is that of the body itself. Routes are laid end to end, ROUTE_SPAN apart.
# An unsigned index spares the check for one that counts from the end.
REACH = record_dtype(("rear", "f8"), ("front", "f8"), ("right", "f8"), ("left", "f8"), ("id", "u4"))
ROUTE_SPAN = 1e6
EPISODE = record_dtype(
    ("intent", INTENT),
    ("random", "u8"),
    ("routes", "i8"),  # how many of the world's are in use
    ("obstacles", "i8"),
    ("start_time", "f8"),  # on the traffic lights' clock
    ("sensor_range", "f8"),
    ("to_goal", "f8"),  # in a recording: metres from the start
    ("end_at", "f8"),  # and the s at which it ends. A lane that ends before that is a goal on the way
    ("tolerance", "f8"),  # m/s² by which a response may fall short and still be proper
    ("script_rows", "i8"),
    ("hidden_driver", PARAMS),
    ("hidden_walker", PARAMS),
    ("occluded", "?"),  # sight is limited, for everyone
    ("on_open_ground", "?"),
    ("cued", "?"),  # the others follow a recording or another simulator, so only the ego's dangers count
    ("others_react", "?"),
    ("has_edges", "?"),  # road users leave at the ends of their routes
    ("shielded", "?"),
    ("evades", "?"),
    ("ran_red", "?"),
    ("terminated", "?"),
    ("truncated", "?"),
    ("success", "?"),
    ("collided", "?"),
    ("at_fault", "?"),
    ("other_at_fault", "?"),
    ("collided_with", "i8"),
    ("collided_at", "i8"),  # the tick
    ("traffic_collisions", "i8"),  # among the others
    ("tick_limit", "i8"),
    ("ticks", "i8"),
    ("dangers", "i8"),
    ("action", "i8"),  # as executed
    ("decisions", "i8"),
    ("replaced", "i8"),
    ("interventions", "i8"),
    ("evasions", "i8"),  # ticks
    ("waiting", "i8"),  # ticks for which the ego has now stood still
    ("lane_changes", "i8"),
    ("distance", "f8"),
    ("masked_share", "f8"),  # this and the next three are sums
    ("accel_squares", "f8"),
    ("jerk_squares", "f8"),
    ("rewards", "f8", (len(REWARD_TERMS),)),
)


class World(NamedTuple):
    """One world, or with a leading axis on every array, a batch of them."""

    routes: np.ndarray  # ROUTE (routes,)
    samples: np.ndarray  # SAMPLE (samples,)
    rules: np.ndarray  # RULE (samples,)
    conflicts: np.ndarray  # CONFLICT (conflicts,)
    links: np.ndarray  # LINK (routes²,)
    obstacles: np.ndarray  # RECTANGLE (obstacles,)
    script: np.ndarray  # CUE (rows × vehicles,), tick by tick
    bodies: np.ndarray  # BODY (vehicles,), pedestrians included
    before: np.ndarray  # BODY (vehicles,), one tick ago
    drivers: np.ndarray  # DRIVER (vehicles,)
    boxes: np.ndarray  # BOX (vehicles,)
    reaches: np.ndarray  # REACH (vehicles,), sorted by `rear`
    rectangles: np.ndarray  # RECTANGLE (vehicles,)
    by_x: np.ndarray  # int (vehicles,): ids sorted by world x
    dangers: np.ndarray  # DANGER (2, capacity): this tick's and the last, by the parity of the tick
    first_danger: np.ndarray  # int (2, vehicles): the head of each road user's list in `dangers`
    seen: np.ndarray  # BODY (vehicles,), scratch
    profile: np.ndarray  # PROFILE (1,), scratch
    forecast: np.ndarray  # RECTANGLE (evasion.SCRATCH,), scratch


@kernel
def uniform(episode: Record, low: float = 0.0, high: float = 1.0) -> float:
    """From the world's own generator (Vigna's SplitMix64), so that an episode depends on its seed alone."""
    episode.random += np.uint64(0x9E3779B97F4A7C15)
    bits = episode.random
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return low + (high - low) * ((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) / 2.0**53
