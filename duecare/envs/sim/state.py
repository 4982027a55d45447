"""The simulator's state: structured arrays whose first axis is the world. The ego is road user 0."""

from enum import IntEnum
from typing import Annotated, NamedTuple, Protocol

import numpy as np

from duecare.actions.profiles import Profile
from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Array, Int8, Int16, Int32, Record, Shape, UInt32, UInt64
from duecare.core.units import Metres, MetresPerSecond, MetresPerSecond2, PerMetre, Radians, Seconds, Unitless
from duecare.envs.sim.reward import REWARD_TERMS
from duecare.road.conflicts import Conflict, Link
from duecare.road.lane import LaneSample
from duecare.road.lines import LineRecord
from duecare.road.rectangles import Rectangle
from duecare.road.route import RoadRule, RouteRecord
from duecare.rss.params import ParamsRecord
from duecare.rss.response import Box, Danger
from duecare.rss.situation import Body

EGO = 0
AUTOPILOT = -1  # in place of an action: the ego drives as the traffic model does
HOLD = -1000  # in place of an action: no decision is made, and the last one goes on


class Style(IntEnum):
    """How a road user is driven."""

    STEADY = 0  # by IDM and MOBIL, within RSS
    HARSH = 1  # as harshly as RSS allows
    RECKLESS = 2  # with no regard for RSS
    WRECKED = 3  # it has collided, and brakes to rest
    STAGED = 4  # it follows the timed steps of a scene
    SCRIPTED = 5  # it follows a recording or another simulator
    GONE = 6  # it has left the road
    PARKED = 7  # it stands clear of every route's strip, for good


FAR_AWAY = 1e5  # metres; see traffic/replay.py


class Goal(Record):
    """Be in a lane from `lane_min` to `lane_max` on reaching s = `at`."""

    at: Metres
    lane_min: Int32
    lane_max: Int32


class Habits(Record):
    """How a driver differs from the plain IDM one, whose habits are all zero."""

    offset: Metres  # to the left of its lane's centre
    headway: Seconds  # beyond the usual
    slow_start: Seconds  # for which it stays at rest after it could go
    vigour: Unitless  # the share by which it gathers speed faster
    top_speed: MetresPerSecond  # of one who cannot keep up with the limit, or 0
    impatient: bool  # it merges into any gap that RSS allows
    courteous: bool  # it lets one go first who has waited long


class WaitingPlan(Record):
    """What a driver decided when it last looked at the other routes."""

    at: Metres  # the s before which to wait, or infinity
    next_gate: Metres  # the first that it could still stop at. It looks again before it is too late for that
    lead: Metres  # the `lead` of its leader's zone
    leader: Int32  # on another route, or NOBODY


class Driver(Record):
    """What a road user wants, and how it behaves."""

    goal: Goal
    habits: Habits
    plan: WaitingPlan
    speed_share: Unitless  # of the speed limit, on a free road
    aim: Metres  # the d that it is heading for, which others can read as a turn signal
    accel: MetresPerSecond2  # its command for this tick
    lat_accel: MetresPerSecond2
    random_accel: MetresPerSecond2  # what a harsh or reckless driver has drawn at random
    yaw: Radians  # of the body from the lane, positive where it points to larger d
    curvature_max: PerMetre  # of its rear axle's path, at full lock
    lock: Radians  # the most by which its centre's direction of travel can then differ from its heading
    facing: complex  # the unit vector of its heading in the world
    sure_of_grip_below: MetresPerSecond  # slower than this, no bend of its route takes anything from its own limits
    grip_min: MetresPerSecond2  # the accelerations along the lane that its tyres allow on this tick
    grip_max: MetresPerSecond2
    blind_at: Metres  # the s of the next zone whose approach it cannot see
    careless_until: Metres  # the s up to which it answers for having ignored that
    stopped_for: Metres  # the s up to which its last stop counts for stop signs
    rests_in: Metres  # how far it expects to get before it must stand, or infinity
    script_row: Unitless  # the row of the script that it has reached
    script_rate: Unitless  # rows per tick: 1, unless it is held up
    random_until: Int32  # the tick until which that holds
    arrived: Int32  # the tick at which it came to rest at a gate, or 0
    waits_for: Int32  # who kept it standing when gridlock was last looked for, or NOBODY
    idle_until: Int32  # the tick before which it will not move off
    lowest_route: Int16  # the range of routes that it could still be taking, if it gives no signal
    highest_route: Int16
    return_route: Int16
    return_style: Style
    returns: bool  # once it has left the road, it comes back with those two
    style: Style
    kept_back: bool  # it waits for room beyond a zone, and so gives up its turn there
    gives_no_signal: bool  # so others cannot tell its route


class ScriptedState(Record):
    """Where a recorded road user is at one tick: in the world, and in lane coordinates."""

    x: Metres
    y: Metres
    heading: Radians
    s: Metres
    d: Metres
    speed: MetresPerSecond
    lat_speed: MetresPerSecond
    ground_speed: MetresPerSecond
    accel: MetresPerSecond2
    half_length: Metres
    half_width: Metres
    route: Int16
    direction: Int8
    wrong_way: bool
    present: bool
    concerns_ego: bool  # it is near the ego's route, or on one that meets it
    fresh: bool  # it has no past on this route


class Intent(Record):
    """The ego's action with its relative terms resolved, so that it can be held while the scene changes."""

    target: Metres  # the d that it heads for
    lane: Int32  # the lane that it heads for
    goal: Int32  # the longitudinal goal; one that names a car is stored as if the car were in slot 0
    car: Int32  # the id of that car, or NOBODY
    mixing: Int32  # which half of the action waits, and how long: an index into the WAITS of actions/space.py
    level: Int32  # of Aggressiveness, or -1 while the action is not a semantic one
    clock: Int32  # ticks since it was first chosen


