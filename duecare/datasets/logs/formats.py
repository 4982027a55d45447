"""Recognises a sensor log by its layout."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from duecare.core.errors import InputError, check_version
from duecare.core.reading import reading
from duecare.core.text import MB
from duecare.datasets.io.frames import path_of
from duecare.datasets.io.tables import find_table
from duecare.datasets.io.text_files import read_json
from duecare.datasets.logs.alignment import checked
from duecare.datasets.logs.argoverse import find_logs, read_argoverse
from duecare.datasets.logs.kitti.reader import detection_file, find_outputs, read_kitti
from duecare.datasets.logs.log import Drive, Log
from duecare.datasets.logs.log_folder import LogTables, needed_table, read_log_folder, read_log_tables
from duecare.datasets.logs.nuscenes.reader import find_tables, read_nuscenes
from duecare.datasets.recordings.sources import read_map
from duecare.road.lane_map import LaneMap
from duecare.sensing.simulate import LOG_VERSION

_EXPECTED = (
    "expected a log folder (ego.csv, truth.csv, sensors/), KITTI tracking (label_02/, calib/, detections/), "
    "nuScenes tables (sample_annotation.json) or Argoverse 2 sensor logs (annotations.feather)"
)


def open_log(
    given: Path | LogTables,
    sensors: Sequence[str] | None = None,
    map_path: Path | None = None,
    scratch: Path | None = None,
) -> Log:
    """The log in a folder or in tables, with the named sensors or all of them.

    The map is in the frame of the ego's poses. A table's objects wait in `scratch`, or in memory without it.
    """
    source = read_map(map_path)
    with reading() as warnings:
        if isinstance(given, LogTables):
            log = read_log_tables(given, sensors, scratch)
            paths = {name: path_of(table) for name, table in given.sensors.items()}
            log = checked(log, lambda name, _: paths[name], given.aligned)
        else:
            log = _open(given, sensors, source.lane_map if source else None, scratch)

    def read(name: str) -> Drive:
        with reading() as own:
            drive = log.read(name)
        if source and "x" not in drive.ego:
            raise InputError("with --map, the ego table needs 'x', 'y' and 'heading'", file=log.path, field="x")
        lane_map = source.lane_map if source else drive.lane_map
        return replace(drive, lane_map=lane_map, warnings=(*own, *drive.warnings))

    return replace(log, read=read, map_path=map_path).with_warnings([*warnings, *(source.warnings if source else ())])


def _open(folder: Path, sensors: Sequence[str] | None, lane_map: LaneMap | None, scratch: Path | None) -> Log:
    if not folder.is_dir():
        raise InputError("no such folder", file=folder)
    for root in (folder, folder / "training"):
        if (root / "label_02").is_dir():
            outputs = find_outputs((root, folder))
            return _numbered(read_kitti(root, outputs, sensors, lane_map), folder, partial(detection_file, outputs))
    if not find_table(folder, "truth"):
        if tables := find_tables(folder):
            return read_nuscenes(folder, tables, sensors)
        if logs := find_logs(folder):
            return read_argoverse(folder, logs, sensors)
        if not (folder / "sensors").is_dir():
            raise InputError(_EXPECTED, file=folder)
    log = read_log_folder(folder, sensors, scratch)
    return _numbered(log, folder, lambda name, _: needed_table(folder / "sensors", name))


def _numbered(log: Log, folder: Path, file_of: Callable[[str, str], Path]) -> Log:
    """Only numbers tie these formats' files together, where the others have tokens and timestamps."""
    about = _about(folder / "log.json")
    return checked(replace(log, simulated=bool(about.get("simulated"))), file_of, about.get("aligned", ()))


def _about(path: Path) -> dict[str, Any]:
    if not path.is_file():
        return {}
    about = read_json(path, MB)
    check_version(about.get("format_version") if isinstance(about, dict) else None, LOG_VERSION, path)
    if not isinstance(about.get("aligned", []), list):
        raise InputError("expected a list of sensors", file=path, field="aligned")
    if not isinstance(about.get("simulated", False), bool):
        raise InputError("expected true or false, without quotes", file=path, field="simulated")
    return about
