"""The simulator's settings."""

import os
from typing import Literal

from pydantic import Field, field_validator

from duecare.core.clock import TICK
from duecare.core.settings import Settings
from duecare.envs.sim.vehicles import NARROWEST_LANE, WIDEST_ROOM
from duecare.rss.arrays import lateral_distance
from duecare.rss.conditions import GRIP, roles_with_grip
from duecare.rss.params import Roles


class RewardWeights(Settings):
    """What each fault costs. Rates are per second, so a return does not depend on how often a policy decides."""

    speed: float = Field(default=2.0, ge=0, description="per second at standstill; in proportion below the limit")
    speeding: float = Field(default=6.0, ge=0, description="per second at twice the limit; in proportion above it")
    accel: float = Field(default=0.1, ge=0, description="per second and (m/s²)²")
    jerk: float = Field(default=0.002, ge=0, description="per second and (m/s³)²")
    lane_keeping: float = Field(default=0.3, ge=0, description="per second on a lane line")
    route: float = Field(default=0.5, ge=0, description="per second and lane change that is overdue")
    wrong_side: float = Field(default=0.3, ge=0, description="per second in an oncoming lane")
    give_way: float = Field(default=10.0, ge=0, description="once, for going ahead of one who has priority")
    red_light: float = Field(default=100.0, ge=0, description="once; more than any wait for green costs")
    missed_goal: float = Field(default=20.0, ge=0, description="once, for passing the goal in a wrong lane")
    collision: float = Field(default=100.0, ge=0, description="once")


class SimSettings(Settings):
    """The `sim` settings: the traffic, the road condition, the shield and the reward."""

    vehicles: int | None = Field(
        default=None,
        ge=1,
        description="counts the ego but no pedestrians; null is the scenario's own number",
    )
    lanes: int | None = Field(default=None, ge=1, le=8, description="1 to 8, in highway and exit; null draws 2 to 4")
    density: float | None = Field(
        default=None,
        ge=0.1,
        le=100,
        description="divides the starting gaps beyond safe distances; not in crossing, parking or town",
    )
    duration: float | None = Field(
        default=None, ge=TICK, le=3600, description="the time limit in seconds; `highway` then lasts for all of it"
    )
    traffic: Literal["normal", "worst", "reckless"] = Field(
        default="normal", description="normal; worst, as harsh as RSS allows; or reckless, which breaks it"
    )
    condition: Literal["dry", "wet", "icy"] = Field(
        default="dry", description="dry, wet or icy, which scale every acceleration by 1, 0.7 and 0.3"
    )
    shield: bool = Field(default=True, description="the RSS mask and per-tick enforcement, for the ego")
    evasion: bool = Field(default=True, description="the shield also evades those who break RSS")
    traffic_rules: bool = Field(default=True, description="the shield also stops for red lights and stop signs")
    ego: str | None = Field(default=None, description="in a recording, the id of the car whose place to take, or each")
    others: Literal["replay", "idm"] = Field(
        default="replay", description="in a recording: replay, or idm to let the others slow for the ego"
    )
    map: str | None = Field(
        default=None, description="in a recording, the file of a map to take the place of its own; also --map"
    )
    sensing: str | None = Field(
        default=None,
        description="the ego's sensing errors: camera, radar, lidar, vote, perfect, or the folder of a validation",
    )
    sensor: str | None = Field(default=None, description="which of that validation's sensors; null is their vote")
    sensing_margin: float | None = Field(
        default=None,
        ge=0,
        le=500,
        description="metres added to the ego's safe distances along the lane; null is what the validation found",
    )
    rss: Roles = Field(default=Roles(), description="on a dry road")
    reward: RewardWeights = RewardWeights()

    @property
    def grip(self) -> float:
        return GRIP[self.condition]

    @property
    def roles(self) -> Roles:
        """The parameters under this road condition."""
        return roles_with_grip(self.rss, self.grip)

    @field_validator("ego", "sensor", mode="before")
    @classmethod
    def _ids_are_text(cls, value: object) -> object:
        return str(value) if isinstance(value, int) else value

    @field_validator("sensing", mode="before")
    @classmethod
    def _paths_are_text(cls, value: object) -> object:
        return os.fspath(value) if isinstance(value, os.PathLike) else value

    @field_validator("rss")
    @classmethod
    def _can_be_simulated(cls, roles: Roles) -> Roles:
        if roles == Roles():  # known to pass, and checking would load a kernel before any input is refused
            return roles
        for name in Roles.model_fields:
            params = getattr(roles, name)
            if params.response_time < TICK:
                raise ValueError(
                    f"{name}.response_time must be at least one tick, {TICK} s, got {params.response_time}"
                )
            if params.lat_brake_min > params.lat_accel_max:
                raise ValueError(
                    f"{name}.lat_brake_min ({params.lat_brake_min}) must not exceed lat_accel_max "
                    f"({params.lat_accel_max}): braking sideways for one neighbour would break the other's assumption"
                )
            if max(params.brake_min, params.brake_min_correct) > params.brake_max:
                raise ValueError(
                    f"{name}.brake_min and brake_min_correct must not exceed brake_max ({params.brake_max}): "
                    "braking for the car ahead would break the assumption of the car behind"
                )
        for a in WIDEST_ROOM:
            for b in WIDEST_ROOM:
                needed = lateral_distance(0, 0, getattr(roles, a), getattr(roles, b))
                gap = NARROWEST_LANE - (WIDEST_ROOM[a] + WIDEST_ROOM[b]) / 2
                if needed >= gap:
                    raise ValueError(
                        f"{a} and {b} need {needed:.2f} m between them but have {gap:.2f} m in neighbouring lanes, so "
                        "traffic would freeze; lower response_time, lat_accel_max or mu, or raise lat_brake_min"
                    )
        return roles
