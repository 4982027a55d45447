"""A drive's tables as arrays of records in lane coordinates. This is done once, and every later step works on it."""

from dataclasses import dataclass
from typing import TypeAlias, cast

import numpy as np
import pandas as pd

from duecare.core.jit.kernel import opaque
from duecare.core.jit.records import Array, Int8, Int32, Record, UInt8
from duecare.core.units import Metres, MetresPerSecond, Radians, Seconds, Unitless
from duecare.datasets.kinds import is_among, traits
from duecare.datasets.logs.clocks import Schedule
from duecare.datasets.logs.ego_path import EgoPath
from duecare.datasets.logs.log import EGO_NUMBERS, OBJECT_NUMBERS, Drive
from duecare.datasets.logs.rig import Rig
from duecare.validation.settings import ValidationSettings

TEXTS = ("id", "kind", "state", "occluded")  # indices into a drive's words
_CORNERS = ((0.5, 0.5), (0.5, -0.5), (-0.5, 0.5), (-0.5, -0.5))
_BESIDE = 6.0  # metres from the lane's centre, within which the shape of an object's side matters
_NEGLIGIBLE = 0.01  # metres by which the lane curves away along half an object


class PlacedObject(Record):
    """One true or detected object in one frame."""

    time: Seconds  # at which it was where it is placed
    position: complex  # m, in the world
    x: Metres  # in the ego's coordinates
    y: Metres
    score: Unitless
    length: Metres
    width: Metres
    range: Metres
    s: Metres  # ahead of the ego along the lane
    d: Metres  # left of the lane's centre
    yaw: Radians  # from the lane, 0 if unknown
    half_length: Metres  # of the room that it takes along the lane
    half_width: Metres
    speed: MetresPerSecond  # along the lane; motion.py fills in this and the next
    lat_speed: MetresPerSecond
    slack: Metres  # beyond its safe distance along the lane, or infinity if it is safe across it; from danger.py
    depth: Metres  # inside its safe distance
    given_velocity: complex  # m/s in the world, or NaN
    tangent: complex  # the lane's unit vector there
    axis: complex  # its own
    step: Int32
    id: Int32
    kind: Int32
    state: Int32
    occluded: Int32
    role: Int8
    says: UInt8  # the bits of Says that it sets, if it is dangerous
    obstacle: bool
    fixed: bool
    on_foot: bool
    has_heading: bool
    has_size: bool
    in_scope: bool
    estimated: bool
    new_track: bool
    dangerous: bool


Objects: TypeAlias = Array[PlacedObject]


@dataclass(frozen=True)
class Timed:
    """A sensor with a clock of its own."""

    schedule: Schedule
    ego_then: EgoPath  # per frame, the ego when the standing report was measured


@dataclass(frozen=True)
class PlacedDrive:
    name: str
    path: EgoPath  # at the frames
    frame: np.ndarray  # the number of each step
    truth: Objects
    sensors: dict[str, Objects]  # in the frames that each covered; or, for one that is `timed`, as it reported them
    coverage: dict[str, np.ndarray]
    words: np.ndarray  # the first is ""
    timed: dict[str, Timed]
    rig: Rig
    conditions: dict[str, np.ndarray]  # per frame


def place_drive(drive: Drive, settings: ValidationSettings, rig: Rig | None = None) -> PlacedDrive:
    whole = drive.path(settings.lane_width)
    path = whole if drive.motion is None else whole.at(drive.ego["time"].to_numpy(float))
    words = {"": 0}
    truth = _place(drive.truth, path, words, settings)
    sensors = {}
    timed = {}
    for name, table in drive.sensors.items():
        if schedule := drive.schedules.get(name):
            times, report = np.unique(table["time"].to_numpy(float), return_inverse=True)
            sensors[name] = _place(table.assign(step=report), whole.at(times), words, settings)
            sensors[name]["step"] = table["step"]
            timed[name] = Timed(schedule, whole.at(path.time - schedule.age))
        else:
            seen = _place(table, path, words, settings)
            sensors[name] = take(seen, drive.coverage[name][seen["step"]])
    conditions = drive.ego.drop(columns=["frame", "time", *EGO_NUMBERS], errors="ignore")
    return PlacedDrive(
        name=drive.name,
        path=path,
        frame=drive.ego["frame"].to_numpy(),
        truth=truth,
        sensors=sensors,
        coverage=drive.coverage,
        words=np.array(list(words), object),
        timed=timed,
        rig=rig or Rig(),
        conditions={str(name): column.to_numpy(object, na_value=None) for name, column in conditions.items()},
    )


