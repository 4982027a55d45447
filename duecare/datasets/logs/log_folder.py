"""A log of tables, in a folder or in memory: ego, truth, sensors/NAME and coverage/NAME."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd

from duecare.core.errors import InputError
from duecare.core.parallel.workers import spread
from duecare.core.reading import reading, warn
from duecare.datasets.io.by_drive import ByDrive
from duecare.datasets.io.drive_labels import DriveLabels
from duecare.datasets.io.frames import Source, path_of
from duecare.datasets.io.headers import plain_name
from duecare.datasets.io.notes import some
from duecare.datasets.io.tables import SUFFIXES, find_table, read_chunks, to_flags
from duecare.datasets.io.text_files import bare_name, files_in
from duecare.datasets.io.units import doubt_objects
from duecare.datasets.logs.log import (
    OBJECT_NUMBERS,
    Drive,
    Log,
    choose_sensors,
    covered_frames,
    drive_objects,
    read_ego,
)

_REQUIRED = ("drive", "frame", "x", "y")
_KEPT = (*_REQUIRED, *OBJECT_NUMBERS, "id", "kind", "state", "occluded", "labelled")
_NEEDLESS = ("time", "z", "vz", "height")


@dataclass(frozen=True)
class LogTables:
    """Where each table of a log is. `path` is what messages call the whole."""

    path: Path
    ego: Source
    truth: Source
    sensors: Mapping[str, Source]
    coverage: Mapping[str, Source]  # a sensor that has none reported on every frame
    simulated: bool = False
    aligned: tuple[str, ...] = ()  # sensors whose numbering of frames and drives is taken on trust

    def sources(self) -> list[Source]:
        return [self.ego, self.truth, *self.sensors.values(), *self.coverage.values()]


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
    tables = LogTables(
        path=folder,
        ego=needed_table(folder, "ego"),
        truth=needed_table(folder, "truth"),
        sensors={name: needed_table(folder / "sensors", name) for name in names},
        coverage={name: file for name in names if (file := find_table(folder / "coverage", name))},
    )
    return read_log_tables(tables, names, scratch)


def read_log_tables(given: LogTables, sensors: Sequence[str] | None = None, scratch: Path | None = None) -> Log:
    """The named sensors or all of them. Files and DataFrames pass the same checks."""
    names = choose_sensors(sorted(given.sensors), sensors, given.path)
    egos = read_ego(given.ego)
    sources = [given.truth, *(given.sensors[name] for name in names)]
    paths = [path_of(source) for source in sources]
    tables, doubts = zip(*spread(partial(_regroup, tuple(egos), scratch), sources), strict=True)
    coverage = {name: covered_frames(given.coverage.get(name), egos) for name in names}

    def read(drive: str) -> Drive:
        truth, *seen = (drive_objects(t.rows(drive), egos[drive], path) for t, path in zip(tables, paths, strict=True))
        covered = {name: coverage[name][drive] for name in names}
        return Drive(drive, egos[drive], truth, dict(zip(names, seen, strict=True)), covered)

    log = Log(given.path, tuple(egos), names, read, given.simulated)
    return log.with_warnings([text for own in doubts for text in own])


def _regroup(drives: Sequence[str], scratch: Path | None, source: Source) -> tuple[ByDrive, list[str]]:
    with reading() as warnings:
        return ByDrive(_chunks(source, DriveLabels(drives, "the ego table", path_of(source))), scratch), warnings


def _chunks(source: Source, drives: DriveLabels) -> Iterator[pd.DataFrame]:
    path = path_of(source)
    for number, chunk in enumerate(read_chunks(source, _REQUIRED, OBJECT_NUMBERS, _KEPT)):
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
    """The file of the table `name`, in any format."""
    path = find_table(folder, name)
    if path is None:
        raise InputError("this table is missing; it may also be .tsv, .csv.gz or .parquet", file=folder / f"{name}.csv")
    return path
