"""A log of tables, in a folder or in memory: ego, truth, sensors/NAME and coverage/NAME."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from duecare.core.errors import InputError
from duecare.core.parallel.workers import spread
from duecare.core.reading import reading, warn
from duecare.datasets.io.by_drive import ByDrive
from duecare.datasets.io.drive_labels import DriveLabels
from duecare.datasets.io.frames import Source, path_of
from duecare.datasets.io.headers import plain_name
from duecare.datasets.io.notes import some
from duecare.datasets.io.row_sample import RowSample
from duecare.datasets.io.tables import ONLY_DRIVE, SUFFIXES, find_table, missing_column, read_chunks, refuse, to_flags
from duecare.datasets.io.text_files import bare_name, files_in
from duecare.datasets.io.units import SAMPLED, doubt_ego, doubt_objects, with_motion
from duecare.datasets.logs.assembly import Rows, assemble_drive
from duecare.datasets.logs.log import (
    EGO_NUMBERS,
    OBJECT_NUMBERS,
    Drive,
    Log,
    check_ego_columns,
    choose_sensors,
    ego_of_drive,
)
from duecare.datasets.logs.rig import TRUTH, Rig, Setup

_KEYS = ("drive", "frame", "time")
_KEPT = (*_KEYS, "x", "y", *OBJECT_NUMBERS, "id", "kind", "state", "occluded", "labelled")
_NEEDLESS = ("z", "vz", "height")


@dataclass(frozen=True)
class LogTables:
    """Where each table of a log is. `path` is what messages call the whole."""

    path: Path
    ego: Source
    truth: Source
    sensors: Mapping[str, Source]
    coverage: Mapping[str, Source]  # a sensor that has none reported on every frame
    labelled: Source | None = None  # the truth's coverage
    simulated: bool = False
    aligned: tuple[str, ...] = ()  # sensors whose numbering of frames and drives is taken on trust

    def sources(self) -> list[Source]:
        listed = [*self.coverage.values(), self.labelled]
        return [self.ego, self.truth, *self.sensors.values(), *filter(None, listed)]


def read_log_folder(
    folder: Path, sensors: Sequence[str] | None = None, scratch: Path | None = None, rig: Rig | None = None
) -> Log:
    """The objects wait in `scratch` until their drive is read, or in memory without it."""
    files = files_in(folder / "sensors", SUFFIXES)
    found = sorted(set(map(bare_name, files)))
    names = choose_sensors(found, sensors, folder / "sensors")
    for path in sorted(set(files_in(folder / "sensors", ("",))) - set(files)):
        warn(path, "It is not read, since a sensor's table is NAME.csv, NAME.tsv or NAME.parquet.")
    for path in files_in(folder / "coverage", ("",)):
        if bare_name(path).lower() not in (TRUTH, *map(str.lower, found)) or path not in files_in(
            path.parent, SUFFIXES
        ):
            warn(path, "It is not read, since a table in coverage/ is named truth, or after one in sensors/.")
    tables = LogTables(
        path=folder,
        ego=needed_table(folder, "ego"),
        truth=needed_table(folder, "truth"),
        sensors={name: needed_table(folder / "sensors", name) for name in names},
        coverage={name: file for name in names if (file := find_table(folder / "coverage", name))},
        labelled=None if TRUTH in found else find_table(folder / "coverage", TRUTH),
    )
    return read_log_tables(tables, names, scratch, rig)


def read_log_tables(
    given: LogTables, sensors: Sequence[str] | None = None, scratch: Path | None = None, rig: Rig | None = None
) -> Log:
    """The named sensors or all of them. Files and DataFrames pass the same checks."""
    names = choose_sensors(sorted(given.sensors), sensors, given.path)
    with reading() as ego_doubts:
        ego = _EgoTable(given.ego, [given.truth, *(given.sensors[name] for name in names)], scratch)
    listed = {name: given.coverage[name] for name in names if name in given.coverage}
    rig = rig or Rig()
    pieces: list[tuple[Source, Setup | None]] = [(given.truth, rig.truth)]
    pieces += [(given.sensors[name], rig.of(name)) for name in names]
    pieces += [(source, None) for source in (*listed.values(), given.labelled) if source]
    tables, doubts = zip(*spread(partial(_regroup, ego.drives, scratch), pieces), strict=True)

    def read(drive: str) -> Drive:
        motion, origin = ego.of(drive)
        rows = (_rows(table, drive, origin, source) for table, (source, _) in zip(tables, pieces, strict=True))
        truth = next(rows)
        seen = {name: next(rows) for name in names}
        coverage = {name: next(rows) for name in listed}
        return assemble_drive(drive, motion, truth, seen, coverage, next(rows, None))

    files = {name: path_of(given.sensors[name]).name for name in names}
    log = Log(given.path, ego.drives, names, read, given.simulated, files=files)
    return log.with_warnings([*ego_doubts, *(text for own in doubts for text in own)])


class _EgoTable:
    """The ego table, a drive at a time. If it names no drive, it is of the one that the `others` name."""

    def __init__(self, source: Source, others: Sequence[Source], scratch: Path | None) -> None:
        self._path = path_of(source)
        self._timestamps = False
        self._numeric: list[str] = []
        self._rows = ByDrive(self._chunks(source, others), scratch)
        self.drives = tuple(sorted(self._rows.drives))

    def of(self, drive: str) -> tuple[pd.DataFrame, float]:
        """With the second that its times count from: timestamps count from the drive's start."""
        ego = ego_of_drive(self._rows.rows(drive), self._path)
        for name in self._numeric:
            with suppress(ValueError):
                ego[name] = pd.to_numeric(ego[name].to_numpy(object, na_value=np.nan))
        origin = float(ego["time"].iloc[0]) if self._timestamps else 0.0
        return _since(ego, origin), origin

    def _chunks(self, source: Source, others: Sequence[Source]) -> Iterator[pd.DataFrame]:
        sample = RowSample(SAMPLED)
        only_drive = ""
        for number, chunk in enumerate(read_chunks(source, ("time",), ("frame", *EGO_NUMBERS), ("drive",))):
            if len(chunk) or not number:
                check_ego_columns(chunk, self._path)
            if "drive" not in chunk:
                only_drive = only_drive or _only_drive(others, chunk, self._path)
                chunk = chunk.assign(drive=only_drive)
            refuse(chunk, chunk["drive"] == "", self._path, "drive", "expected a value")
            conditions = chunk.columns.difference([*_KEYS, *EGO_NUMBERS])
            if not number:
                self._timestamps = bool(chunk.attrs.get("timestamps"))
                self._numeric = [name for name in conditions if chunk[name].dtype.kind in "iuf"]
            sample.add(with_motion(chunk))
            # A condition may be numbers in one chunk and words in the next.
            yield chunk.astype(dict.fromkeys(conditions, "string"))
        doubt_ego(sample.rows, self._path)


