"""A log folder: ego, truth, sensors/NAME and coverage/NAME tables."""

from collections.abc import Sequence
from pathlib import Path

from duecare.core.errors import InputError
from duecare.datasets.log import (
    OBJECT_NUMBERS,
    Drive,
    Log,
    choose_sensors,
    drive_objects,
    read_coverage,
    read_ego,
    split_drives,
)
from duecare.datasets.tables import SUFFIXES, find_table, read_table


def read_log_folder(folder: Path, sensors: Sequence[str] | None = None) -> Log:
    found = sorted({path.stem for path in (folder / "sensors").glob("[!.]*") if path.suffix in SUFFIXES})
    names = choose_sensors(found, sensors, folder / "sensors")
    egos = read_ego(needed_table(folder, "ego"))
    paths = [needed_table(folder, "truth"), *(needed_table(folder / "sensors", name) for name in names)]
    tables = [split_drives(read_table(p, ("drive", "frame", "x", "y"), OBJECT_NUMBERS), egos, p) for p in paths]
    coverage = {name: read_coverage(folder, name, egos) for name in names}

    def read(drive: str) -> Drive:
        truth, *seen = (drive_objects(t[drive], egos[drive], path) for t, path in zip(tables, paths, strict=True))
        covered = {name: coverage[name][drive] for name in names}
        return Drive(drive, egos[drive], truth, dict(zip(names, seen, strict=True)), covered)

    return Log(folder, tuple(egos), names, read)


def needed_table(folder: Path, name: str) -> Path:
    path = find_table(folder, name)
    if path is None:
        raise InputError("this table is missing", file=folder / f"{name}.csv")
    return path
