"""From the `sensing` settings to the arrays that the step loop works on."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from duecare.core.clock import TICK
from duecare.core.errors import InputError
from duecare.core.jit.records import Array
from duecare.envs.settings import SimSettings
from duecare.envs.sim.sensing.state import Sector, Senses, Sensor, SensorModel, Target
from duecare.rss.situation import Body
from duecare.sensing.built_in import BUILT_IN, built_in_profile
from duecare.sensing.error_profile import ErrorProfile, read_profile

_MOST_GHOSTS = 32  # at once


class ChosenSensing(NamedTuple):
    """What the settings come to."""

    sensor: str
    profile: ErrorProfile
    margin: float  # metres
    warnings: tuple[str, ...]


def choose_sensing(settings: SimSettings) -> ChosenSensing | None:
    """None if the ego knows the truth. A built-in name comes before a folder of that name."""
    source = settings.sensing
    if source is None:
        for unused in ("sensor", "sensing_margin"):
            if getattr(settings, unused) is not None:
                raise InputError("has no effect without sensing; set that too", field=unused)
        return None
    if source in BUILT_IN:
        if settings.sensor is not None:
            raise InputError(f"chooses among the sensors of a validation, and {source} is built in", field="sensor")
        name, profile = source, built_in_profile(source)
    elif source and Path(source).is_dir():
        name, profile = read_profile(Path(source), settings.sensor)
    else:
        problem = f"expected {', '.join(BUILT_IN)} or the folder of a validation, got {source!r}"
        raise InputError(problem, field="sensing")
    warnings = list(profile.warnings)
    margin = profile.margin if settings.sensing_margin is None else settings.sensing_margin
    if margin is None:
        margin = profile.curable_margin
        warnings.append(
            f"No margin cures all misses of {name}. The shield takes {margin:.1f} m, which cures all it can."
        )
    return ChosenSensing(name, profile, margin, tuple(warnings))


def sensor_model(chosen: ChosenSensing) -> Array[SensorModel]:
    """An array of one."""
    profile = chosen.profile
    models = SensorModel.zeros(1)
    model = models[0]
    weathers = slice(len(profile.weather_shares))
    model["errors"] = profile.errors
    model["correlation"] = np.exp(-TICK / np.maximum(profile.error_seconds, 1e-9))
    model["weather_shares"][weathers] = profile.weather_shares
    share = np.array(profile.miss_share)
    # A chain of two states that keeps the share. Where it cannot also keep the bursts so short, they are longer.
    pace = 1 / np.maximum(np.maximum(np.array(profile.miss_seconds) / TICK, 1) * (1 - share), share)
    model["miss_share"][weathers] = share
    model["miss_begins"][weathers] = pace * share
    model["miss_ends"][weathers] = pace * (1 - share)
    at_once = _ghosts_at_once(profile)
    model["ghost_ends"] = TICK / max(profile.ghost_seconds, TICK)
    model["ghost_begins"][weathers] = at_once * model["ghost_ends"] / np.maximum(_ghost_slots(profile) - at_once, 1)
    model["ghosts"] = profile.ghosts
    model["margin"] = chosen.margin
    model["along_sight"] = profile.axes == "sight"
    return models


def empty_senses(profile: ErrorProfile, worlds: int, vehicles: int) -> Senses:
    """Latency is rounded up to whole ticks."""
    sectors = Sector.zeros((worlds, len(profile.fields_of_view)))
    for place, view in enumerate(profile.fields_of_view):
        sectors[:, place] = (complex(view.x, view.y), view.start, view.span, view.range or math.inf)
    return Senses(
        sensor=Sensor.zeros((worlds, 1)),
        sectors=sectors,
        targets=Target.zeros((worlds, vehicles + _ghost_slots(profile))),
        past=Body.zeros((worlds, math.ceil(profile.latency / TICK - 1e-3) + 1, vehicles)),
    )


def seed_sensor(senses: Senses, world: int, seed: int) -> None:
    """Begin an episode whose errors depend on `seed` alone."""
    senses.sensor[world] = Sensor.zeros(1)
    senses.sensor["random"][world] = np.random.default_rng([seed, 1]).integers(2**63)


def _ghosts_at_once(profile: ErrorProfile) -> np.ndarray:
    """The mean, by weather."""
    return np.array(profile.ghost_rate) * max(profile.ghost_seconds, TICK)


def _ghost_slots(profile: ErrorProfile) -> int:
    mean = _ghosts_at_once(profile).max()
    return min(math.ceil(mean + 4 * math.sqrt(mean)) + 1, _MOST_GHOSTS) if mean else 0
