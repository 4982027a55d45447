"""What `validate` may be told. configs/validate.yaml explains each setting."""

from enum import StrEnum
from typing import Annotated

from pydantic import AfterValidator, Field, PositiveFloat, field_validator

from duecare.core.text import class_name
from duecare.rss.choice import RssChoice
from duecare.validation.failures.settings import FailureSettings
from duecare.validation.pac.settings import PacSettings
from duecare.validation.statistics.targets import parse_target, rate_targets

Kind = Annotated[str, AfterValidator(class_name)]


class ApRule(StrEnum):
    """How detections are matched for average precision, and how its curve is averaged."""

    GATE = "gate"
    NUSCENES = "nuscenes"


class ValidationSettings(RssChoice):
    """The section `validation`. Lengths are in metres and times in seconds."""

    thresholds: dict[str, float | None] = Field(default_factory=dict, description="the lowest score kept, by sensor")
    kinds: Annotated[tuple[Kind, ...], Field(min_length=1)] | None = Field(
        default=None,
        description="kinds of object to judge, such as [car, truck]; null is all, or the data set's usual ones",
    )
    max_range: PositiveFloat | None = Field(default=None, description="metres within which objects are judged")
    lane_width: PositiveFloat = Field(
        default=3.5, description="metres, where neither the ego table nor a map gives one"
    )
    gate_lateral: PositiveFloat = Field(
        default=0.75, description="lane widths by which a detection may be off and still match"
    )
    gate_longitudinal: PositiveFloat = Field(
        default=0.2, description="by how much it may be off along the lane, as a share of the distance"
    )
    ap_rule: ApRule = Field(
        default=ApRule.GATE,
        description="how average precision matches: through that gate, or nuscenes for its benchmark's rule",
    )
    burst_gap: float = Field(default=1.0, ge=0, description="errors up to this many seconds apart are one burst")
    unseen_burst: PositiveFloat | None = Field(
        default=None,
        description="seconds that a burst is taken to last while few have been seen; null is 5 s or 50 frames",
    )
    assumed_c: PositiveFloat | None = Field(
        default=None, description="a dependence c between the sensors, to take on trust"
    )
    baseline: str | None = Field(default=None, description="the sensor that the others are compared with")
    require: tuple[str, ...] = Field(
        default=(), description="targets that set the exit status, such as [miss=10/hour, pac, no-worse]"
    )
    pac: PacSettings = PacSettings()
    failures: FailureSettings = FailureSettings()

    @field_validator("require")
    @classmethod
    def _are_targets(cls, required: tuple[str, ...]) -> tuple[str, ...]:
        for text in rate_targets(required):
            parse_target(text)
        return required
