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

    thresholds: dict[str, float | None] = Field(default_factory=dict)
    kinds: Annotated[tuple[Kind, ...], Field(min_length=1)] | None = None
    max_range: PositiveFloat | None = None
    lane_width: PositiveFloat = 3.5
    gate_lateral: PositiveFloat = 0.75
    gate_longitudinal: PositiveFloat = 0.2
    ap_rule: ApRule = ApRule.GATE
    burst_gap: float = Field(default=1.0, ge=0)
    unseen_burst: PositiveFloat | None = None
    assumed_c: PositiveFloat | None = None
    baseline: str | None = None
    require: tuple[str, ...] = ()
    pac: PacSettings = PacSettings()
    failures: FailureSettings = FailureSettings()

    @field_validator("require")
    @classmethod
    def _are_targets(cls, required: tuple[str, ...]) -> tuple[str, ...]:
        for text in rate_targets(required):
            parse_target(text)
        return required
