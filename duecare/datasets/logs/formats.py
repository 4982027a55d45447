"""Recognises a sensor log by its layout."""

import difflib
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from duecare.core.errors import InputError, check_version
from duecare.core.reading import reading
from duecare.core.text import MB
from duecare.datasets.io.frames import path_of
from duecare.datasets.io.tables import find_table
from duecare.datasets.io.text_files import read_json
from duecare.datasets.logs.argoverse import find_logs, read_argoverse
from duecare.datasets.logs.conventions.per_drive import checked
from duecare.datasets.logs.conversion import as_recorded
from duecare.datasets.logs.kitti.outputs import detection_file, find_outputs
from duecare.datasets.logs.kitti.reader import read_kitti
from duecare.datasets.logs.log import Drive, Log
from duecare.datasets.logs.log_folder import LogTables, read_log_folder, read_log_tables
from duecare.datasets.logs.nuscenes.reader import find_tables, read_nuscenes
from duecare.datasets.logs.rig import Rig, read_rig
from duecare.datasets.osi.log import find_traces, read_osi_log
from duecare.road.lane_map import LaneMap
from duecare.sensing.simulate import LOG_VERSION

_EXPECTED = (
    "expected a log folder (ego.csv, truth.csv, sensors/), KITTI tracking (label_02/, calib/, detections/), "
    "nuScenes tables (sample_annotation.json), Argoverse 2 sensor logs (annotations.feather) or OSI (.osi, .mcap)"
)


RIG_FILE = "rig.yaml"


class _Opened(NamedTuple):
    log: Log
    # Only numbers tie some formats' files together, where others have tokens and timestamps. This names such a file.
    file_of: Callable[[str, str], Path] | None = None
    aligned: Sequence[str] = ()


def open_log(
    given: Path | LogTables,
    sensors: Sequence[str] | None = None,
    map_path: Path | None = None,
    scratch: Path | None = None,
    rig: Rig | None = None,
) -> Log:
    """The log in a folder or in tables, with the named sensors or all of them, in the ego's coordinates.

    The map is in the frame of the ego's poses. A table's objects wait in `scratch`, or in memory without it. Without
    a `rig`, the folder's rig.yaml is read if there is one.
    """
    source = None
    if map_path is not None:
        from duecare.datasets.recordings.sources import read_map  # brings every reader of maps, which start slowly

        source = read_map(map_path)
    rig = rig or _own_rig(given)
    with reading() as warnings:
        opened = _open(given, sensors, source.lane_map if source else None, scratch, rig)
    warnings += _unused_setups(rig, opened.log, all_judged=sensors is None)
    whole_rig = rig.over(opened.log.rig)

    def read(name: str) -> Drive:
        with reading() as own:
            drive = opened.log.read(name)
        if source and "x" not in drive.ego:
            raise InputError("with --map, the ego table needs 'x', 'y' and 'heading'", file=opened.log.path, field="x")
        lane_map = source.lane_map if source else drive.lane_map
        drive = replace(drive, lane_map=lane_map, warnings=(*own, *drive.warnings))
        return as_recorded(drive, whole_rig, opened.log.path)

    log = replace(opened.log, read=read, map_path=map_path, rig=whole_rig)
    if opened.file_of:
        log = checked(log, opened.file_of, opened.aligned)
    return log.with_warnings([*warnings, *(source.warnings if source else ())])


def _own_rig(given: Path | LogTables) -> Rig:
    files = [given / name for name in (RIG_FILE, "rig.yml")] if isinstance(given, Path) else []
    return next((read_rig(file) for file in files if file.is_file()), Rig())


def _unused_setups(rig: Rig, log: Log, all_judged: bool) -> list[str]:
    """A misspelt name must not pass for a sensor that was left out."""
    warnings = []
    unstated = [name for name in log.sensors if name not in rig.sensors]
    for name in (name for name in rig.sensors if name not in log.sensors):
        if all_judged:
            raise rig.refusal(name, f"no such sensor; found {', '.join(log.sensors)}")
        if alike := difflib.get_close_matches(name, unstated, n=1, cutoff=0.8):
            warnings.append(f"The rig describes {name}, which is not judged, and says nothing of {alike[0]}.")
    return warnings


def _open(
    given: Path | LogTables, sensors: Sequence[str] | None, lane_map: LaneMap | None, scratch: Path | None, rig: Rig
) -> _Opened:
    if isinstance(given, LogTables):
        paths = {name: path_of(table) for name, table in given.sensors.items()}
        return _Opened(read_log_tables(given, sensors, scratch, rig), lambda name, _: paths[name], given.aligned)
    if find_traces(given) and (given.is_file() or not find_table(given, "truth")):
        log, files = read_osi_log(given, sensors, rig, lane_map is None)
        return _numbered(log, given, lambda name, _: files[name])
    if not given.is_dir():
        raise InputError("no such folder", file=given)
    for root in (given, given / "training"):
        if (root / "label_02").is_dir():
            outputs = find_outputs((root, given))
            return _numbered(read_kitti(root, outputs, sensors, lane_map), given, partial(detection_file, outputs))
    if not find_table(given, "truth"):
        if tables := find_tables(given):
            return _Opened(read_nuscenes(given, tables, sensors))
        if logs := find_logs(given):
            return _Opened(read_argoverse(given, logs, sensors))
        if not (given / "sensors").is_dir():
            raise InputError(_EXPECTED, file=given)
    log = read_log_folder(given, sensors, scratch, rig)
    paths = {name: given / "sensors" / file for name, file in log.files.items()}
    return _numbered(log, given, lambda name, _: paths[name])


def _numbered(log: Log, folder: Path, file_of: Callable[[str, str], Path]) -> _Opened:
    about = _about(folder / "log.json")
    return _Opened(replace(log, simulated=bool(about.get("simulated"))), file_of, about.get("aligned", ()))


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
