"""What the PAC measurement may be told."""

from typing import Annotated, Literal

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat

from duecare.core.settings import Settings

Pair = tuple[NonNegativeFloat, Annotated[float, Field(gt=0, lt=1)]]


class PacSettings(Settings):
    frames: NonNegativeInt | Literal["all"] = 500
    seed: NonNegativeInt = 0
    pairs: Annotated[tuple[Pair, ...], Field(min_length=1)] = ((0.05, 0.25), (0.2, 0.1), (1.0, 0.05))
    lasting: int = Field(default=3, ge=1, description="frames that a mistake must last in the multi-frame version")
    speed_limit: PositiveFloat | None = Field(default=None, description="by default the ego's top speed in each drive")
    lanes_beside: NonNegativeInt = Field(default=0, description="lanes on each side that the ego may change into")
