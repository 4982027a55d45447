"""A drive's tables as arrays of records in lane coordinates. This is done once, and every later step works on it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from duecare.core.jit.kernel import opaque
from duecare.core.jit.records import Int8, Int32, Record
from duecare.core.units import Metres, MetresPerSecond, Radians, Unitless
from duecare.datasets.kinds import traits
from duecare.datasets.logs.ego_path import EgoPath
from duecare.datasets.logs.log import Drive
from duecare.validation.settings import ValidationSettings

TEXTS = ("id", "kind", "state", "occluded")  # indices into a drive's words
_GIVEN = ("x", "y", "score")


class PlacedObject(Record):
    """One true or detected object in one frame."""

    x: Metres
    y: Metres
    score: Unitless
    length: Metres
    width: Metres
    range: Metres
    s: Metres  # metres ahead of the ego
    d: Metres  # metres left of the lane's centre
    yaw: Radians  # from the lane, 0 if unknown
    half_length: Metres  # of the room that it takes along the lane
    half_width: Metres
    speed: MetresPerSecond  # along the lane; duecare.validation.motion fills in this and the next
    lat_speed: MetresPerSecond
    given_velocity: complex  # in the world, or NaN
    tangent: complex  # the lane's unit vector there
    axis: complex  # its own
    step: Int32
    id: Int32
    kind: Int32
    state: Int32
    occluded: Int32
    role: Int8
    obstacle: bool
    fixed: bool
    on_foot: bool
    has_heading: bool
    in_scope: bool
    estimated: bool
    new_track: bool
    dangerous: bool


@dataclass(frozen=True)
class PlacedDrive:
    name: str
    path: EgoPath
    frame: np.ndarray  # the number of each step
    truth: np.ndarray
    sensors: dict[str, np.ndarray]  # in the frames that each covered
    coverage: dict[str, np.ndarray]
    words: np.ndarray  # the first is ""


def place_drive(drive: Drive, settings: ValidationSettings) -> PlacedDrive:
    path = drive.path(settings.lane_width)
    words = {"": 0}
    truth = _place(drive.truth, path, words, settings)
    sensors = {}
    for name, table in drive.sensors.items():
        seen = _place(table, path, words, settings)
        sensors[name] = take(seen, drive.coverage[name][seen["step"]])
    frame = drive.ego["frame"].to_numpy()
    return PlacedDrive(drive.name, path, frame, truth, sensors, drive.coverage, np.array(list(words), object))


def take(objects: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return opaque(objects)[rows].view(objects.dtype)


def lane_of(objects: np.ndarray, path: EgoPath) -> np.ndarray:
    """0 is the ego's, and 1 the next to the left."""
    return np.floor(objects["d"] / path.lane_width[objects["step"]] + 0.5)


def _place(table: pd.DataFrame, path: EgoPath, words: dict[str, int], settings: ValidationSettings) -> np.ndarray:
    given = {name: table[name].to_numpy(float) for name in (*_GIVEN, "heading", "length", "width", "vx", "vy")}
    objects = PlacedObject.zeros(len(table))
    step = table["step"].to_numpy()
    texts = {name: pd.factorize(table[name]) for name in TEXTS if name in table}
    for name, (codes, values) in texts.items():  # a blank's code is -1
        objects[name] = np.array([*(words.setdefault(str(value), len(words)) for value in values.tolist()), 0])[codes]
    codes = texts["kind"][0]
    kinds = texts["kind"][1].tolist()
    found = {name: values[codes] for name, values in traits(kinds).items()}
    for name in ("length", "width"):
        found[name] = np.where(np.isnan(given[name]), found[name], given[name])

    offset = given["x"] + 1j * given["y"]
    forward = path.forward[step]
    s, d, tangent = path.locate(step, path.position[step] + offset * forward)
    yaw = np.nan_to_num(given["heading"] + np.angle(forward / tangent))
    turn = np.exp(1j * yaw)
    distance = np.abs(offset)
    cos, sin = np.abs(turn.real), np.abs(turn.imag)
    judged_kind = np.array([settings.kinds is None or kind in (*settings.kinds, "") for kind in kinds], bool)
    found |= {name: given[name] for name in _GIVEN} | {
        "step": step,
        "range": distance,
        "s": s,
        "d": d,
        "yaw": yaw,
        "half_length": (found["length"] * cos + found["width"] * sin) / 2,
        "half_width": (found["length"] * sin + found["width"] * cos) / 2,
        "given_velocity": (given["vx"] + 1j * given["vy"]) * forward,
        "tangent": tangent,
        "axis": tangent * turn,
        "has_heading": ~np.isnan(given["heading"]),
        "in_scope": table["labelled"].to_numpy(bool)
        & (distance <= (settings.max_range or np.inf))
        & judged_kind[codes],
    }
    for name, values in found.items():
        objects[name] = values
    return objects
