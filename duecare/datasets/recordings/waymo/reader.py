"""A Waymo file as Recordings: one for each scenario, since each has its own map."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from duecare.core.errors import InputError
from duecare.datasets.io.notes import Notes
from duecare.datasets.io.text_files import bare_name
from duecare.datasets.kinds import typical_sizes
from duecare.datasets.maps.lanelets import LONGEST_ROAD
from duecare.datasets.recordings.recording import Recording, one_drive
from duecare.datasets.recordings.waymo.drivable import drivable_areas
from duecare.datasets.recordings.waymo.lanes import Lanes, has_length
from duecare.datasets.recordings.waymo.rules import add_rules
from duecare.datasets.recordings.waymo.scenario_json import parse_export
from duecare.datasets.recordings.waymo.scenario_proto import parse_scenario
from duecare.datasets.recordings.waymo.scene import STATE_COLUMNS, Scene
from duecare.datasets.recordings.waymo.tfrecord import records
from duecare.road.lane_map import LaneMap, distances_along

_FARTHEST = 1e9  # metres


def is_export(document: Any) -> bool:
    """Whether this JSON has the layout of GPUDrive and Nocturne."""
    return isinstance(document, dict) and {"objects", "roads"} <= document.keys()


def read_export(path: Path, document: dict[str, Any], own_map: bool = True) -> Recording:
    notes = Notes()
    try:
        scene = parse_export(document, bare_name(path), notes)
        if own_map:
            notes.add("Waymo's JSON holds no speed limits or links: links and the lanes of stop signs are inferred")
        return _recording(path, scene, notes, own_map)
    except InputError as error:
        raise InputError(error.problem, file=path, field=error.field) from None


def read_tfrecord(path: Path, own_map: bool = True) -> Iterator[Recording]:
    """Holds one record at a time. A scenario that cannot be used is left out, with a warning on the last that can."""
    last = None
    refusals = []
    for number, data in enumerate(records(path), 1):
        try:
            scene = parse_scenario(data)
            scene.name = scene.name or f"{path.name}-{number}"
            recording = _recording(path, scene, Notes(), own_map)
        except InputError as error:
            field = ", ".join(filter(None, (f"record {number}", error.field)))
            refusals.append(InputError(error.problem, file=path, field=field))
            continue
        if last:
            yield last
        last = recording
    if last is None:
        raise refusals[0] if refusals else InputError("is empty; expected Waymo's Scenario records", file=path)
    notes = Notes()
    for refusal in refusals:
        notes.add("Records that cannot be used are left out", f"{refusal.field} ({refusal.problem})")
    yield replace(last, warnings=(*last.warnings, *notes.sentences()))


def _recording(path: Path, scene: Scene, notes: Notes, own_map: bool) -> Recording:
    scene.tracks = _sound_tracks(scene.tracks, notes)
    lane_map = _lane_map(scene, notes) if own_map else None
    return one_drive(path, scene.name, scene.tracks, warnings=notes.sentences(), lane_map=lane_map)


def _sound_tracks(tracks: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """Each road user has one size, and headings lie within a turn."""
    if tracks.empty:
        raise InputError("no road user has a valid step")
    for column in STATE_COLUMNS:
        if len(bad := tracks[~(tracks[column].abs() < _FARTHEST)]):
            problem = f"expected a finite number, for road user {bad['id'].iloc[0]} at {bad['time'].iloc[0]:.1f} s"
            raise InputError(problem, field=column)
    if len(twice := tracks[tracks.duplicated(["id", "time"])]):
        raise InputError(f"expected each road user once, got {twice['id'].iloc[0]!r} again", field="id")
    sizes = tracks[["length", "width"]]
    sizes = sizes.where(sizes > 0).groupby(tracks["id"]).transform("median").to_numpy()
    if (missing := np.isnan(sizes)).any():
        notes.add("Road users with no size have one typical of their kind", *tracks["id"][missing.any(axis=1)].unique())
        sizes = np.where(missing, typical_sizes(tracks["kind"])[:, :2], sizes)
    if tracks["z"].any():
        tracks = tracks.assign(elevation=tracks["z"])
    return tracks.assign(length=sizes[:, 0], width=sizes[:, 1], heading=np.angle(np.exp(1j * tracks["heading"])))


def _lane_map(scene: Scene, notes: Notes) -> LaneMap:
    parts = {
        "lane": [line.points for line in scene.lanes.values()],
        "road_edge": scene.edges,
        "driveway": scene.driveways,
        "crosswalk": scene.crosswalks,
        "stop_sign": [sign.position[None] for sign in scene.stop_signs],
    }
    for part, lines in parts.items():
        if not all((np.abs(points) < _FARTHEST).all() for points in lines):
            raise InputError("expected points with a finite x, y and z", field=part)
        if sum(distances_along(points[:, :2])[-1] for points in lines) > 10 * LONGEST_ROAD:
            raise InputError(f"expected at most {10 * LONGEST_ROAD / 1000:.0f} km in all", field=part)
    if not any(map(has_length, scene.lanes.values())):
        raise InputError("the map has no lane with a length; name another map", field="lane")
    lanes = Lanes(scene.lanes, scene.edges)
    pieces = lanes.lanelets()
    add_rules(pieces, lanes, scene, notes)
    crossings = [points[:, :2] for points in scene.crosswalks if len(points) > 2]
    lanelets = (piece for own in pieces.values() for piece in own)
    return LaneMap(lanelets, drivable_areas(scene.edges, scene.driveways), crossings)
