"""Continuous actions: an acceleration along the lane and a speed across it, each a share from -1 to 1.

The step loop takes one whole number for each world, so the two shares are packed into a code far below all others.
The box still holds.
"""

import math

import numpy as np

from duecare.actions.goals import fastest_sideways
from duecare.actions.scene import lane_of
from duecare.core.clock import TICK
from duecare.core.jit.kernel import kernel
from duecare.core.units import MetresPerSecond, MetresPerSecond2, Unitless
from duecare.envs.sim.state import EGO, World
from duecare.road.route import rule_at
from duecare.rss.situation import Body

_STEPS = 2**24  # from 0 to 1: as fine as a float32
_CHOICES = 2 * _STEPS + 1
FIRST_CODE = -(2**52)
LAST_CODE = FIRST_CODE + _CHOICES**2 - 1
STEERING_LAG = 0.4  # seconds over which the ego takes up a new lateral speed
_CREEP = 2.0  # m/s
_SETTLED = 0.01  # m/s; a smaller difference is made up at once
_SIGNALS_FROM = 0.05  # the share across from which others take it that the ego is changing lanes
_CENTRED = 0.01  # lane widths


def pack(shares: np.ndarray) -> np.ndarray:
    """The code of each row of (along, across)."""
    steps = np.rint(shares.astype(float) * _STEPS).astype(np.int64) + _STEPS
    return FIRST_CODE + steps[:, 0] * _CHOICES + steps[:, 1]


def unpack(codes: np.ndarray) -> np.ndarray:
    """A row of (along, across) for each code."""
    return np.column_stack(np.divmod(codes - FIRST_CODE, _CHOICES)) / _STEPS - 1


@kernel
def is_continuous(action: int) -> bool:
    return action <= LAST_CODE


@kernel
def wanted_accel(ego: Body, code: int) -> MetresPerSecond2:
    """Forward: up to the ego's `accel_max`, and down to its `brake_min`."""
    along = (code - FIRST_CODE) // _CHOICES / _STEPS - 1
    return along * (ego.rss.accel_max if along > 0 else ego.rss.brake_min)


@kernel
def wanted_lat_speed(ego: Body, code: int) -> MetresPerSecond:
    """To the left."""
    return _across(code) * fastest_sideways(ego.speed)


@kernel
def wanted_slope(ego: Body, code: int) -> Unitless:
    """Metres to the left for each metre ahead. A slow car asks for the slope that it would at a creep."""
    return wanted_lat_speed(ego, code) / max(ego.speed, _CREEP)


@kernel
def follow_on_lanes(world: World, code: int) -> None:
    """Set the ego's command for this tick."""
    ego = world.bodies[EGO]
    driver = world.drivers[EGO]
    driver.accel = wanted_accel(ego, code)
    change = wanted_lat_speed(ego, code) - ego.lat_speed
    lat_accel = change / (STEERING_LAG if abs(change) > _SETTLED else TICK)
    driver.lat_accel = min(max(lat_accel, -ego.rss.lat_accel_max), ego.rss.lat_accel_max)
    _signal(world, _across(code))


@kernel
def _signal(world: World, across: Unitless) -> None:
    """Others read the ego's aim as a turn signal. It is the centre of the next lane that the ego is moving toward."""
    ego = world.bodies[EGO]
    route = world.routes[ego.route]
    rule = rule_at(route, world.rules, ego.s)
    ahead = math.copysign(0.5 + _CENTRED, across) * route.lane_width if abs(across) > _SIGNALS_FROM else 0.0
    world.drivers[EGO].aim = lane_of(ego.d + ahead, route.lane_width, rule.lane_min, rule.lane_max) * route.lane_width


@kernel
def _across(code: int) -> Unitless:
    return (code - FIRST_CODE) % _CHOICES / _STEPS - 1
