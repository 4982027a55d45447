"""Tables in the world's frame, and velocities relative to the ego. Either can make a log look free of danger."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from duecare.core.reading import Doubt
from duecare.datasets.logs.clocks import distinct, nearest
from duecare.datasets.logs.conventions.doubts import Subject, the_sensor, the_truth
from duecare.datasets.logs.conventions.points import Neighbours, Points
from duecare.datasets.logs.conversion import places, pose_at
from duecare.datasets.logs.ego_path import ego_speed, interpolate
from duecare.datasets.logs.log import Drive, Log

MOVING = 2.0  # m/s; a slower ego tells nothing of relative velocities
_FEWEST = 8  # rows that a conclusion takes
_MOST_FRAMES = 60  # that are looked at in a drive
_LOOK_AHEAD = 0.3  # seconds over which a velocity is compared with the change of place
_IN_TIME = 0.06  # seconds; a row this close to a frame can be compared with it
_FAR, _BEYOND_SENSING = 100.0, 1000.0  # metres
_LEAST_TRAVEL = 4.0  # metres, as a standard deviation of the ego's places


def world_doubts(log: Log, drive: Drive) -> dict[str | None, Doubt]:
    """By sensor, with None for the truth."""
    truth = the_truth(log)
    if "x" not in drive.ego:
        tables = [(truth, drive.truth), *((the_sensor(log, name), seen) for name, seen in drive.sensors.items())]
        far = [one for one, table in tables if len(table) and np.median(np.abs(places(table))) > _BEYOND_SENSING]
        return {
            one.sensor: _world_doubt(one, " The ego table then needs x, y and heading.") for one in far if _open(one)
        }
    suspects = [truth] if _open(truth) and _travels_with_ego(drive.truth, drive) else []
    steps = np.unique(drive.truth["step"])
    away = np.abs(places(drive.ego)[steps]) > _LEAST_TRAVEL  # at the world's origin, the two frames may be one
    steps = _some(steps[away] if away.sum() >= _FEWEST / 2 else steps)
    true_given, true_from_world = _both_ways(drive.truth, np.isin(drive.truth["step"].to_numpy(), steps), drive)
    as_given = Neighbours(true_given)
    for name, table in drive.sensors.items():
        sensor = the_sensor(log, name)
        rows = np.isin(table["step"].to_numpy(), steps) & in_time(table, drive)
        if rows.sum() < _FEWEST:
            continue
        given, around_ego = _both_ways(table, rows, drive)
        share = as_given.share_near(given)
        enough = share + min(0.3, 2 * share + 0.1)  # clutter fits in neither frame
        if enough < 1 and _open(sensor) and as_given.share_near(around_ego) > enough:
            suspects.append(sensor)
        elif enough < 1 and _open(truth) and Neighbours(true_from_world).share_near(given) > enough:
            suspects.append(truth)
        elif share > 0.3 and truth in suspects and _open(sensor):
            suspects.append(sensor)
    return {one.sensor: _world_doubt(one) for one in suspects}


def relative_doubts(log: Log, drive: Drive) -> Iterator[Doubt]:
    """Once the truth's velocities are trusted, a sensor's are checked against them over the whole log."""
    truth = the_truth(log)
    if truth.setup.states("velocities") or not _looks_relative(drive.truth, drive):
        return
    yield relative_doubt(truth)
    for name, table in drive.sensors.items():
        sensor = the_sensor(log, name)
        if not sensor.setup.states("velocities") and _looks_relative(table, drive):
            yield relative_doubt(sensor)


def relative_doubt(subject: Subject) -> Doubt:
    """That its velocities look relative to the ego, with the line of rig.yaml that would say so."""
    finding = "Its velocities look relative to the moving ego, and not over ground."
    return subject.doubt(finding, {"velocities": "relative"}, "If not, state `velocities: ground` there.")


def in_time(table: pd.DataFrame, drive: Drive) -> np.ndarray:
    """Which rows were measured at about the time of their frame."""
    return np.abs(drive.times_of(table) - drive.ego["time"].to_numpy(float)[table["step"].to_numpy()]) <= _IN_TIME


def _open(subject: Subject) -> bool:
    return not subject.setup.states("frame")


def _world_doubt(subject: Subject, more: str = "") -> Doubt:
    finding = f"Its objects look like world coordinates, and not the ego's.{more}"
    return subject.doubt(finding, {"frame": "world"}, "If not, state `frame: ego` there.")


def _some(values: np.ndarray) -> np.ndarray:
    return values[:: len(values) // _MOST_FRAMES + 1]


def _both_ways(table: pd.DataFrame, rows: np.ndarray, drive: Drive) -> tuple[Points, Points]:
    """Where these rows are around the ego: as they are given, and if they are in the world's frame."""
    given = Points(table["step"].to_numpy()[rows], places(table)[rows])
    position, heading = pose_at(drive.whole_ego, drive.times_of(table)[rows])
    return given, given.at((given.place - position) * np.exp(-1j * heading))