class Reach(Record):
    """The box in (s, d) that a road user could reach before its proper response stopped it.

    `rear` is that of the body itself. Routes are laid end to end, ROUTE_SPAN apart.
    An unsigned index spares the check for one that counts from the end.
    """

    rear: Metres
    front: Metres
    right: Metres
    left: Metres
    id: UInt32


ROUTE_SPAN = 1e6


class Episode(Record):
    """One world's settings, its running totals and its outcome."""

    intent: Intent
    random: UInt64
    routes: int  # how many of the world's are in use
    obstacles: int
    start_time: Seconds  # on the traffic lights' clock
    grip: MetresPerSecond2  # the most total acceleration that the road gives
    sensor_range: Metres
    to_goal: Metres  # in a recording or a timed episode: from the start
    end_at: Metres  # and the s at which it ends. A lane that ends before that is a goal on the way
    tolerance: MetresPerSecond2  # by which a response may fall short and still be proper
    held_at: Metres  # the s of the line at which a sign, or a light that is not green, holds the ego; or infinity
    could_stop_at: Metres  # the first line before which braking at brake_min would at some time have stopped the ego
    script_rows: int
    hidden_driver: ParamsRecord
    hidden_walker: ParamsRecord
    occluded: bool  # sight is limited, for everyone
    on_open_ground: bool
    scripted: bool  # the others follow a recording or another simulator, so only the ego's dangers count
    staged: bool  # it is a user's scene, which may begin in any state
    timed: bool  # lasting until the time limit is a success, if it has covered `to_goal`
    others_react: bool
    has_edges: bool  # road users leave at the ends of their routes
    shielded: bool
    evades: bool
    keeps_rules: bool  # the shield stops the ego for red lights and stop signs
    ran_red: bool
    terminated: bool
    truncated: bool
    success: bool
    gridlock: bool  # see traffic/gridlock.py
    collided: bool
    at_fault: bool
    other_at_fault: bool
    collided_with: int
    collided_at: int  # the tick
    traffic_collisions: int  # among the others
    flowed_at: int  # the last tick that was found free of a ring of waiting
    tick_limit: int
    ticks: int
    dangers: int  # how many of this tick's places in `World.dangers` are in use
    action: int  # as executed
    decisions: int
    replaced: int  # decisions whose action was masked
    interventions: int  # ticks on which the shield changed the ego's command
    evasions: int  # ticks
    waiting: int  # ticks for which the ego has now stood still
    moving: int  # ticks on which it moved
    dangers_survived: int  # its dangerous situations that have ended, and not in a collision
    lane_changes: int
    distance: Metres
    masked_share: Unitless  # this and the next three are sums
    accel_squares: Annotated[float, "m²/s⁴"]
    jerk_squares: Annotated[float, "m²/s⁶"]
    rewards: Annotated[Array[Unitless], Shape(len(REWARD_TERMS))]


class World(NamedTuple):
    """One world, or with a leading axis on every array, a batch of them. The comments give one world's shapes."""

    routes: Array[RouteRecord]  # (routes,)
    samples: Array[LaneSample]  # (samples,)
    rules: Array[RoadRule]  # (samples,)
    lines: Array[LineRecord]  # (lines,)
    conflicts: Array[Conflict]  # (conflicts,)
    links: Array[Link]  # (routes²,)
    obstacles: Array[Rectangle]  # (obstacles,)
    script: Array[ScriptedState]  # (rows × vehicles,), tick by tick
    bodies: Array[Body]  # (vehicles,), pedestrians included
    before: Array[Body]  # (vehicles,), one tick ago
    drivers: Array[Driver]  # (vehicles,)
    boxes: Array[Box]  # (vehicles,)
    reaches: Array[Reach]  # (vehicles,), sorted by `rear`
    rectangles: Array[Rectangle]  # (vehicles,)
    by_x: np.ndarray  # int (vehicles,): ids sorted by world x
    dangers: Array[Danger]  # (2, capacity): this tick's and the last, by the parity of the tick
    first_danger: np.ndarray  # int (2, vehicles): the head of each road user's list in `dangers`
    seen: Array[Body]  # (vehicles,), scratch
    profile: Array[Profile]  # (1,), scratch
    forecast: Array[Rectangle]  # (evasion.SCRATCH,), scratch


class Motorway(World):
    """A world of one one-way route without lines, in full view, whose road users are all simulated and stay.

    The step loop is compiled for it without the kernels that are marked `left_out_for(Motorway)`.
    """


@kernel
def is_semantic(action: int) -> bool:
    """Whether it is one of the 14,400, and so neither AUTOPILOT nor geometric."""
    return action >= 0


@kernel
def is_geometric(action: int) -> bool:
    """Whether it commands the motion itself; see geometric.py and continuous.py."""
    return action < 0 and action != AUTOPILOT


@kernel
def is_simulated(driver: Driver) -> bool:
    """Whether our own dynamics move it."""
    return driver.style < Style.SCRIPTED


@kernel
def obeys_rss(driver: Driver) -> bool:
    """Whether the proper response is enforced on it."""
    return driver.style == Style.STEADY or driver.style == Style.HARSH


@kernel
def is_off_the_routes(driver: Driver) -> bool:
    """Whether it can be in no conflict zone."""
    return driver.style >= Style.GONE


class HasRandom(Protocol):
    """A record that holds the state of a random generator."""

    random: UInt64


@kernel
def uniform(episode: HasRandom, low: float = 0.0, high: float = 1.0) -> float:
    """From the world's own generator (Vigna's SplitMix64), so that an episode depends on its seed alone."""
    episode.random += np.uint64(0x9E3779B97F4A7C15)
    bits = episode.random
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return low + (high - low) * ((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) / 2.0**53
