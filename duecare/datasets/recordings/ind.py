"""The tracks of inD, rounD, exiD and uniD: centres in metres from an origin in UTM, and headings in degrees.

`NN_recordingMeta.csv` gives the frame rate, the origin in UTM and the `locationId` by which the map is found under
`maps` or `lanelets`. `NN_tracksMeta.csv` gives the classes. Without them the rate is worked out from positions and
speeds, and the classes from sizes and speeds. This reader is tested only on files that we made to the layout.
"""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from duecare.core.errors import InputError
from duecare.datasets.io.cells import labels
from duecare.datasets.io.notes import Notes
from duecare.datasets.io.tables import read_chunks, read_table, refuse, spellings, to_numbers
from duecare.datasets.io.text_files import bare_name
from duecare.datasets.kinds import typical_sizes
from duecare.datasets.recordings.drone_tracks import MAP_FOLDERS, TRUCK_LENGTH, map_files, maps_in, with_map
from duecare.datasets.recordings.highd import meta_files
from duecare.datasets.recordings.recording import Recording, one_drive

COLUMNS = ("trackId", "frame", "xCenter", "yCenter")
_OURS = {"xCenter": "x", "yCenter": "y", "xVelocity": "vx", "yVelocity": "vy"}
_NUMBERS = ("frame", *_OURS, "heading", "length", "width")
_ORIGIN = ("xUtmOrigin", "yUtmOrigin")
_USUAL_RATE = 25.0  # Hz
_MOVING, _RIDING = 0.5, 3.0  # m/s


def companions(path: Path) -> list[Path]:
    """The files that are read with this one, or that belong to its data set."""
    picture = path.with_name(f"{path.name.partition('tracks')[0]}background.png")
    return [*meta_files(path), picture, *map_files(path, ind_map(path))]


def ind_map(path: Path) -> Path | None:
    """That of the recording's locationId, beside the file or in the data set's folders; or the only one beside it."""
    beside = maps_in(path.parent)
    with suppress(InputError):  # the reader says what is wrong with the meta file
        if "locationId" in (meta := _recording_meta(path)):
            named = re.compile(rf"location0*{meta['locationId']:g}|0*{meta['locationId']:g}_.*")
            folders = [folder / name for folder in path.absolute().parents[:2] for name in MAP_FOLDERS]
            for found in (*beside, *(file for folder in folders for file in maps_in(folder, "**/[!.]*"))):
                if named.fullmatch(found.stem):
                    return found
            beside = [found for found in beside if not re.fullmatch(r"location\d+", found.stem)]
    return beside[0] if len(beside) == 1 else None


def read_ind(path: Path, own_map: bool = True) -> Recording:
    notes = Notes()
    meta = _recording_meta(path)
    rows = pd.concat(_checked(chunk, path) for chunk in read_chunks(path, _NUMBERS[:-2], others=COLUMNS))
    refuse(rows, rows.duplicated(["id", "frame"]), path, "frame", "expected each trackId once in a frame")
    rows = rows.rename(columns=_OURS).sort_values(["id", "frame"])
    rate = meta.get("frameRate") or _frame_rate(rows, path, notes)
    rows = rows.assign(time=rows["frame"] / rate, kind=_kinds(rows, path, notes))
    rows["heading"] = np.radians((rows["heading"] + 180) % 360 - 180)
    if (sizeless := (rows["length"] == 0) | (rows["width"] == 0)).any():
        notes.add("Road users with no size, as pedestrians and riders are, have one typical of their kind")
        rows.loc[sizeless, ["length", "width"]] = typical_sizes(rows["kind"][sizeless])[:, :2]
    recording = one_drive(path, bare_name(path).removesuffix("_tracks"), rows, warnings=notes.sentences())
    if all(name in meta for name in _ORIGIN):
        recording = replace(recording, utm_origin=(meta[_ORIGIN[0]], meta[_ORIGIN[1]]))
    return with_map(recording, ind_map(path)) if own_map else recording


def _recording_meta(path: Path) -> dict[str, float]:
    if not (file := meta_files(path)[1]).is_file():
        return {}
    numbers = ("locationId", *_ORIGIN)
    meta = read_table(file, ("frameRate",), numbers)
    if len(meta) != 1:
        raise InputError(f"expected one row, got {len(meta)}", file=file)
    refuse(meta, meta["frameRate"] <= 0, file, "frameRate", "expected a positive number")
    given = meta.iloc[0].dropna()
    return {name: float(given[name]) for name in ("frameRate", *numbers) if name in given}


def _checked(table: pd.DataFrame, path: Path) -> pd.DataFrame:
    """Only the columns that are used, of exiD's many."""
    own = spellings(table, ("trackId", *_NUMBERS), ("trackId", *_NUMBERS), path)
    rows = pd.DataFrame({name: to_numbers(table, own[name], path) for name in _NUMBERS})
    for name in ("length", "width"):
        refuse(table, rows[name] < 0, path, own[name], "expected a size in metres, or 0 for none")
    rows["id"] = labels(table[own["trackId"]], classes=False)
    refuse(table, rows["id"] == "", path, own["trackId"], "expected a value")
    return rows


def _frame_rate(rows: pd.DataFrame, path: Path, notes: Notes) -> float:
    steps = rows.groupby("id")[["frame", "x", "y"]].diff()
    speed = np.hypot(rows["vx"], rows["vy"])
    moving = steps["frame"].notna() & (speed > _MOVING)
    covered = ((steps["x"] * rows["vx"] + steps["y"] * rows["vy"]) / speed)[moving].sum()
    rate = (speed * steps["frame"])[moving].sum() / covered if covered > 0 else _USUAL_RATE
    rate = round(rate) if abs(rate - round(rate)) < 0.02 * rate else rate
    how = "taken from positions and speeds as" if covered > 0 else "taken to be"
    notes.add(f"With no recordingMeta file, the frame rate is {how} {rate:.4g} Hz")
    return float(rate)


def _kinds(rows: pd.DataFrame, path: Path, notes: Notes) -> pd.Series:
    kinds = pd.Series(pd.NA, rows.index, "string")
    if (file := meta_files(path)[0]).is_file():
        tracks = read_table(file, (), others=("trackId", "class"))
        own = spellings(tracks, ("trackId", "class"), ("trackId", "class"), file)
        classes = dict(
            zip(labels(tracks[own["trackId"]], classes=False), labels(tracks[own["class"]], classes=True), strict=True)
        )
        kinds = rows["id"].map(classes).astype("string").replace({"": pd.NA, "bicycle": "cyclist"})
    if kinds.isna().any():
        notes.add(
            f"Where no tracksMeta file gives a class, a vehicle over {TRUCK_LENGTH:g} m long is a truck, "
            f"and one with no size is a pedestrian, or a cyclist if it keeps over {_RIDING:g} m/s"
        )
    pace = np.hypot(rows["vx"], rows["vy"]).groupby(rows["id"]).transform("quantile", 0.75)
    sizeless = rows["length"] == 0
    tests = [sizeless & (pace > _RIDING), sizeless, rows["length"] > TRUCK_LENGTH]
    return kinds.fillna(pd.Series(np.select(tests, ["cyclist", "pedestrian", "truck"], "car"), rows.index))
