"""What a sensor has to show at each frame: its latest report, moved on to that moment."""

import numpy as np

from duecare.validation.judging.motion import fill_velocities
from duecare.validation.judging.placing import Objects, PlacedDrive, place_of, put_in_lane, take, velocity_of


def objects_seen(drive: PlacedDrive, sensor: str, threshold: float | None, hindsight: bool = False) -> Objects:
    """Its detections with a score of at least `threshold`, frame by frame, each with a velocity.

    With `hindsight`, velocities that it does not give are smoothed both ways in time, as no car could.
    """
    reports = drive.sensors[sensor]
    kept = ~(reports["score"] < (-np.inf if threshold is None else threshold))
    seen = take(reports, kept)
    fill_velocities(seen, drive.path, hindsight)
    if sensor not in drive.timed:
        return seen
    schedule = drive.timed[sensor].schedule
    standing = kept[schedule.rows] & drive.coverage[sensor][schedule.steps]
    seen = take(seen, (np.cumsum(kept) - 1)[schedule.rows[standing]])
    _move_on(seen, schedule.steps[standing], drive)
    return seen


def objects_to_rank(drive: PlacedDrive, sensor: str) -> Objects:
    """All its detections, frame by frame. They are tracked only if they must be moved on."""
    return objects_seen(drive, sensor, None) if sensor in drive.timed else drive.sensors[sensor]


def _move_on(seen: Objects, step: np.ndarray, drive: PlacedDrive) -> None:
    """By each object's own velocity, and into the coordinates that the ego has by then."""
    path = drive.path
    velocity = velocity_of(seen)
    seen["position"] += velocity * (path.time[step] - seen["time"])
    seen["time"] = path.time[step]
    seen["step"] = step
    place = (seen["position"] - path.position[step]) / path.forward[step]
    seen["x"] = place.real
    seen["y"] = place.imag
    seen["range"] = np.abs(place)
    put_in_lane(seen, path)
    along_lane = velocity / seen["tangent"]
    seen["speed"] = along_lane.real
    seen["lat_speed"] = along_lane.imag


def in_view(drive: PlacedDrive, sensor: str, objects: Objects) -> np.ndarray:
    """Whether each object's centre is in the sensor's field of view, and was when the standing report was made."""
    setup = drive.rig.of(sensor)
    if setup.field_of_view is None:
        return np.ones(len(objects), bool)
    seen = setup.sees(place_of(objects))
    if timed := drive.timed.get(sensor):
        step = objects["step"]
        position = objects["position"] - velocity_of(objects) * timed.schedule.age[step]
        seen &= setup.sees((position - timed.ego_then.position[step]) / timed.ego_then.forward[step])
    return seen


def is_judged(drive: PlacedDrive, sensor: str, seen: Objects, partner: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """A matched detection is judged if its true object is `expected` of the sensor.

    So a van that is taken for a car counts neither way when only cars are judged.
    """
    return np.where(partner >= 0, np.append(expected, False)[partner], seen["in_scope"] & in_view(drive, sensor, seen))
