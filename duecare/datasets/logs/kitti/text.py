"""KITTI's text files: objects in each dialect, calibration, and GPS/IMU readings."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from duecare.core.errors import InputError
from duecare.core.reading import UnitDoubt, warn
from duecare.datasets.io.cells import typed
from duecare.datasets.io.tables import refuse, to_numbers
from duecare.datasets.io.text_files import file_text
from duecare.datasets.io.units import DEGREES, looks_like_degrees
from duecare.datasets.logs.kitti.outputs import frame_files
from duecare.datasets.logs.log import refuse_long_drives

FRAME_RATE = 10.0
UNKNOWN_ANGLE = -10
_EARTH_RADIUS = 6_378_137.0
_IMAGE_BOX = ("x1", "y1", "x2", "y2")
_BODY = ("h", "w", "l", "x", "y", "z", "ry")
_APPEARANCE = ("type", "truncated", "occluded", "alpha", *_IMAGE_BOX, *_BODY)
_LABEL = ("frame", "id", *_APPEARANCE)
_TRACKED = (*_LABEL, "score")
_PADDED = (*_LABEL, "padding", "score")  # some image trackers write one -1 too many
_UNTRACKED = ("frame", *_APPEARANCE, "score")
_COMMAS = ("frame", "type", *_IMAGE_BOX, "score", *_BODY, "alpha")
_BARE = ("frame", *_IMAGE_BOX, "score")
_NUMBER, _LONGEST_TITLE = re.compile(r"(?<![^\s,;])-?\d[\d.]*(?:[eE][-+]?\d+)?(?![^\s,;])"), 10  # lines
_LINES_IN_FRAME = 10**8  # rows from a file per frame are numbered frame * this + line
_CLASSES = {"1": "pedestrian", "2": "car", "3": "cyclist"}
_OTHER_SPELLINGS = {"R_rect": "R0_rect", "Tr_velo_cam": "Tr_velo_to_cam", "Tr_imu_velo": "Tr_imu_to_velo"}


@dataclass(frozen=True)
class Calibration:
    projection: np.ndarray  # (3, 4): rectified camera coordinates to pixels of the left colour image
    camera_to_imu: np.ndarray  # (4, 4)


def read_objects(path: Path) -> pd.DataFrame:
    """Labels or 3-D detections, in camera coordinates, from a drive's file or its folder of a file per frame."""
    table = _read_rows(path, image_only=False)
    for name in "wl":  # real trackers report negative heights, and the height hardly matters here
        refuse(table, (table[name] <= 0) & (table["type"] != "dontcare"), path, name, "expected a 3-D box's size")
    real = table[(table["type"] != "dontcare") & (table["ry"] != UNKNOWN_ANGLE)]
    # In degrees, cars along the road are near ±90. Trackers let radians wind on for a few turns.
    if real["ry"].abs().quantile(0.9) > 45 and looks_like_degrees(real["ry"].to_numpy(float)):
        warn(path, DEGREES, UnitDoubt)
    return table


def read_image_boxes(path: Path) -> pd.DataFrame:
    """Detections of which only the image box counts. A file with no column for the type holds cars."""
    table = _read_rows(path, image_only=True).drop(columns=list(_BODY), errors="ignore")
    for axis in "xy":
        problem = f"expected more than {axis}1, since a box is given by two corners"
        refuse(table, table[f"{axis}2"] <= table[f"{axis}1"], path, f"{axis}2", problem)
    if len(table) and (table[list(_IMAGE_BOX)] <= 1).all(axis=None):
        raise InputError("expected pixels, not shares of the image", file=path, line=int(table.index[0]), field="x2")
    return table[table["type"] != "dontcare"]


@contextmanager
def naming_frames(folder: Path) -> Iterator[None]:
    """An error about a row from this folder of a file per frame names the row's own file and line."""
    try:
        yield
    except InputError as error:
        if error.file != folder or error.line is None or not folder.is_dir():
            raise
        frame, line = divmod(error.line, _LINES_IN_FRAME)
        raise InputError(error.problem, file=frame_files(folder)[frame], line=line, field=error.field) from None


def _read_rows(path: Path, image_only: bool) -> pd.DataFrame:
    """The first line settles the dialect."""
    if path.is_dir():
        rows = {
            frame * _LINES_IN_FRAME + line: fields
            for frame, file in frame_files(path).items()
            for line, fields in _lines(file).items()
        }
        columns = _frame_dialect(next(iter(rows.values()), []), image_only)
        table = _table(rows, columns, path)
        table["frame"] = table.index.to_numpy(np.int64) // _LINES_IN_FRAME
    else:
        rows = _lines(path)
        columns = _drive_dialect(next(iter(rows.values()), []), image_only)
        table = _table(rows, columns, path)
    for name in columns:
        if name != "type":
            table[name] = to_numbers(table, name, path)
    if columns == _COMMAS:
        refuse(table, ~table["type"].isin(list(_CLASSES)), path, "type", "expected class 1, 2 or 3")
        table["type"] = table["type"].map(_CLASSES)
    if columns == _PADDED:
        refuse(table, table["padding"] != -1, path, "padding", "expected -1 before the score, as there are 19 values")
    table["type"] = table["type"].astype("string").str.lower() if "type" in columns else "car"
    return table


