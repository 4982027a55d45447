"""What the PAC measurement may be told."""

from typing import Annotated, Literal

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat

from duecare.core.settings import Settings

Pair = tuple[NonNegativeFloat, Annotated[float, Field(gt=0, lt=1)]]


class PacSettings(Settings):
    frames: NonNegativeInt | Literal["all"] = Field(
        default=500, description="the size of the sample, or all; 0 skips PAC"
    )
    seed: NonNegativeInt = Field(default=0, description="draws the sample")
    pairs: Annotated[tuple[Pair, ...], Field(min_length=1)] = Field(
        default=((0.05, 0.25), (0.2, 0.1), (1.0, 0.05)),
        description="the (ε, δ) pairs; for the planner, an ε of 0.2 is like driving 10% too slowly",
    )
    lasting: int = Field(default=3, ge=1, description="frames that a mistake must last in the multi-frame version")
    speed_limit: PositiveFloat | None = Field(
        default=None, description="a log does not say what the limit was; null takes the drive's top speed"
    )
    lanes_beside: NonNegativeInt = Field(
        default=0, description="lanes on each side that the ego may change into; a log does not say that either"
    )