def _travels_with_ego(table: pd.DataFrame, drive: Drive) -> bool:
    """What a car senses stays around it. In the world's frame it is far away, or drifts as the ego's position does."""
    rows = np.arange(len(table))[:: len(table) // 2000 + 1]
    if len(rows) < _FEWEST:
        return False
    (step, given), (_, around_ego) = _both_ways(table, rows, drive)
    given_range, true_range = (np.median(np.abs(place)) for place in (given, around_ego))
    if given_range > _BEYOND_SENSING and true_range < given_range / 3:
        return True
    far = given_range > _FAR and true_range < given_range / 3
    ego = drive.whole_ego
    moving = np.abs(np.interp(drive.times_of(table)[rows], ego["time"], ego_speed(ego))) > MOVING
    drifts = False
    if moving.sum() >= _FEWEST and (given - around_ego)[moving].std() > _LEAST_TRAVEL:
        given_drift, true_drift = (_centroids(step[moving], place[moving]).std() for place in (given, around_ego))
        drifts = true_drift < 0.6 * given_drift and true_range < given_range
    if not (far or drifts):
        return False
    errors = _motion_errors(table, drive)
    return errors is None or errors[0] > 0.4 * errors[1]  # velocities that fit the ego's frame settle it


def _centroids(step: np.ndarray, place: np.ndarray) -> np.ndarray:
    _, frame, counts = np.unique(step, return_inverse=True, return_counts=True)
    return (np.bincount(frame, place.real) + 1j * np.bincount(frame, place.imag)) / counts


def _looks_relative(table: pd.DataFrame, drive: Drive) -> bool:
    errors = _motion_errors(table, drive)
    return errors is not None and errors[1] < 0.4 * errors[0] and errors[0] > 0.3


def _motion_errors(table: pd.DataFrame, drive: Drive) -> tuple[float, float] | None:
    """By how many metres the table's velocities miss where its objects turn up next: if over ground, and if relative.

    Only times at which the ego moves count, however few of the log's those are.
    """
    velocity = table["vx"].to_numpy(float) + 1j * table["vy"].to_numpy(float)
    if np.isnan(velocity).all():
        return None
    ego = drive.whole_ego
    ego_time = ego["time"].to_numpy(float)
    time = drive.times_of(table)
    reports = distinct(time)
    report = nearest(reports, time)
    speed = np.interp(reports, ego_time, ego_speed(ego))
    following = np.minimum(np.searchsorted(reports, reports + _LOOK_AHEAD - 0.01), len(reports) - 1)
    wait = reports[following] - reports
    chosen = _some(np.flatnonzero((np.abs(speed) > MOVING) & (wait > 0) & (wait < 4 * _LOOK_AHEAD)))
    rows = np.flatnonzero(np.isin(report, chosen) & ~np.isnan(velocity))
    if len(rows) < _FEWEST:
        return None
    heading = interpolate(ego_time, np.unwrap(ego["heading"]), reports) if "x" in ego else np.zeros(len(reports))
    now = report[rows]
    turn = np.exp(1j * (heading[now] - heading[following[now]]))
    place = places(table)
    later = np.isin(report, following[chosen])
    found = Neighbours(Points(report[later], place[later]))
    over_ground, relative = (
        found.error(Points(following[now], (place[rows] + (velocity[rows] - own) * wait[now]) * turn))
        for own in (speed[now], 0.0)
    )
    return over_ground, relative
