"""The size of the Q-network, apart from it so that reading settings does not import torch."""

from pydantic import Field

from duecare.core.settings import Settings


class NetworkSettings(Settings):
    """The `training.network` section of the settings."""

    width: int = Field(default=128, ge=1, le=4096, description="size of the trunk")
    car_width: int = Field(default=32, ge=1, le=4096, description="size of a car's embedding")
    rank: int = Field(default=2, ge=1, le=4, description="rank of the term that couples lane and longitudinal goal")
    steadiness: float = Field(
        default=0.05,
        ge=0,
        description="in driving, by how much a new goal must beat the present one, in units of reward",
    )
    stand_ins: bool = Field(
        default=True, description="whether it may name a car, a limit or a line that is too far away to matter"
    )
