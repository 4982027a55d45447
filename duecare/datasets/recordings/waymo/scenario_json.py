"""The JSON into which GPUDrive and Nocturne export a scenario, as a Scene."""

from typing import Any

import numpy as np
import pandas as pd

from duecare.core.errors import InputError
from duecare.datasets.io.notes import Notes
from duecare.datasets.kinds import kind_of
from duecare.datasets.recordings.waymo.scene import (
    BIKE_LANE,
    RECORDING_CAR,
    CentreLine,
    Scene,
    Sighting,
    StopSign,
    track_rows,
)

_STEP = 0.1  # seconds
_NOT_SEEN = -10000.0
_RECORDING_CAR_SIZE = (5.286, 2.332)  # metres
_MOVING = 1.0  # m/s
_MOST_RADIANS = 4 * np.pi  # headings are unwrapped
_BAD_VALUE = (LookupError, TypeError, ValueError, OverflowError, AttributeError)


def parse_export(document: Any, name: str, notes: Notes) -> Scene:
    """An InputError names the field, and leaves the file to the caller."""
    scene = Scene(str(document.get("scenario_id") or name), _tracks(document, notes))
    for index, road in enumerate(_objects(document, "roads")):
        points = _points(road, "geometry", f"roads.{index}")
        match road.get("type"):
            case "lane":
                if (lane := str(road.get("id", index))) in scene.lanes:
                    raise InputError(f"expected each lane once, got {lane!r} again", field=f"roads.{index}.id")
                scene.lanes[lane] = CentreLine(points, road.get("map_element_id") == BIKE_LANE)
            case "road_edge":
                scene.edges.append(points)
            case "crosswalk":
                scene.crosswalks.append(points)
            case "driveway":
                scene.driveways.append(points)
            case "stop_sign":
                scene.stop_signs += map(StopSign, points)
            case "road_line" | "speed_bump":
                pass
            case other:
                notes.add("Parts of the map of an unknown type are left out", str(other))
    scene.lights = _lights(document.get("tl_states") or {})
    return scene


def _objects(document: dict[str, Any], key: str) -> list[dict[str, Any]]:
    entries = document.get(key)
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError("expected a list of objects, as in a Waymo scenario of GPUDrive or Nocturne", field=key)
    return entries


def _points(entry: dict[str, Any], key: str, place: str) -> np.ndarray:
    try:
        return np.array([(point["x"], point["y"], point.get("z", 0)) for point in entry[key]], float).reshape(-1, 3)
    except _BAD_VALUE:
        raise InputError("expected a list of points, each with an x and a y", field=f"{place}.{key}") from None


def _numbers(entry: dict[str, Any], key: str, place: str, steps: int) -> np.ndarray:
    try:
        return np.broadcast_to(np.array(entry[key], float), steps)
    except _BAD_VALUE:
        raise InputError(f"expected a value, or one for each of {steps} positions", field=f"{place}.{key}") from None


def _states(entry: dict[str, Any], place: str) -> np.ndarray:
    position = _points(entry, "position", place)
    velocity = _points(entry, "velocity", place)[:, :2]
    steps = len(position)
    if len(velocity) != steps:
        raise InputError(f"expected one for each of {steps} positions", field=f"{place}.velocity")
    heading, length, width, valid = (
        _numbers(entry, key, place, steps) for key in ("heading", "length", "width", "valid")
    )
    states = np.column_stack([np.arange(steps) * _STEP, position, heading, velocity, length, width])
    return states[(valid > 0) & (position[:, 0] != _NOT_SEEN)]


def _tracks(document: dict[str, Any], notes: Notes) -> pd.DataFrame:
    objects = _objects(document, "objects")
    states = [_states(entry, f"objects.{index}") for index, entry in enumerate(objects)]
    ids = [str(entry.get("id", index)) for index, entry in enumerate(objects)]
    metadata = document.get("metadata")
    own = metadata.get("sdc_track_index") if isinstance(metadata, dict) else None
    if isinstance(own, int) and 0 <= own < len(ids):
        ids[own] = RECORDING_CAR
    elif states and len(states[-1]) and np.allclose(states[-1][0, -2:], _RECORDING_CAR_SIZE, atol=1e-3):
        notes.add(f"The file names no recording car, so {RECORDING_CAR} is its last, which has that car's size")
        ids[-1] = RECORDING_CAR
    tracks = track_rows(ids, [kind_of(str(entry.get("type", "unknown"))).name for entry in objects], states)
    return tracks.assign(heading=np.radians(tracks["heading"])) if _in_degrees(tracks, notes) else tracks


def _in_degrees(tracks: pd.DataFrame, notes: Notes) -> bool:
    """No field says. Those who move point the way that they go, in one of the two units."""
    moving = tracks[np.hypot(tracks["vx"], tracks["vy"]) > _MOVING]
    course = np.arctan2(moving["vy"], moving["vx"])
    if len(moving):
        as_radians = np.abs(np.cos(moving["heading"] - course)).mean()
        as_degrees = np.abs(np.cos(np.radians(moving["heading"]) - course)).mean()
        if not np.isclose(as_radians, as_degrees):
            return bool(as_degrees > as_radians)
    largest = tracks["heading"].abs().max()
    if largest > 0:
        unit = "degrees" if largest > _MOST_RADIANS else "radians"
        notes.add(f"No motion shows the unit of the headings, so by their size they are taken as {unit}")
    return bool(largest > _MOST_RADIANS)


def _lights(given: Any) -> dict[str, list[Sighting]]:
    try:
        return {
            lane: [
                Sighting(float(step) * _STEP, state.lower(), (float(x), float(y)))
                for step, state, x, y in zip(own["time_index"], own["state"], own["x"], own["y"], strict=True)
            ]
            for lane, own in given.items()
        }
    except _BAD_VALUE:
        problem = "expected, for each lane, lists of one length: time_index, state, x and y"
        raise InputError(problem, field="tl_states") from None
