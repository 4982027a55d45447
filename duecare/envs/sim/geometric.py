"""The 10 × 10 accelerations that the paper argues against, as action codes below AUTOPILOT. The box still holds."""

from typing import TypeVar

import numpy as np

from duecare.core.jit.kernel import kernel
from duecare.envs.sim.state import AUTOPILOT, EGO, World
from duecare.rss.params import ParamsRecord

# Shares of the ego's own RSS limits, finer near zero. Each axis has a zero, so it cannot be symmetric.
LATERAL_SHARES = (-1.0, -0.7, -0.45, -0.25, -0.1, 0.0, 0.1, 0.3, 0.6, 1.0)
LONGITUDINAL_SHARES = (-1.0, -0.6, -0.35, -0.2, -0.08, 0.0, 0.12, 0.3, 0.6, 1.0)
CHOICES = len(LATERAL_SHARES)
LOWEST_CODE = AUTOPILOT - CHOICES**2

Index = TypeVar("Index", int, np.ndarray)


def code_of(lateral: Index, longitudinal: Index) -> Index:
    """From indices into the shares, or arrays of them."""
    return LOWEST_CODE + lateral * CHOICES + longitudinal


@kernel
def lateral_accel(params: ParamsRecord, index: int) -> float:
    """In m/s², to the left."""
    return LATERAL_SHARES[index] * params.lat_accel_max


@kernel
def longitudinal_accel(params: ParamsRecord, index: int) -> float:
    """In m/s², forward."""
    share = LONGITUDINAL_SHARES[index]
    return share * (params.accel_max if share > 0 else params.brake_min)


@kernel
def accelerate(world: World, code: int) -> None:
    ego = world.bodies[EGO]
    driver = world.drivers[EGO]
    driver.lat_accel = lateral_accel(ego.rss, (code - LOWEST_CODE) // CHOICES)
    driver.aim = ego.d
    driver.accel = longitudinal_accel(ego.rss, (code - LOWEST_CODE) % CHOICES)
