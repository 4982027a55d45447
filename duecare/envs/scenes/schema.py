"""What one case of a scene holds, in metres and seconds."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from duecare.core.clock import TICK
from duecare.core.errors import InputError
from duecare.core.settings import Settings

_FASTEST = 70.0  # m/s
_MOST_OTHERS = 100
_LAT_SPEED = 1.0  # m/s

Speed = Annotated[float, Field(ge=0, le=_FASTEST)]
LaneNumber = Annotated[int, Field(ge=0)]
LaneletId = Annotated[str, BeforeValidator(lambda value: str(value) if isinstance(value, int) else value)]


class RoadSpec(Settings):
    """A straight road along the x axis, or a map."""

    lanes: int = Field(default=3, ge=1, le=8)
    length: float = Field(default=1500.0, ge=20, le=50_000)
    lane_width: float = Field(default=3.6, ge=2.5, le=6)
    speed_limit: float = Field(default=30.0, ge=1, le=_FASTEST, description="on a map: where that gives none")
    map: str | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.map is not None and (plain := self.model_fields_set - {"map", "speed_limit"}):
            raise InputError("the map settles this; leave it out", field=min(plain))
        return self


class RouteSpec(Settings):
    """A way through a map, by the ids of its first and last lanelet. With no last, it goes straight on."""

    start: LaneletId
    end: LaneletId | None = None


class GoalSpec(Settings):
    """Reach `s`, in `lane` if one is given."""

    s: float
    lane: LaneNumber | None = None


class Step(Settings):
    """From the time `at`: move to `lane` at `lat_speed`, or hold `accel` until at `speed`, or both."""

    at: float = Field(ge=0)
    lane: LaneNumber | None = None
    lat_speed: float = Field(default=_LAT_SPEED, gt=0, le=10)
    accel: float | None = Field(default=None, ge=-20, le=20)
    speed: Speed | None = None

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if self.lane is None and "lat_speed" in self.model_fields_set:
            raise InputError("needs a `lane` to move to", field="lat_speed")
        if self.speed is not None and not self.accel:
            raise InputError("needs an `accel` at which to reach it", field="speed")
        if self.lane is None and self.accel is None:
            raise ValueError("expected a `lane` or an `accel`")
        return self


class EgoSpec(Settings):
    """Where the ego starts, and where it is to go."""

    lane: LaneNumber = 0
    s: float
    speed: Speed
    route: RouteSpec | None = None
    goal: GoalSpec | None = None


class OtherSpec(Settings):
    """Another road user. Its place is `s`, or a `gap` or a `headway` from the front of another to its own rear."""

    lane: LaneNumber = 0
    s: float | None = None
    gap: float | None = None
    headway: float | None = Field(default=None, ge=0)
    ahead_of: Literal["ego", "previous"] = "ego"
    speed: Speed | None = Field(default=None, description="by default the ego's")
    kind: Literal["car", "truck"] = "car"
    length: float | None = Field(default=None, ge=1.5, le=20)
    width: float | None = Field(default=None, ge=0.5, le=3)
    route: RouteSpec | None = Field(default=None, description="by default the ego's")
    driver: Literal["script", "idm"] = "script"
    script: tuple[Step, ...] = ()

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        places = [name for name in ("s", "gap", "headway") if getattr(self, name) is not None]
        if len(places) != 1:
            raise ValueError(f"expected one of `s`, `gap` and `headway`, got {' and '.join(places) or 'none'}")
        if self.s is not None and "ahead_of" in self.model_fields_set:
            raise InputError("goes with `gap` or `headway`, not with `s`", field="ahead_of")
        if self.driver == "idm" and self.script:
            raise InputError("one who drives by `idm` follows no script; give one of the two", field="script")
        for index in range(1, len(self.script)):
            if self.script[index].at < (earlier := self.script[index - 1].at):
                problem = f"steps go in the order of time, and the one before is at {earlier:g} s"
                raise InputError(problem, field=f"script.{index}.at")
        return self


class SceneSpec(Settings):
    """A scene with one value in place of each sweep."""

    road: RoadSpec = RoadSpec()
    seconds: float = Field(default=20.0, ge=TICK, le=600)
    ego: EgoSpec
    others: tuple[OtherSpec, ...] = Field(default=(), max_length=_MOST_OTHERS)
