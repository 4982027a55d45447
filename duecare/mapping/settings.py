"""The `map` section of the settings. Lengths are metres, angles radians, and each error one standard deviation."""

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat

from duecare.core.settings import Settings


class Noise(Settings):
    """The errors of a car's sensors."""

    gps_bias: PositiveFloat = Field(default=2.0, description="of the GPS, on each axis, for a whole drive")
    gps_drift: PositiveFloat = Field(default=0.04, description="of the GPS, on each axis, per root second")
    gps: PositiveFloat = Field(default=0.3, description="of the GPS, on each axis, per frame")
    gps_heading: PositiveFloat = Field(default=0.015, description="of the GPS's heading")
    speed: PositiveFloat = Field(default=0.1, description="of the odometry's speed, per frame")
    speed_scale: PositiveFloat = Field(default=0.01, description="of the odometry's scale, for a whole drive")
    yaw_rate: PositiveFloat = Field(default=0.005, description="of the gyro, per frame")
    yaw_rate_bias: PositiveFloat = Field(default=0.002, description="of the gyro's bias, for a whole drive")
    camera: PositiveFloat = Field(default=0.04, description="of an observation, at any range")
    bearing: PositiveFloat = Field(default=0.002, description="across the line of sight, per metre of range")
    range_share: PositiveFloat = Field(default=0.015, description="along the line of sight, per metre of range")
    mark_heading: PositiveFloat = Field(default=0.02, description="of a mark's direction")

    def spread(self, seen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Along and across the line of sight, for points in the car's frame."""
        reach = np.hypot(seen[:, 0], seen[:, 1])
        return np.hypot(self.camera, self.range_share * reach), np.hypot(self.camera, self.bearing * reach)


class Simulation(Settings):
    """The road and the drives that `map simulate` makes."""

    drives: int = Field(default=50, ge=1, le=10_000, description="how many drives `map simulate` writes")
    seed: int = Field(default=0, ge=0, description="picks the drives")
    road_seed: int = Field(default=0, ge=0, description="picks the road and its landmarks")
    length: float = Field(default=1000.0, ge=200, le=100_000, description="metres of the built-in road")
    landmark_spacing: float = Field(default=35.0, ge=5, description="mean metres between landmarks, along each verge")
    frame_rate: float = Field(default=5.0, ge=2, le=50, description="frames a second")
    false_share: float = Field(default=0.0, ge=0, le=0.9, description="share of observations that are false")
    missed_share: float = Field(default=0.1, ge=0, le=0.9, description="share of observations that are missed")
    calibration: NonNegativeFloat = Field(default=0.002, description="error in the camera's yaw and pitch")
    wander: NonNegativeFloat = Field(default=0.2, description="metres by which a driver strays about the lane's centre")
    roadworks: bool = Field(
        default=False, description="swerves the road by 0.8 m, and removes, moves and replaces one landmark each"
    )
    noise: Noise = Noise()


class MapSettings(Settings):
    """How maps are built and updated, and when a pose on one counts as lost."""

    noise: Noise = Noise()  # what building and localising assume
    lane_width: float = Field(default=3.5, ge=2.2, le=5.2, description="metres, where no marks tell")
    change_drives: int = Field(default=3, ge=1, description="drives that must agree before an update changes the map")
    change_distance: float = Field(default=0.3, ge=0.1, le=0.8, description="metres; less than this is no move")
    lost_sigma: PositiveFloat = Field(
        default=0.15, description="a pose that is less certain than this, sideways, is lost"
    )
    lost_after: PositiveFloat = Field(
        default=150.0, description="metres without a known landmark after which a pose is lost"
    )
    simulation: Simulation = Simulation()
