"""The size of the Q-network, apart from it so that reading settings does not import torch."""

from pydantic import Field

from duecare.core.settings import Settings


class NetworkSettings(Settings):
    """The `training.network` section of the settings."""

    width: int = Field(default=128, ge=1, le=4096)
    car_width: int = Field(default=32, ge=1, le=4096)
    rank: int = Field(default=2, ge=1, le=4)  # of the term that couples the four lanes with the longitudinal goals
    steadiness: float = Field(default=0.05, ge=0)  # in driving, by how much a new goal must beat the present one
    stand_ins: bool = True  # whether it may name a car, a limit or a line that is too far away to matter