def take(objects: Objects, rows: np.ndarray) -> Objects:
    return cast(Objects, opaque(objects)[rows].view(objects.dtype))


def lane_of(objects: Objects, path: EgoPath) -> np.ndarray:
    """0 is the ego's, and 1 the next to the left."""
    return np.floor(objects["d"] / path.lane_width[objects["step"]] + 0.5)


def velocity_of(objects: Objects) -> np.ndarray:
    """In the world, as x + iy in m/s."""
    return (objects["speed"] + 1j * objects["lat_speed"]) * objects["tangent"]


def place_of(objects: Objects) -> np.ndarray:
    """In the ego's coordinates, as x + iy in metres."""
    return objects["x"] + 1j * objects["y"]


def put_in_lane(objects: Objects, path: EgoPath) -> None:
    """Fills in where each is in the lane at its `step`, from its `position` and, if it has a heading, its `axis`."""
    s, d, tangent = path.locate(objects["step"], objects["position"])
    turn = np.where(objects["has_heading"], objects["axis"] / tangent, 1)
    cos, sin = np.abs(turn.real), np.abs(turn.imag)
    objects["s"] = s
    objects["d"] = d
    objects["yaw"] = np.angle(turn)
    objects["tangent"] = tangent
    objects["axis"] = tangent * turn
    objects["half_length"] = (objects["length"] * cos + objects["width"] * sin) / 2
    objects["half_width"] = (objects["length"] * sin + objects["width"] * cos) / 2
    _widen_inside_bends(objects, path)


def _widen_inside_bends(objects: Objects, path: EgoPath) -> None:
    """The lane curves round an object on the inside of a bend, and so comes nearer to its ends than to its middle."""
    half = objects["half_length"]
    near = np.flatnonzero(objects["has_heading"] & (np.abs(objects["d"]) < objects["half_width"] + _BESIDE))
    step = objects["step"][near]
    s = path.s[step] + objects["s"][near]
    turn = np.zeros(len(near))
    for number, lane in enumerate(path.lanes):
        on = path.in_lane[step] == number
        turn[on] = lane.heading(s[on] + half[near[on]]) - lane.heading(s[on] - half[near[on]])
    rows = near[turn * np.sign(objects["d"][near]) * half[near] / 4 > _NEGLIGIBLE]
    inside = take(objects, rows)
    for ahead, left in _CORNERS:
        corner = inside["position"] + inside["axis"] * (ahead * inside["length"] + 1j * left * inside["width"])
        s, d, _ = path.locate(inside["step"], corner)
        nearer = np.sign(inside["d"]) * (inside["d"] - d)
        sticks_out = nearer > inside["half_width"]
        objects["half_width"][rows] = np.maximum(objects["half_width"][rows], nearer)
        objects["half_length"][rows] = np.maximum(objects["half_length"][rows], sticks_out * np.abs(s - inside["s"]))


def _place(table: pd.DataFrame, path: EgoPath, words: dict[str, int], settings: ValidationSettings) -> Objects:
    given = {name: table[name].to_numpy(float) for name in ("x", "y", *OBJECT_NUMBERS)}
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
    distance = np.abs(offset)
    judged_kind = np.array([settings.kinds is None or is_among(kind, (*settings.kinds, "")) for kind in kinds], bool)
    in_range = distance <= (settings.max_range or np.inf)
    found |= {name: given[name] for name in ("x", "y", "score")} | {
        "step": step,
        "time": path.time[step],
        "position": path.position[step] + offset * forward,
        "range": distance,
        "given_velocity": (given["vx"] + 1j * given["vy"]) * forward,
        "axis": np.exp(1j * np.nan_to_num(given["heading"])) * forward,
        "has_heading": ~np.isnan(given["heading"]),
        "has_size": ~np.isnan(given["length"] + given["width"]),
        "in_scope": table["labelled"].to_numpy(bool) & in_range & judged_kind[codes],
    }
    for name, values in found.items():
        objects[name] = values
    put_in_lane(objects, path)
    return objects
