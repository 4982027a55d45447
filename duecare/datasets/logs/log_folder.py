"""A log folder: ego, truth, sensors/NAME and coverage/NAME tables."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import pandas as pd

from duecare.core.errors import InputError
from duecare.core.parallel.workers import spread
from duecare.core.reading import reading, warn
from duecare.datasets.io.by_drive import ByDrive
from duecare.datasets.io.drive_labels import DriveLabels
from duecare.datasets.io.headers import plain_name
from duecare.datasets.io.notes import some
from duecare.datasets.io.tables import SUFFIXES, find_table, read_chunks, to_flags
from duecare.datasets.io.text_files import bare_name, files_in
from duecare.datasets.io.units import doubt_objects
from duecare.datasets.logs.log import OBJECT_NUMBERS, Drive, Log, choose_sensors, drive_objects, read_coverage, read_ego

_REQUIRED = ("drive", "frame", "x", "y")
_KEPT = (*_REQUIRED, *OBJECT_NUMBERS, "id", "kind", "state", "occluded", "labelled")
_NEEDLESS = ("time", "z", "vz", "height")


def read_log_folder(folder: Path, sensors: Sequence[str] | None = None, scratch: Path | None = None) -> Log:
    """The objects wait in `scratch` until their drive is read, or in memory without it."""
    files = files_in(folder / "sensors", SUFFIXES)
    found = sorted(set(map(bare_name, files)))
    names = choose_sensors(found, sensors, folder / "sensors")
    for path in sorted(set(files_in(folder / "sensors", ("",))) - set(files)):
        warn(path, "It is not read, since a sensor's table is NAME.csv, NAME.tsv or NAME.parquet.")
    for path in files_in(folder / "coverage", ("",)):
        if bare_name(path).lower() not in map(str.lower, found) or path not in files_in(path.parent, SUFFIXES):
            warn(path, "It is not read, since a table in coverage/ has the name of one in sensors/.")
    egos = read_ego(needed_table(folder, "ego"))
    paths = [needed_table(folder, "truth"), *(needed_table(folder / "sensors", name) for name in names)]
    tables, doubts = zip(*spread(partial(_regroup, tuple(egos), scratch), paths), strict=True)
    coverage = {name: read_coverage(folder, name, egos) for name in names}

    def read(drive: str) -> Drive:
        truth, *seen = (drive_objects(t.rows(drive), egos[drive], path) for t, path in zip(tables, paths, strict=True))
        covered = {name: coverage[name][drive] for name in names}
        return Drive(drive, egos[drive], truth, dict(zip(names, seen, strict=True)), covered)

    return Log(folder, tuple(egos), names, read).with_warnings([text for own in doubts for text in own])


def _regroup(drives: Sequence[str], scratch: Path | None, path: Path) -> tuple[ByDrive, list[str]]:
    with reading() as warnings:
        return ByDrive(_chunks(path, DriveLabels(drives, "the ego table", path)), scratch), warnings


def _chunks(path: Path, drives: DriveLabels) -> Iterator[pd.DataFrame]:
    for number, chunk in enumerate(read_chunks(path, _REQUIRED, OBJECT_NUMBERS, _KEPT)):
        if not number:
            doubt_objects(chunk, path)
            if unused := [name for name in chunk if name not in _KEPT and plain_name(name) not in _NEEDLESS]:
                warn(path, f"These columns are not used: {some(unused)}. To use one, name it in files.columns.")
        if "labelled" in chunk:
            chunk["labelled"] = to_flags(chunk, "labelled", path)
        if "occluded" in chunk:  # it may be numbers in one chunk and words in the next
            chunk["occluded"] = chunk["occluded"].astype("string")
        yield drives.matched(chunk).filter(_KEPT)


def needed_table(folder: Path, name: str) -> Path:
    path = find_table(folder, name)
    if path is None:
        raise InputError("this table is missing; it may also be .tsv, .csv.gz or .parquet", file=folder / f"{name}.csv")
    return path
