"""The rig: how each table of a log was recorded. docs/sensor-logs.md explains each key.

- A check needs objects to compare, and cannot see a convention that moves them by less than the sensor's own error.
  Look at the signed `bias` in the report too.
- The nearest point cannot give a centre exactly: where a body straddles the sensor's axis, that point may lie anywhere
  on its face. Both `rear` and `nearest` rest on the object's size and heading, or on their defaults.
- Relative velocities get the ego's speed added. Its turning is ignored.
- Frames before a sensor's first report was due are not judged for it.
- A field of view is a flat sector, and an object is in it if its centre is. Nothing hides anything.
- A clock may be offset, but must not drift.
"""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat, PrivateAttr, model_validator

from duecare.core.errors import InputError, check_version
from duecare.core.inputs import note_input
from duecare.core.settings import CONFIG_VERSION, Settings, build_settings, line_of, load_settings

TRUTH = "truth"


def _in_radians(angle: float) -> float:
    if abs(angle) > math.tau + 0.01:
        raise ValueError(f"expected radians, got {angle:g}; that many degrees are {math.radians(angle):.3g}")
    return angle


Angle = Annotated[float, AfterValidator(_in_radians)]


class Mount(Settings):
    """Where a sensor sits, in metres from the centre of the ego's body, and which way its axis points."""

    x: float = 0.0
    y: float = 0.0
    yaw: Angle = 0.0

    @property
    def place(self) -> complex:
        return complex(self.x, self.y)


class FieldOfView(Settings):
    """The sector from `start` counter-clockwise to `to`, in radians about the mount's axis."""

    start: Angle = Field(default=-math.pi, alias="from")
    to: Angle = math.pi
    range: PositiveFloat | None = None

    @model_validator(mode="after")
    def _is_a_sector(self) -> "FieldOfView":
        if self.start == self.to:
            raise ValueError("expected 'from' and 'to' to differ")
        return self

    @property
    def width(self) -> float:
        turn = self.to - self.start
        return math.tau if abs(turn) >= math.tau - 0.01 else turn % math.tau


class Setup(Settings):
    """How one table was recorded."""

    frame: Literal["ego", "sensor", "world"] = "ego"
    mount: Mount = Field(default_factory=Mount)
    field_of_view: FieldOfView | None = None
    velocities: Literal["ground", "relative"] = "ground"
    anchor: Literal["centre", "rear", "nearest"] = "centre"

    def states(self, *keys: str) -> bool:
        """Whether the user wrote any of these keys, even with its default."""
        return not self.model_fields_set.isdisjoint(keys)

    @property
    def along_x(self) -> bool:
        """Whether the table's traffic should mostly lie and move along x, with no key that speaks otherwise."""
        return not (self.states("frame", "velocities") or self.mount.yaw)

    def sees(self, place: np.ndarray) -> np.ndarray:
        """Whether each point, x + iy in the ego's coordinates, is in the field of view."""
        view = self.field_of_view
        if view is None:
            return np.ones(len(place), bool)
        offset = place - self.mount.place
        bearing = (np.angle(offset) - self.mount.yaw - view.start) % math.tau
        return (bearing <= view.width) & (np.abs(offset) <= (view.range or np.inf))


class SensorSetup(Setup):
    """A sensor also has a clock. Times are in seconds."""

    latency: float = Field(default=0.0, ge=0, le=5, description="from a row's time until the car can act on it")
    time_offset: float = Field(default=0.0, description="added to a row's time to give when it was measured")
    rate: PositiveFloat | None = Field(default=None, description="reports a second; by default told from the rows")


def _blank_as_empty(given: object) -> object:
    return {} if given is None else given


class Rig(Settings):
    """Every key is optional."""

    truth: Annotated[Setup, BeforeValidator(_blank_as_empty)] = Field(default_factory=Setup)
    sensors: Annotated[
        dict[str, Annotated[SensorSetup, BeforeValidator(_blank_as_empty)]], BeforeValidator(_blank_as_empty)
    ] = Field(default_factory=dict)
    units: Literal["si"] | None = Field(default=None, description="vouches for values that look like other units")
    _file: Path | None = PrivateAttr(default=None)

    def refusal(self, sensor: str, problem: str) -> InputError:
        """An error that says where this sensor was described."""
        line = line_of(self._file, ("sensors", sensor)) if self._file else None
        return InputError(problem, file=self._file or "rig", line=line, field=f"sensors.{sensor}")

    def of(self, sensor: str) -> SensorSetup:
        return self.sensors.get(sensor) or SensorSetup()

    def stated(self) -> dict[str, object]:
        """What the user wrote, in the form of rig.yaml."""
        keys = self.model_dump(mode="json", exclude_unset=True, by_alias=True)
        return {key: value for key, value in keys.items() if value}

    def over(self, base: "Rig") -> "Rig":
        """These keys, and those of `base` that they leave out."""
        sensors = {name: _laid_over(self.of(name), base.of(name)) for name in (*base.sensors, *self.sensors)}
        truth = _laid_over(self.truth, base.truth)
        return Rig.model_validate({"truth": truth, "sensors": sensors, "units": self.units or base.units})


def _laid_over(setup: Setup, base: Setup) -> dict[str, object]:
    """Key by key, within a mount or a field of view too."""
    own, below = (one.model_dump(exclude_unset=True, by_alias=True) for one in (setup, base))
    nested = {key: below[key] | own[key] for key in ("mount", "field_of_view") if own.get(key) and below.get(key)}
    return below | own | nested


def read_rig(given: Path | Mapping[str, object]) -> Rig:
    """From a YAML file, or from a dict of the same form."""
    if isinstance(given, Path):
        note_input(given)
        rig = load_settings(Rig, given)
        rig._file = given
        return rig
    content = dict(given)
    check_version(content.pop("format_version", CONFIG_VERSION), CONFIG_VERSION, Path("rig"))
    return build_settings(Rig, content, {(key,): ("rig", None) for key in content})
