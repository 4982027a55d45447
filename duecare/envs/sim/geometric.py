"""The 10 × 10 accelerations that the paper argues against, as action codes below AUTOPILOT. The box still holds."""

from typing import Any

from duecare.core.jit.kernel import AnyRecord, kernel
from duecare.envs.sim.state import AUTOPILOT, EGO, World

# Shares of the ego's own RSS limits, finer near zero. Each axis has a zero, so it cannot be symmetric.
LATERAL_SHARES = (-1.0, -0.7, -0.45, -0.25, -0.1, 0.0, 0.1, 0.3, 0.6, 1.0)
LONGITUDINAL_SHARES = (-1.0, -0.6, -0.35, -0.2, -0.08, 0.0, 0.12, 0.3, 0.6, 1.0)
CHOICES = len(LATERAL_SHARES)
LOWEST_CODE = AUTOPILOT - CHOICES**2


def code_of(lateral: Any, longitudinal: Any) -> Any:
    """From indices into the shares, or arrays of them."""
    return LOWEST_CODE + lateral * CHOICES + longitudinal


@kernel
def lateral_accel(params: AnyRecord, index: int) -> float:
    return LATERAL_SHARES[index] * params.lat_accel_max


@kernel
def longitudinal_accel(params: AnyRecord, index: int) -> float:
    share = LONGITUDINAL_SHARES[index]
    return share * (params.accel_max if share > 0 else params.brake_min)


@kernel
def accelerate(world: World, code: int) -> None:
    ego = world.bodies[EGO]
    driver = world.drivers[EGO]
    driver.lat_accel = lateral_accel(ego.rss, (code - LOWEST_CODE) // CHOICES)
    driver.aim = ego.d
    driver.accel = longitudinal_accel(ego.rss, (code - LOWEST_CODE) % CHOICES)
