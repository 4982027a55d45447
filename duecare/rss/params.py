"""What each road user promises, and so what the others may assume of it."""

from functools import lru_cache
from typing import Annotated

import numpy as np
from pydantic import Field

from duecare.core.jit.records import Record
from duecare.core.settings import Settings
from duecare.core.units import Metres, MetresPerSecond2, MetresPerSecond3, PerMetre, RadiansPerSecond, Seconds


class Params(Settings):
    """One road user's RSS parameters, in SI units. Braking rates are positive."""

    response_time: float = Field(default=0.5, ge=0, description="ρ: seconds before the proper response is due")
    accel_max: float = Field(default=2.5, ge=0, description="the hardest it accelerates")
    brake_min: float = Field(default=4.0, gt=0, description="the least it brakes when it must")
    brake_max: float = Field(default=8.0, gt=0, description="the hardest it brakes")
    brake_min_correct: float = Field(default=3.0, gt=0, description="the least it brakes for a wrong-way driver")
    lat_accel_max: float = Field(default=1.2, ge=0, description="the hardest it accelerates sideways")
    lat_brake_min: float = Field(default=1.2, gt=0, description="the least it brakes sideways when it must")
    mu: float = Field(default=0.1, ge=0, description="μ: metres of lateral fluctuation that do not count as movement")
    yaw_rate_max: float = Field(default=0.6, ge=0, description="on open ground: the fastest it turns, in rad/s")
    curvature_max: float = Field(default=0.2, ge=0, description="1 / a vehicle's smallest turning radius, in 1/m")
    curvature_rate_max: float = Field(default=0.12, ge=0, description="on open ground: the fastest it steers, in 1/m/s")
    lat_jerk_max: float = Field(default=1.0, gt=0, description="on open ground: bounds speed² × the rate of curvature")


# The limits on steering are a record of their own, so that road users on lanes need not carry them.
_STEERING = ("yaw_rate_max", "curvature_max", "curvature_rate_max", "lat_jerk_max")
_ON_LANES = tuple(name for name in Params.model_fields if name not in _STEERING)


class ParamsRecord(Record):
    """Params, as kernels on lanes take them."""

    response_time: Seconds
    accel_max: MetresPerSecond2
    brake_min: MetresPerSecond2
    brake_max: MetresPerSecond2
    brake_min_correct: MetresPerSecond2
    lat_accel_max: MetresPerSecond2
    lat_brake_min: MetresPerSecond2
    mu: Metres


class Steering(Record):
    """The limits on steering are a record of their own, so that road users on lanes need not carry them."""

    yaw_rate_max: RadiansPerSecond
    curvature_max: PerMetre
    curvature_rate_max: Annotated[float, "1/m/s"]
    lat_jerk_max: MetresPerSecond3


@lru_cache(maxsize=256)
def as_record(params: Params) -> ParamsRecord:
    """`params` in the form that kernels take."""
    return np.array([tuple(getattr(params, name) for name in _ON_LANES)], ParamsRecord.dtype)[0]


def steering_record(params: Params) -> Steering:
    """The limits on steering in `params`, in the form that kernels take."""
    return np.array([tuple(getattr(params, name) for name in _STEERING)], Steering.dtype)[0]


class Roles(Settings):
    """Parameters per kind of road user. The defaults let traffic flow."""

    automated: Params = Params(response_time=0.2)
    human: Params = Params()
    truck: Params = Params(accel_max=1.5, brake_min=3.5, brake_max=7.0, lat_accel_max=0.9, lat_brake_min=0.9)
    pedestrian: Params = Params(accel_max=2.0, brake_min=2.0, brake_min_correct=2.0, yaw_rate_max=1.0)


def _ad_rss(response_time: float) -> Params:
    return Params(response_time=response_time, accel_max=3.5, lat_accel_max=0.2, lat_brake_min=0.8)


# "ad-rss" is the set that Intel's ad-rss-lib suggests for vehicles.
PRESETS = {"default": Roles(), "ad-rss": Roles(automated=_ad_rss(1.0), human=_ad_rss(2.0), truck=_ad_rss(2.0))}
