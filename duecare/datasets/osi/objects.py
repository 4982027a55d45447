"""What true and detected objects share: a kind, and a box."""

import math
from array import array
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from duecare.datasets.osi.traces import Channel

if TYPE_CHECKING:
    from google.protobuf.message import Message
    from osi3.osi_common_pb2 import BaseMoving, BaseStationary, Identifier
    from osi3.osi_detectedobject_pb2 import DetectedMovingObject
    from osi3.osi_object_pb2 import MovingObject

NO_VELOCITY = (math.nan, math.nan, math.nan)
SCENERY = ("bridge", "building", "curbstone", "overhead_structure", "speed_bump", "vegetation")
SCENERY_NOTE = "Stationary objects that are scenery, or are driven over or under, are left out"
_INVALID_ID = 2**64 - 1
_FARTHEST = 1e9
_VEHICLES = {
    **dict.fromkeys(("unknown", "other", "land_vehicle"), "vehicle"),
    **dict.fromkeys(("small_car", "compact_car", "medium_car", "luxury_car"), "car"),
    **dict.fromkeys(("heavy_truck", "semitractor"), "truck"),
    **dict.fromkeys(("standup_scooter", "micromobility_device"), "wheeled_rider"),
    **dict.fromkeys(("watercraft", "aircraft"), "other_vehicle"),
    "delivery_van": "van",
    "semitrailer": "trailer",
    "motorbike": "motorcycle",
    "work_machine": "construction_vehicle",
}
_STATIONARY = {
    "pylon": "traffic_cone",
    "delineator": "bollard",
    "pole": "pole",
    "barrier": "barrier",
    "construction_site_element": "construction",
}
_FIELDS = {
    **dict.fromkeys(("x", "y", "z"), "base.position"),
    **dict.fromkeys(("vx", "vy", "vz"), "base.velocity"),
    "heading": "base.orientation",
    **dict.fromkeys(("length", "width"), "base.dimension"),
    "score": "header.existence_probability",
}


def enum_name(message: "Message", field: str = "type") -> str:
    """In lower case, and without its prefix."""
    values = message.DESCRIPTOR.fields_by_name[field].enum_type.values_by_number
    value = values.get(getattr(message, field))
    return value.name.lower().removeprefix(f"{field}_") if value else "unknown"


def id_of(message: "Message", field: str) -> str:
    """It is "" where there is none."""
    identifier: Identifier = getattr(message, field)
    return str(identifier.value) if message.HasField(field) and identifier.value != _INVALID_ID else ""


def moving_kind(one: "MovingObject | DetectedMovingObject.CandidateMovingObject") -> str:
    kind = enum_name(one)
    if kind == "vehicle":
        kind = enum_name(one.vehicle_classification)
        return _VEHICLES.get(kind, kind)
    return "" if kind in ("unknown", "other") else kind


def stationary_kind(osi_type: str) -> str:
    return _STATIONARY.get(osi_type, "static")


class Objects:
    """Collects a channel's objects as bare numbers, so that no message is kept."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._numbers = array("d")
        self._labels: dict[tuple[str, str], int] = {}

    def add(
        self,
        number: int,
        field: str,
        name: str,
        kind: str,
        base: "BaseMoving | BaseStationary",
        score: float = math.nan,
    ) -> None:
        """`field` is the list that the object is in, in message `number`."""
        if not base.HasField("position"):
            raise self._channel.error("expected a value", number, f"{field}.base.position")
        stationary = field == "stationary_object"
        velocity = NO_VELOCITY
        if not stationary and base.HasField("velocity"):
            velocity = (base.velocity.x, base.velocity.y, base.velocity.z)
        place = base.position
        if not abs(place.x) + abs(place.y) + abs(place.z) < _FARTHEST:
            raise self._channel.error("expected finite metres", number, f"{field}.base.position")
        heading = base.orientation.yaw if base.HasField("orientation") else math.nan
        size = (base.dimension.length or math.nan, base.dimension.width or math.nan)
        label = self._labels.setdefault((name, kind), len(self._labels))
        self._numbers.extend((number, label, stationary, place.x, place.y, place.z, *velocity, heading, *size, score))

    def table(self) -> pd.DataFrame:
        """Indexed by the number of the message. What a message does not give is NaN."""
        numbers = np.array(self._numbers).reshape(-1, 3 + len(_FIELDS))
        table = pd.DataFrame(numbers[:, 3:], numbers[:, 0].astype(np.int64), list(_FIELDS))
        labels = np.array(list(self._labels), object).reshape(-1, 2)[numbers[:, 1].astype(int)]
        table["id"] = pd.array(labels[:, 0], "string")
        table["kind"] = pd.array(labels[:, 1], "string")
        table["stationary"] = numbers[:, 2] > 0
        for column, field in _FIELDS.items():
            self._refuse(table, table[column].abs() > _FARTHEST, field, "expected a finite number")
        self._refuse(table, (table[["length", "width"]] < 0).any(axis=1), "base.dimension", "expected no negative size")
        twice = pd.MultiIndex.from_arrays([table.index, table["id"]]).duplicated()
        self._refuse(table, (table["id"] != "") & twice, "id", "expected each id once in a message")
        return table

    def _refuse(self, table: pd.DataFrame, wrong: pd.Series, field: str, problem: str) -> None:
        if len(rows := table[wrong.to_numpy(bool)]):
            among = "stationary_object" if rows["stationary"].iloc[0] else "moving_object"
            raise self._channel.error(problem, int(rows.index[0]), f"{among}.{field}")