def _only_drive(tables: Sequence[Source], ego: pd.DataFrame, ego_path: Path) -> str:
    """What the first table that has the column calls it."""
    for source in tables:
        with reading():  # its warnings come when it is read in full
            start = next(read_chunks(source, (), others=("drive",)))
        if "drive" in start and (names := [name for name in start["drive"].unique() if name]):
            if len(names) > 1:
                raise missing_column(ego, "drive", ego_path)
            return names[0]
    return ONLY_DRIVE


def _since(table: pd.DataFrame, origin: float) -> pd.DataFrame:
    return table.assign(time=(table["time"] - origin).round(6)) if origin and "time" in table else table


def _rows(table: ByDrive, drive: str, origin: float, source: Source) -> Rows:
    return Rows(_since(table.rows(drive), origin), path_of(source))


def _regroup(
    drives: Sequence[str], scratch: Path | None, piece: tuple[Source, Setup | None]
) -> tuple[ByDrive, list[str]]:
    """The piece is a table, and how its objects were recorded; a coverage table has none."""
    source, setup = piece
    path = path_of(source)
    with reading() as warnings:
        chunks = _object_chunks(source, setup) if setup else read_chunks(source, (), _KEYS[1:], _KEYS)
        kept = _KEPT if setup else _KEYS
        return ByDrive((chunk.filter(kept) for chunk in _keyed(chunks, drives, path)), scratch), warnings


def _keyed(chunks: Iterator[pd.DataFrame], drives: Sequence[str], path: Path) -> Iterator[pd.DataFrame]:
    """Each row with one of the ego's drives, and with a frame or a time."""
    labels = DriveLabels(drives, "the ego table", path)
    for chunk in chunks:
        if "frame" not in chunk and "time" not in chunk:
            problem = "this column is missing, and so is 'time'. If it has another name, give that in files.columns"
            raise InputError(problem, file=path, line=chunk.attrs["header"], field="frame")
        if "drive" in chunk:
            refuse(chunk, chunk["drive"] == "", path, "drive", "expected a value")
            yield labels.matched(chunk)
        elif len(drives) == 1:
            yield chunk.assign(drive=drives[0])
        else:
            raise missing_column(chunk, "drive", path)


def _object_chunks(source: Source, setup: Setup) -> Iterator[pd.DataFrame]:
    path = path_of(source)
    sample = RowSample(SAMPLED)
    for number, chunk in enumerate(read_chunks(source, ("x", "y"), ("frame", "time", *OBJECT_NUMBERS), _KEPT)):
        sample.add(chunk)
        if not number and (unused := [one for one in chunk if one not in _KEPT and plain_name(one) not in _NEEDLESS]):
            warn(path, f"These columns are not used: {some(unused)}. To use one, name it in files.columns.")
        if "labelled" in chunk:
            chunk["labelled"] = to_flags(chunk, "labelled", path)
        if "occluded" in chunk:  # it may be numbers in one chunk and words in the next
            chunk["occluded"] = chunk["occluded"].astype("string")
        yield chunk
    doubt_objects(sample.rows, path, setup.along_x)


def needed_table(folder: Path, name: str) -> Path:
    """The file of the table `name`, in any format."""
    path = find_table(folder, name)
    if path is None:
        raise InputError("this table is missing; it may also be .tsv, .csv.gz or .parquet", file=folder / f"{name}.csv")
    return path
