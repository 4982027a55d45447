"""INTERACTION's track files (Zhan et al., 2019): whole recordings, and the cases of its prediction challenge.

A vehicle file is read with the pedestrian file of its number. In the challenge's files each `case_id` is a drive. The
map is the one named as the file or its folder is, in the data set's `maps` folder, or else the only `.osm` file beside
it. A `car` over 7 m long is a truck. A `pedestrian/bicycle` is a cyclist if it is faster than 3 m/s for a quarter of
its time. It has a typical size, and faces the way it moves.
"""

import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd

from duecare.datasets.io.by_drive import ByDrive
from duecare.datasets.io.cells import labels
from duecare.datasets.io.notes import Notes
from duecare.datasets.io.tables import SUFFIXES, missing_column, read_chunks, refuse, spellings
from duecare.datasets.io.text_files import bare_name
from duecare.datasets.io.units import doubt_tracks
from duecare.datasets.kinds import typical_sizes, unknown_kinds
from duecare.datasets.recordings.drone_tracks import TRUCK_LENGTH, headings_of_motion, map_files, maps_in, with_map
from duecare.datasets.recordings.recording import Recording, as_tracks

COLUMNS = ("track_id", "frame_id", "timestamp_ms")
_MOTION = ("x", "y", "vx", "vy")
_BODY = ("psi_rad", "length", "width")
_WALKER_OR_RIDER = "pedestrian/bicycle"
_RIDING = 3.0  # m/s, for a quarter of the time or more
_DEEPEST = 4  # folders between a track file and the one that holds `maps`


def companions(path: Path) -> list[Path]:
    """The files that are read with this one, or that belong to its data set."""
    return [*filter(None, [pedestrian_file(path)]), *map_files(path, interaction_map(path))]


def pedestrian_file(path: Path) -> Path | None:
    """The one with the number of this vehicle file."""
    name, found = re.subn("vehicle(?=_tracks)", "pedestrian", bare_name(path))
    files = [
        path.with_name(path.name.replace(bare_name(path), name)),
        *(path.with_name(name + end) for end in SUFFIXES),
    ]
    return next((file for file in files if file.is_file()), None) if found else None


def interaction_map(path: Path) -> Path | None:
    """The map named as the file or one of its folders is, in a `maps` folder above it or beside it; or the only one."""
    folders = path.absolute().parents[:_DEEPEST]
    beside = maps_in(path.parent)
    names = [bare_name(path), *(folder.name for folder in folders)]
    for found in (*beside, *(file for folder in folders for file in maps_in(folder / "maps"))):
        if any(name == found.stem or name.startswith(f"{found.stem}_") for name in names):
            return found
    return beside[0] if len(beside) == 1 else None


def read_interaction(path: Path, own_map: bool = True, scratch: Path | None = None) -> Recording:
    """The rows wait in `scratch` until their drive is read, or in memory without it."""
    name = _name(path)
    kinds: set[str] = set()
    notes = Notes()
    files = [path, *filter(None, [pedestrian_file(path)])]
    tracks = ByDrive(chain.from_iterable(_chunks(file, name, file != path, kinds, notes) for file in files), scratch)
    for block in tracks.blocks(["drive", "id", "timestamp_ms", "on_foot"]):
        for file, rows in zip(files, (block[~block["on_foot"]], block[block["on_foot"]]), strict=False):
            refuse(rows, rows.duplicated(), file, "timestamp_ms", "expected each track once at a time")
    warnings = (*notes.sentences(), *unknown_kinds(kinds))
    recording = Recording(path, tracks.drives, lambda drive: _completed(tracks.rows(drive)), warnings=warnings)
    return with_map(recording, interaction_map(path)) if own_map else recording


def _name(path: Path) -> str:
    """Every place has a file of each number."""
    place = next((folder.name for folder in path.absolute().parents[:2] if re.match("(DR|TC)_", folder.name)), None)
    number = re.fullmatch(r"vehicle_tracks_(\d+)", bare_name(path))
    return f"{place}_{number[1]}" if place and number else bare_name(path)


def _chunks(path: Path, name: str, on_foot: bool, kinds: set[str], notes: Notes) -> Iterator[pd.DataFrame]:
    """`on_foot` marks the pedestrian file that goes with a vehicle file. It may have no rows."""
    others = ("case_id", "track_id", "agent_type")
    for index, table in enumerate(read_chunks(path, ("timestamp_ms", *_MOTION), _BODY, others)):
        if table.empty and (index or on_foot):
            continue
        spellings(table, others, others[1:], path)
        for column in (column for column in others if column in table):
            table[column] = labels(table[column], classes=column == "agent_type").str.removesuffix(".0")
            refuse(table, table[column] == "", path, column, "expected a value")
        driven = table["agent_type"].isin(("car", "truck", "bus"))
        for column in _BODY:
            if column not in table and driven.any():
                raise missing_column(table, column, path)
            table[column] = table.get(column, np.nan)
            refuse(table, driven & table[column].isna(), path, column, "expected a value for a vehicle")
        rows = table[["timestamp_ms", *_MOTION, "length", "width"]].assign(
            drive=f"{name}_" + table["case_id"] if "case_id" in table else pd.Series(name, table.index, "string"),
            id="P" + table["track_id"].str.removeprefix("P") if on_foot else table["track_id"],
            kind=table["agent_type"],
            heading=table["psi_rad"],
            on_foot=on_foot,
        )
        if not index and driven.any():
            doubt_tracks(rows[driven].assign(time=rows["timestamp_ms"] / 1000), path)
        kinds.update(rows["kind"].unique())
        if ((rows["kind"] == "car") & (rows["length"] > TRUCK_LENGTH)).any():
            notes.add(f"A car over {TRUCK_LENGTH:g} m long is taken for a truck")
        if (rows["kind"] == _WALKER_OR_RIDER).any():
            notes.add(f"A {_WALKER_OR_RIDER} is a cyclist if it keeps over {_RIDING:g} m/s, and has a typical size")
        yield rows


def _completed(rows: pd.DataFrame) -> pd.DataFrame:
    """Pedestrians and cyclists have one kind between them, and no heading or size."""
    rows = rows.sort_values(["id", "timestamp_ms"], kind="stable").reset_index(drop=True)
    pace = np.hypot(rows["vx"], rows["vy"]).groupby(rows["id"]).transform("quantile", 0.75)
    length = rows.groupby("id")["length"].transform("median")
    either = rows["kind"] == _WALKER_OR_RIDER
    kinds = rows["kind"].mask(either, "pedestrian").mask(either & (pace > _RIDING), "cyclist")
    kinds = kinds.mask((kinds == "car") & (length > TRUCK_LENGTH), "truck")
    sizes = pd.DataFrame(typical_sizes(kinds)[:, :2], columns=["length", "width"])
    rows = rows.fillna(sizes).assign(kind=kinds, time=rows["timestamp_ms"] / 1000)
    return as_tracks(rows.assign(heading=rows["heading"].fillna(headings_of_motion(rows))))
