"""A sensor's errors as tables that the simulator draws from, and the file in which `validate` leaves them."""

import json
from enum import IntEnum
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from duecare.core.errors import InputError, check_version
from duecare.core.inputs import note_input
from duecare.core.settings import Settings, build_settings

PROFILES = "error_models.json"
PROFILES_VERSION = 1
VOTE = "vote"
BAND_EDGES = (0.0, 10.0, 20.0, 30.0, 40.0, 50.0, 60.0, 80.0, 100.0, 125.0, 150.0)  # metres; the last band has no end
BAND_CENTRES = (5.0, 15.0, 25.0, 35.0, 45.0, 55.0, 70.0, 90.0, 112.5, 137.5, 175.0)
ERRORS = ("along", "across", "velocity_along", "velocity_across")  # in m and m/s
GHOST_TRAITS = ("ahead", "left", "pace")  # in m, in m, and as a share of the ego's speed
# A distribution is kept as its quantiles at these normal scores, so that it may be skewed or have long tails.
SCORES = np.linspace(-3.0, 3.0, 25)
MOST_WEATHERS = 3

Share = Annotated[float, Field(ge=0, le=1)]
NotNegative = Annotated[float, Field(ge=0)]


class Zone(IntEnum):
    """Where an object is. A detector finds the car ahead far more surely than one that is parked behind others."""

    IN_PATH = 0  # ahead, within half a lane of the ego
    ASIDE = 1  # elsewhere ahead
    BEHIND = 2


class FieldOfView(Settings):
    """A sector about a mount, in the ego's coordinates."""

    x: float = 0.0
    y: float = 0.0
    start: float = Field(default=-np.pi, description="radians")
    span: float = Field(default=2 * np.pi, description="radians, counter-clockwise")
    range: float | None = None


class ErrorProfile(Settings):
    """How one sensor, or a vote, errs. A band is one of range, from BAND_EDGES."""

    axes: Literal["sight", "lane"] = Field(description="what the errors are along and across")
    errors: list[list[list[list[float]]]] = Field(description="by zone, band, ERRORS and SCORES")
    error_seconds: list[NotNegative] = Field(description="by ERRORS: over which its correlation falls to 1/e")
    weather_shares: list[Share] = Field(default=[1.0], min_length=1, max_length=MOST_WEATHERS)
    miss_share: list[list[list[Share]]] = Field(description="by weather, zone and band")
    miss_seconds: list[list[list[NotNegative]]] = Field(description="the same: the mean length of a burst")
    ghost_rate: list[NotNegative] = Field(description="by weather: ghosts that appear per second")
    ghost_seconds: NotNegative
    ghosts: list[list[float]] = Field(description="as they appear, by GHOST_TRAITS and SCORES")
    latency: float = Field(default=0.0, ge=0, le=60, description="seconds")
    fields_of_view: list[FieldOfView] = Field(default=[FieldOfView()], min_length=1)
    margin: NotNegative | None = Field(default=0.0, description="metres that cure every miss, if any do")
    curable_margin: NotNegative = Field(default=0.0, description="metres that cure every miss that a margin can")
    warnings: list[str] = Field(default=[], description="where it goes beyond its log")

    @model_validator(mode="after")
    def _has_its_shapes(self) -> Self:
        cells = (len(Zone), len(BAND_EDGES))
        weathers = len(self.weather_shares)
        shapes = {
            "errors": (*cells, len(ERRORS), len(SCORES)),
            "error_seconds": (len(ERRORS),),
            "miss_share": (weathers, *cells),
            "miss_seconds": (weathers, *cells),
            "ghost_rate": (weathers,),
            "ghosts": (len(GHOST_TRAITS), len(SCORES)),
        }
        for name, shape in shapes.items():
            if np.array(getattr(self, name), object).shape != shape:
                raise ValueError(f"{name} must be a table of {' × '.join(map(str, shape))} numbers")
        return self


def read_profile(result: Path, sensor: str | None) -> tuple[str, ErrorProfile]:
    """The name and profile of `sensor`, from the folder of a validation. By default the vote, or the only sensor."""
    path = result / PROFILES
    if not path.is_file():
        problem = "this file is missing. Only validate and merge write it, and not in the first release; validate again"
        raise InputError(problem, file=path, field="sensing")
    note_input(path)
    try:
        stored = json.loads(path.read_bytes())
        version = stored["format_version"]
        sensors = dict(stored["sensors"])
        profiles = {VOTE: stored["vote"]} | sensors
    except (ValueError, LookupError, TypeError, RecursionError):
        raise InputError("this file is damaged, or duecare did not write it", file=path) from None
    check_version(version, PROFILES_VERSION, path)
    if sensor is not None and sensor not in profiles:
        raise InputError(f"expected one of {', '.join(profiles)}, got {sensor!r}", file=path, field="sensor")
    name = sensor or (next(iter(sensors)) if len(sensors) == 1 else VOTE)
    chosen = stored["vote"] if sensor is None and len(sensors) != 1 else profiles[name]
    if not isinstance(chosen, dict):
        problem = "it has no error model: no true object was judged, or a merged part is too old; validate again"
        raise InputError(problem, file=path, field=name)
    try:
        return name, build_settings(ErrorProfile, chosen)
    except InputError as error:
        raise InputError(error.problem, file=path, field=".".join(filter(None, (name, error.field)))) from None
