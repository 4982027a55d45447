"""SensorData: one virtual sensor's reports. Its mounting is given from the middle of the host's rear axle."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

from duecare.datasets.io.notes import Notes
from duecare.datasets.osi.objects import SCENERY, SCENERY_NOTE, Objects, enum_name, id_of, moving_kind, stationary_kind
from duecare.datasets.osi.traces import Channel, seconds

if TYPE_CHECKING:
    from osi3.osi_common_pb2 import MountingPosition
    from osi3.osi_detectedobject_pb2 import DetectedItemHeader
    from osi3.osi_sensordata_pb2 import SensorData

_LONGEST_LATENCY = 5.0  # seconds
_STEADY = 0.01  # seconds by which a latency may vary unremarked
_SAME_PLACE = 0.5  # metres between a detector and the virtual sensor
_DETECTORS = ("generic", "radar", "lidar", "camera", "ultrasonic")

Mounting = tuple[float, ...]  # x, y, yaw, pitch, roll


@dataclass(frozen=True)
class Detections:
    """Times are those of measurement, in seconds."""

    objects: pd.DataFrame  # by the number of the message, along the level axes of the first mounting
    reports: np.ndarray
    latency: float
    mounting: Mounting | None
    field_of_view: dict[str, float] | None  # in the form of the rig


def read_detections(channel: Channel, notes: Notes) -> Detections:
    from osi3.osi_sensordata_pb2 import SensorData

    objects = Objects(channel)
    times: dict[int, float] = {}
    mountings: dict[int, Mounting] = {}
    latencies = []
    field_of_view = None
    sensor_id = ""
    previous = -math.inf
    for number, data in channel.messages(SensorData):
        own_id = id_of(data, "sensor_id")
        sensor_id = sensor_id or own_id
        if own_id not in (sensor_id, ""):
            raise channel.error(f"expected one sensor in a trace, got {sensor_id} and {own_id}", number, "sensor_id")
        time, field = _measured_at(data, channel, number)
        if time < previous:
            raise channel.error(f"expected a time after {previous:.10g} s, got {time:.10g}", number, field)
        if time == previous:
            notes.add("Messages that repeat the time of the last measurement are left out", str(number))
            continue
        times[number] = previous = time
        latencies.append(seconds(data.timestamp) - time)
        if mounted := [one for one in (data, *data.sensor_view) if one.HasField("mounting_position")]:
            mountings[number] = _mounting(mounted[0].mounting_position)
            if not all(abs(value) < 1000 for value in mountings[number]):
                raise channel.error("expected metres and radians", number, "mounting_position")
        field_of_view = field_of_view or _detection_area(data) or _detector_view(data)
        _add_objects(objects, number, data, notes)

    table = objects.table()
    if table.empty:
        notes.add("No message holds a detected object, so it is judged to have seen nothing")
    if np.ptp(latencies) > _STEADY:
        notes.add(f"Its latency varies from {min(latencies):.3f} to {max(latencies):.3f} s, and the median is used")
    time_of = pd.Series(times)
    if mountings and len(table):
        each = pd.DataFrame.from_dict(mountings, orient="index").reindex(time_of.index).ffill().bfill()
        table = _levelled(table, each.loc[table.index].to_numpy(copy=True), each.iloc[0].to_numpy())
    table = _scored(table, notes).assign(time=time_of[table.index].to_numpy())
    latency = round(max(float(np.median(latencies)), 0.0), 6)
    first = next(iter(mountings.values()), None)
    return Detections(table.drop(columns=["z", "vz", "stationary"]), time_of.to_numpy(), latency, first, field_of_view)


def _measured_at(data: "SensorData", channel: Channel, number: int) -> tuple[float, str]:
    """With the field that says so. `timestamp` is when the message was sent."""
    if not data.HasField("timestamp"):
        raise channel.error("expected a value", number, "timestamp")
    sent = seconds(data.timestamp)
    time, field = sent, "timestamp"
    if data.moving_object_header.HasField("measurement_time"):
        time, field = seconds(data.moving_object_header.measurement_time), "moving_object_header.measurement_time"
    elif data.HasField("last_measurement_time"):
        time, field = seconds(data.last_measurement_time), "last_measurement_time"
    if not -1e-3 <= sent - time <= _LONGEST_LATENCY:
        problem = f"expected a time up to {_LONGEST_LATENCY:g} s before the timestamp {sent:.10g}, got {time:.10g}"
        raise channel.error(problem, number, field)
    return time, field


def _add_objects(objects: Objects, number: int, data: "SensorData", notes: Notes) -> None:
    for one in data.moving_object:
        likeliest = max(one.candidate, key=lambda candidate: candidate.probability, default=None)
        kind = "" if likeliest is None else moving_kind(likeliest)
        objects.add(number, "moving_object", id_of(one.header, "tracking_id"), kind, one.base, _score(one.header))
    for fixed in data.stationary_object:
        best = max(fixed.candidate, key=lambda candidate: candidate.probability, default=None)
        osi_type = "unknown" if best is None else enum_name(best.classification)
        if osi_type in SCENERY:
            notes.add(SCENERY_NOTE, osi_type)
            continue
        name = id_of(fixed.header, "tracking_id")
        name = name and f"stationary-{name}"
        objects.add(number, "stationary_object", name, stationary_kind(osi_type), fixed.base, _score(fixed.header))


def _score(header: "DetectedItemHeader") -> float:
    return header.existence_probability if header.HasField("existence_probability") else math.nan


def _scored(table: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """A sensor that is sure of everything has no threshold to choose."""
    score = table["score"].fillna(1.0)
    if (score == 1).all():
        return table.drop(columns="score")
    if table["score"].isna().any():
        notes.add("Objects with no existence_probability are taken to be certain")
    return table.assign(score=score.to_numpy())


def _mounting(given: "MountingPosition") -> Mounting:
    turn = given.orientation
    return given.position.x, given.position.y, turn.yaw, turn.pitch, turn.roll


def _levelled(table: pd.DataFrame, mountings: np.ndarray, first: np.ndarray) -> pd.DataFrame:
    """From the axes of each row's own mounting, which may be tilted, to those of `first` seen from above."""
    back = Rotation.from_euler("z", -first[2])
    turn = back * Rotation.from_euler("ZYX", mountings[:, 2:])
    shift = back.apply(np.pad(mountings[:, :2] - first[:2], ((0, 0), (0, 1))))
    place = turn.apply(table[["x", "y", "z"]].to_numpy(copy=True)) + shift
    velocity = turn.apply(table[["vx", "vy", "vz"]].to_numpy(copy=True))
    yaw = table["heading"].to_numpy()
    axis = turn.apply(np.column_stack([np.cos(yaw), np.sin(yaw), np.zeros(len(yaw))]))
    heading = np.arctan2(axis[:, 1], axis[:, 0])
    return table.assign(x=place[:, 0], y=place[:, 1], vx=velocity[:, 0], vy=velocity[:, 1], heading=heading)


