"""From how a table was recorded, which the rig says, to the ego's coordinates, the ground's velocities and centres."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from duecare.core.errors import InputError
from duecare.datasets.kinds import CAR_LENGTH, CAR_WIDTH, typical_sizes
from duecare.datasets.logs.assembly import with_clock
from duecare.datasets.logs.clocks import nearest, schedule
from duecare.datasets.logs.ego_path import ego_speed, interpolate
from duecare.datasets.logs.log import Drive
from duecare.datasets.logs.rig import Rig, Setup

_LEVEL = 0.2  # metres from the sensor's axis, within which a nearest point may lie anywhere on the body's face
_EGO_DRIFT = 0.3  # metres by which a row that is the ego itself may wander
_EGO_SHARE = 0.5  # of a table's frames, in which it must be there


def as_recorded(drive: Drive, rig: Rig, path: Path) -> Drive:
    """The drive with every table brought to the plain form, and each sensor's reports put on the frames."""
    for name in drive.sensors:
        setup = rig.of(name)
        if name not in drive.clocks and (setup.latency or setup.time_offset or setup.rate):
            drive = with_clock(drive, name)
    warnings: list[str] = []

    def plain(name: str, table: pd.DataFrame, setup: Setup) -> pd.DataFrame:
        if setup.frame == "world" and "x" not in drive.ego:
            problem = f"{name} is in the world's frame, so the ego table needs 'x', 'y' and 'heading'"
            raise InputError(problem, file=path, field="x")
        return _without_ego(name, in_ego_frame(table, setup, drive), drive, warnings)

    truth = plain("The truth", drive.truth, rig.truth)
    frames = drive.ego["time"].to_numpy(float)
    sensors = {}
    coverage = dict(drive.coverage)
    schedules = {}
    for name, table in drive.sensors.items():
        setup = rig.of(name)
        if setup.time_offset:
            table = table.assign(time=table["time"] + setup.time_offset)
            table["step"] = nearest(frames, table["time"].to_numpy(float))
        sensors[name] = plain(name, table, setup)
        if name in drive.clocks:
            ego_time = drive.whole_ego["time"].to_numpy(float)
            schedules[name] = schedule(sensors[name], drive.clocks[name], setup, frames, ego_time)
            coverage[name] = coverage[name] & schedules[name].covered
    if rig.truth.field_of_view:
        truth = _labelled_within(truth, rig.truth)
        sensors = {name: _labelled_within(table, rig.truth) for name, table in sensors.items()}
    warned = (*drive.warnings, *warnings)
    return replace(drive, truth=truth, sensors=sensors, coverage=coverage, schedules=schedules, warnings=warned)


def in_ego_frame(table: pd.DataFrame, setup: Setup, drive: Drive) -> pd.DataFrame:
    """Each row's centre, velocity over ground and heading, along the ego's axes at the row's own time."""
    if (setup.frame, setup.velocities, setup.anchor) == ("ego", "ground", "centre") or table.empty:
        return table
    ego = drive.whole_ego
    ego_time = ego["time"].to_numpy(float)
    time = drive.times_of(table)
    place = places(table)
    velocity = table["vx"].to_numpy(float) + 1j * table["vy"].to_numpy(float)
    turn = np.zeros(len(table))
    if setup.frame == "world":
        position, ego_heading = pose_at(ego, time)
        turn -= ego_heading
        place = (place - position) * np.exp(1j * turn)
    elif setup.frame == "sensor":
        turn += setup.mount.yaw
        place = setup.mount.place + place * np.exp(1j * turn)
    velocity = velocity * np.exp(1j * turn)
    if setup.velocities == "relative":
        velocity = velocity + np.interp(time, ego_time, ego_speed(ego))
    heading = table["heading"].to_numpy(float) + turn
    if setup.anchor != "centre":
        sizes = table[["length", "width"]].to_numpy(float)
        sizes = np.where(np.isnan(sizes), typical_sizes(table["kind"])[:, :2], sizes)
        axis = np.exp(1j * np.nan_to_num(heading))
        place = centres(place, axis, sizes[:, 0], sizes[:, 1], setup.anchor, setup.mount.place)
    return table.assign(x=place.real, y=place.imag, vx=velocity.real, vy=velocity.imag, heading=heading)


def pose_at(ego: pd.DataFrame, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ego's position in the world, as x + iy in metres, and its heading in radians."""
    ego_time = ego["time"].to_numpy(float)
    heading = np.unwrap(ego["heading"].to_numpy(float))
    return interpolate(ego_time, places(ego), time), interpolate(ego_time, heading, time)


def centres(
    place: np.ndarray, axis: np.ndarray, length: np.ndarray, width: np.ndarray, anchor: str, sensor: complex
) -> np.ndarray:
    """Of bodies whose `anchor` is at `place`. `axis` is a unit vector along each. Points are x + iy, in metres."""
    if anchor == "rear":
        return place + axis * length / 2
    away = (place - sensor) / axis
    along = np.clip(away.real / _LEVEL, -1, 1) * length / 2
    across = np.clip(away.imag / _LEVEL, -1, 1) * width / 2
    return place + axis * (along + 1j * across)


def places(table: pd.DataFrame) -> np.ndarray:
    """The columns `x` and `y`, as x + iy."""
    return table["x"].to_numpy(float) + 1j * table["y"].to_numpy(float)


def _labelled_within(table: pd.DataFrame, truth: Setup) -> pd.DataFrame:
    return table.assign(labelled=table["labelled"].to_numpy(bool) & truth.sees(places(table)))


def _without_ego(name: str, table: pd.DataFrame, drive: Drive, warnings: list[str]) -> pd.DataFrame:
    """What rides along at one spot inside the ego's own body is the ego. Nothing else could, even in a crash."""
    length, width = (drive.ego[key].median() if key in drive.ego else np.nan for key in ("length", "width"))
    place = places(table)
    inside = np.abs(place.real) < np.nan_to_num(length, nan=CAR_LENGTH) / 2
    inside &= np.abs(place.imag) < np.nan_to_num(width, nan=CAR_WIDTH) / 4
    if not inside.any():
        return table
    spot = complex(np.median(place.real[inside]), np.median(place.imag[inside]))
    is_ego = np.abs(place - spot) < _EGO_DRIFT + 2 * np.median(np.abs(place[inside] - spot)).clip(max=_EGO_DRIFT)
    time = drive.times_of(table)
    if len(np.unique(time[is_ego])) <= _EGO_SHARE * (len(np.unique(time)) if "time" in table else len(drive.ego)):
        return table
    ids = set(table["id"][is_ego]) - {""}
    if len(ids) == 1:
        is_ego |= (table["id"] == min(ids)).to_numpy(bool) & inside
    called = f", as '{min(ids)}'" if len(ids) == 1 else ""
    warnings.append(f"{name} lists the ego itself among its objects{called}. Those rows are left out.")
    return table[~is_ego].reset_index(drop=True)
