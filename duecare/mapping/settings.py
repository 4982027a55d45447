"""The `map` section of the settings. Lengths are metres, angles radians, and each error one standard deviation."""

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat

from duecare.core.settings import Settings


class Noise(Settings):
    """The errors of a car's sensors."""

    gps_bias: PositiveFloat = 2.0  # on each axis, for a whole drive
    gps_drift: PositiveFloat = 0.04  # per root second
    gps: PositiveFloat = 0.3
    gps_heading: PositiveFloat = 0.015
    speed: PositiveFloat = 0.1
    speed_scale: PositiveFloat = 0.01  # for a whole drive
    yaw_rate: PositiveFloat = 0.005
    yaw_rate_bias: PositiveFloat = 0.002  # for a whole drive
    camera: PositiveFloat = 0.04  # in any direction, at any range
    bearing: PositiveFloat = 0.002
    range_share: PositiveFloat = 0.015
    mark_heading: PositiveFloat = 0.02

    def spread(self, seen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Along and across the line of sight, for points in the car's frame."""
        reach = np.hypot(seen[:, 0], seen[:, 1])
        return np.hypot(self.camera, self.range_share * reach), np.hypot(self.camera, self.bearing * reach)


class Simulation(Settings):
    """The road and the drives that `map simulate` makes."""

    drives: int = Field(default=50, ge=1, le=10_000)
    seed: int = Field(default=0, ge=0)  # picks the drives
    road_seed: int = Field(default=0, ge=0)  # picks the road and its landmarks
    length: float = Field(default=1000.0, ge=200, le=100_000)  # of the built-in road
    landmark_spacing: float = Field(default=35.0, ge=5)  # the mean, along each edge of the road
    frame_rate: float = Field(default=5.0, ge=2, le=50)
    false_share: float = Field(default=0.0, ge=0, le=0.9)  # of all observations
    missed_share: float = Field(default=0.1, ge=0, le=0.9)
    calibration: NonNegativeFloat = 0.002  # the camera's yaw for a whole drive, and its pitch in each frame
    wander: NonNegativeFloat = 0.2  # of a driver about the lane's centre
    roadworks: bool = False
    noise: Noise = Noise()


class MapSettings(Settings):
    """How maps are built and updated, and when a pose on one counts as lost."""

    noise: Noise = Noise()  # what building and localising assume
    lane_width: float = Field(default=3.5, ge=2.2, le=5.2)  # where no marks tell
    change_drives: int = Field(default=3, ge=1)  # that must agree before an update changes the map
    change_distance: float = Field(default=0.3, ge=0.1, le=0.8)  # less than this is no move
    lost_sigma: PositiveFloat = 0.15  # a pose less certain than this, sideways, is lost
    lost_after: PositiveFloat = 150.0  # as is one that has met no known landmark for so far
    simulation: Simulation = Simulation()
