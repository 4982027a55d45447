"""OSI's detected velocities, as the rig's `relative` ones: over ground, less the ego's speed along its heading.

In OSI a velocity is the rate of the position along the sensor's axes, which turn with the host. Many sensor models
give the plain difference of two velocities instead, and some the velocity over ground. The truth tells which.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from duecare.core.reading import Doubt, warn
from duecare.datasets.logs.clocks import nearest
from duecare.datasets.logs.conversion import places
from duecare.datasets.logs.ego_path import interpolate
from duecare.datasets.logs.rig import SensorSetup

_SAME_OBJECT = 3.0  # metres
_TELLING = 0.3  # m/s by which two readings must differ for a row to choose between them
_FEWEST = 8  # such rows
_CLEARLY = 0.5  # the share of the standard reading's error that another must stay under


def as_relative(
    seen: pd.DataFrame,
    name: str,
    path: Path,
    setup: SensorSetup,
    vouched: bool,
    host: pd.DataFrame,
    truth: pd.DataFrame,
) -> pd.DataFrame:
    """`host` and `truth` are in the world's frame. `vouched` is whether the user's rig states the velocities."""
    if seen.empty or (setup.frame, setup.velocities) != ("sensor", "relative"):
        return seen
    times = host["time"].to_numpy()
    time = seen["time"].to_numpy() + setup.time_offset
    headings = np.unwrap(host["heading"].to_numpy())
    forward = np.exp(1j * interpolate(times, headings, time))
    yaw_rate = np.interp(time, times, np.gradient(headings, times)) if len(times) > 1 else 0.0
    own = np.interp(time, times, _velocities(host) * np.exp(-1j * headings))
    axis = np.exp(1j * setup.mount.yaw)
    place = setup.mount.place + places(seen) * axis
    given = _velocities(seen) * axis
    plain = given + own
    standard = plain + 1j * yaw_rate * place

    true = _true_velocities(interpolate(times, places(host), time) + place * forward, time, times, truth) / forward
    chosen = standard
    if _fits_better(plain, standard, true):
        chosen = plain
        warn(path, f"The velocities of {name} leave out the turning of its axes, unlike OSI's, and are read so.")
    if not vouched and _fits_better(given, chosen, true):
        advice = f"If so, write `sensors: {{{name}: {{velocities: ground}}}}` in rig.yaml; if not, `relative`."
        warn(path, f"The velocities of {name} look to be over ground, where OSI's are relative. {advice}", Doubt)
    relative = (chosen - own.real) / axis
    return seen.assign(vx=relative.real, vy=relative.imag)


def _velocities(table: pd.DataFrame) -> np.ndarray:
    return table["vx"].to_numpy(float) + 1j * table["vy"].to_numpy(float)


def _true_velocities(place: np.ndarray, time: np.ndarray, times: np.ndarray, truth: pd.DataFrame) -> np.ndarray:
    """Of the true object at each place and time, or NaN."""

    def points(where: np.ndarray, when: np.ndarray) -> np.ndarray:
        return np.column_stack([where.real, where.imag, nearest(times, when) * 2 * _SAME_OBJECT])

    tree = KDTree(points(places(truth), truth["time"].to_numpy()))
    rows = tree.query(points(place, time), distance_upper_bound=_SAME_OBJECT)[1]
    return np.append(_velocities(truth), np.nan)[rows]


def _fits_better(other: np.ndarray, standard: np.ndarray, true: np.ndarray) -> bool:
    telling = (np.abs(other - standard) > _TELLING) & np.isfinite(true)
    if telling.sum() < _FEWEST:
        return False
    return bool(np.median(np.abs(other - true)[telling]) < _CLEARLY * np.median(np.abs(standard - true)[telling]))