def _detection_area(data: "SensorData") -> dict[str, float] | None:
    """The least sector that holds the area, or the whole circle if that is wider than a half."""
    polygons = data.virtual_detection_area.polygon
    corners = np.array([complex(point.x, point.y) for polygon in polygons for point in polygon.vertex])
    corners = corners[np.isfinite(corners) & (np.abs(corners) > 0.01)]
    if len(corners) < 2:
        return None
    bearings = np.sort(np.angle(corners))
    gaps = np.diff(bearings, append=bearings[0] + math.tau)
    widest = int(gaps.argmax())
    reach = {"range": float(np.abs(corners).max())}
    if not math.pi - 1e-6 <= gaps[widest] < math.tau - 1e-6:
        return reach
    return {"from": float(bearings[(widest + 1) % len(bearings)]), "to": float(bearings[widest]), **reach}


def _detector_view(data: "SensorData") -> dict[str, float] | None:
    """That of the one physical detector, if it sits where the virtual sensor does."""
    views = [one for view in data.sensor_view for kind in _DETECTORS for one in getattr(view, f"{kind}_sensor_view")]
    if len(views) != 1 or not 0 < (half := views[0].view_configuration.field_of_view_horizontal / 2) < math.pi:
        return None
    detector = views[0].view_configuration
    virtual = _mounting(data.mounting_position)
    own = _mounting(detector.mounting_position) if detector.HasField("mounting_position") else virtual
    if not math.dist(own[:2], virtual[:2]) <= _SAME_PLACE or not math.isfinite(own[2]):
        return None
    axis = math.remainder(own[2] - virtual[2], math.tau)
    return {"from": axis - half, "to": axis + half}