def _drive_dialect(first: list[str], image_only: bool) -> tuple[str, ...]:
    if len(first) == len(_LABEL):  # an untracked detection is as long as a label, but has a word in second place
        return _LABEL if first[1].lstrip("-")[:1].isdigit() else _UNTRACKED
    if image_only and len(first) < len(_COMMAS):
        return _BARE
    return {len(_COMMAS): _COMMAS, len(_PADDED): _PADDED}.get(len(first), _TRACKED)


def _frame_dialect(first: list[str], image_only: bool) -> tuple[str, ...]:
    """That of KITTI's object benchmark, with a score or without."""
    if image_only and len(first) == len(_BARE[1:]):
        return _BARE[1:]
    return _APPEARANCE if len(first) == len(_APPEARANCE) else _UNTRACKED[1:]


def read_calibration(path: Path) -> Calibration:
    keyed = {fields[0].rstrip(":"): (line, fields[1:]) for line, fields in _lines(path).items()}
    keyed = {_OTHER_SPELLINGS.get(key, key): entry for key, entry in keyed.items()}

    def matrix(key: str, columns: int) -> np.ndarray:
        line, fields = keyed.get(key, (None, []))
        values = np.asarray(pd.to_numeric(fields, errors="coerce"), float)
        if len(values) != 3 * columns or not (np.abs(values) < 1e9).all():
            raise InputError(f"expected {3 * columns} finite numbers", file=path, line=line, field=key)
        result = np.eye(4)
        result[:3, :columns] = values.reshape(3, columns)
        if abs(np.linalg.det(result)) < 1e-6:
            raise InputError("expected a matrix that can be inverted", file=path, line=line, field=key)
        return result

    imu_to_camera = matrix("R0_rect", 3) @ matrix("Tr_velo_to_cam", 4) @ matrix("Tr_imu_to_velo", 4)
    if not np.linalg.cond(imu_to_camera) < 1e6:
        raise InputError("expected rotations, and shifts of a few metres", file=path, field="Tr_velo_to_cam")
    return Calibration(matrix("P2", 4)[:3], np.linalg.inv(imu_to_camera))


def read_oxts(path: Path) -> pd.DataFrame:
    """The GPS/IMU unit's pose in each frame, by a Mercator projection that is true to scale at the start."""
    columns = ("lat", "lon", "alt", "roll", "pitch", "yaw")
    table = _table({line: fields[:6] for line, fields in _lines(path).items()}, columns, path)
    if table.empty:
        raise InputError("there are no frames", file=path)
    lat, lon, yaw = (to_numbers(table, name, path).to_numpy() for name in ("lat", "lon", "yaw"))
    refuse(table, np.abs(lat) >= 90, path, "lat", "expected degrees of latitude")
    radius = _EARTH_RADIUS * np.cos(np.radians(lat[0]))
    x, y = radius * np.radians(lon), radius * np.log(np.tan(np.radians(45 + lat / 2)))
    frame = np.arange(len(table))
    ego = pd.DataFrame({"frame": frame, "time": frame / FRAME_RATE, "x": x - x[0], "y": y - y[0], "heading": yaw})
    refuse_long_drives(ego.set_axis(table.index), path)
    return ego


def _lines(path: Path) -> dict[int, list[str]]:
    """Without empty lines, or a title or header above the first line of numbers."""
    lines = [line.strip() for line in file_text(path).replace('"', "").split("\n")]
    start = next((n for n, line in enumerate(lines) if len(_NUMBER.findall(line)) > 2 and line[0] != "#"), None)
    if start is None or start > _LONGEST_TITLE or any(re.match(r"-?\d+[\s,;]", line) for line in lines[:start]):
        start = 0
    sample = lines[start]
    # Commas are decimal marks where something else stands between the values.
    decimal = ";" in sample or sum(not word.endswith(",") for word in sample.split()) > 3
    marks = str.maketrans({",": "." if decimal else " ", ";": " ", "\u2212": "-"})
    split = (line.translate(marks).split() for line in lines[start:])
    return {number: fields for number, fields in enumerate(split, start + 1) if fields}


def _table(lines: dict[int, list[str]], columns: tuple[str, ...], path: Path) -> pd.DataFrame:
    for line, fields in lines.items():
        if len(fields) != len(columns):
            problem = f"expected {len(columns)} values ({' '.join(columns)}), got {len(fields)}"
            raise InputError(problem, file=path, line=line, field=columns[min(len(fields), len(columns) - 1)])
    cells = {name: pa.array([fields[at] for fields in lines.values()], pa.string()) for at, name in enumerate(columns)}
    table = pa.table({name: text if name == "type" else typed(text) for name, text in cells.items()})
    return table.to_pandas(use_threads=False).set_axis(list(lines))
