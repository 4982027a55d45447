"""Recognise a recording or a map by what is in it, and read it."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

from duecare.core.errors import InputError
from duecare.core.progress import progress
from duecare.core.reading import reading
from duecare.core.text import beginning
from duecare.datasets.io.by_drive import ByDrive
from duecare.datasets.io.frames import NamedFrame, Source
from duecare.datasets.io.headers import mapped_columns, plain_name
from duecare.datasets.io.notes import Notes, some
from duecare.datasets.io.table_files import binary_form, header_of
from duecare.datasets.io.text_files import read_json
from duecare.datasets.io.xml_file import XmlFile
from duecare.datasets.logs.argoverse import ANNOTATIONS, POSES
from duecare.datasets.maps.argoverse import MAP_NAMES, read_argoverse_map
from duecare.datasets.maps.crowd_map import is_crowd_map, read_map_lanes
from duecare.datasets.maps.lanelet2.reader import read_lanelet2
from duecare.datasets.maps.opendrive.reader import read_opendrive
from duecare.datasets.osi.ground_truth import read_osi_recording
from duecare.datasets.osi.traces import is_trace
from duecare.datasets.recordings import ind, interaction
from duecare.datasets.recordings.argoverse import SCENARIO_COLUMNS, maps_beside, read_scenario, read_sensor_log
from duecare.datasets.recordings.commonroad import read_commonroad
from duecare.datasets.recordings.highd import meta_files, read_highd
from duecare.datasets.recordings.ngsim import TEXT_COLUMNS, read_ngsim
from duecare.datasets.recordings.recording import COLUMNS, Recording, on_map, one_drive
from duecare.datasets.recordings.track_table import read_track_table
from duecare.datasets.recordings.waymo.reader import is_export, read_export, read_tfrecord
from duecare.datasets.recordings.waymo.tfrecord import is_tfrecord

_EXPECTED = (
    "a track table, CommonRoad, Argoverse 2, Waymo, INTERACTION, NGSIM, highD, inD, OSI, "
    "Lanelet2, OpenDRIVE or a built map"
)
_TELLING_COLUMNS = {
    "ngsim": ("Vehicle_ID", "Frame_ID"),
    "highd": ("frame", "id", "xVelocity"),
    "ind": ind.COLUMNS,
    "interaction": interaction.COLUMNS,
    "scenario": SCENARIO_COLUMNS,
    "sensor log": ("timestamp_ns", "track_uuid", "category"),
}
_TRACK_COLUMNS = {plain_name(name) for name in COLUMNS}
_FEWEST_COLUMNS = 3  # of those, for a table to be a track table that lacks the rest
_LONGEST_HEADER = 4000  # characters
_OF_REAL_TRAFFIC = ("ngsim", "highd", "ind", "interaction", "scenario", "sensor log", "tfrecord", "json")
_TABLE_SUFFIXES = (".csv", ".tsv", ".parquet", ".feather", ".gz")


def open_recording(path: Path, map_path: Path | None = None) -> Recording:
    """One recording or map, or a folder that holds just one. `map_path` takes the place of its own map."""
    given = read_map(map_path)
    if path.is_dir():
        files = [file for file, kind in _contents(path, map_path).items() if kind]
        if len(files) != 1:
            raise InputError(f"is a folder of {len(files)} recordings; expected one of {_EXPECTED}", file=path)
        path = files[0]
    recording, *more = islice(_read(path, given is None), 2)
    if more:
        raise InputError("holds several scenarios, each with its own map; expected one", file=path)
    return _on_map(recording, given)


def open_recordings(
    path: Source, map_path: Path | None = None, scratch: Path | None = None
) -> tuple[list[Recording], list[str]]:
    """A DataFrame, a file, or all that a folder holds, and a sentence for each file of a folder that was refused.

    With a `scratch` folder, the rows are kept there and not in memory.
    """
    given = read_map(map_path)

    def read(file: Source) -> Iterator[Recording]:
        return (_on_map(recording, given) for recording in _read(file, given is None, scratch))

    if isinstance(path, NamedFrame) or not path.is_dir():
        return _counted(read(path)), []
    files = _contents(path, map_path)
    recordings = []
    refusals = []
    with progress("Reading", len(files), show=len(files) > 1) as update:
        for done, file in enumerate(files):
            update(done, file.name)
            try:
                recordings += list(read(file))
            except InputError as error:
                refusals.append(str(error))
    if not recordings:
        first = f"; {len(refusals)} refused, the first as {refusals[0]}" if refusals else f"; expected {_EXPECTED}"
        raise InputError(f"nothing in this folder can be read{first}", file=path)
    return recordings, refusals


def _counted(recordings: Iterator[Recording]) -> list[Recording]:
    """A file of many scenarios takes minutes, and does not say how many it holds."""
    found = list(islice(recordings, 2))
    with progress("Reading", None, show=len(found) > 1) as update:
        for recording in recordings:
            found.append(recording)
            update(len(found), f"{len(found)} scenarios")
    return found


def _contents(folder: Path, map_path: Path | None) -> dict[Path, str | None]:
    """The kind of each file, but for hidden ones and those that are read with another."""
    kinds: dict[Path, str | None] = {}
    for path in sorted(_walk(folder, set())):
        try:
            kinds[path] = _kind(path)
        except InputError:
            kinds[path] = None
    companions = [map_path] if map_path else []
    for path, kind in kinds.items():
        if kind == "highd":
            companions += meta_files(path)
        elif kind == "ind":
            companions += ind.companions(path)
        elif kind == "interaction":
            companions += interaction.companions(path)
        elif kind in ("scenario", "sensor log"):
            companions += [*maps_beside(path)[:1], path.with_name(POSES)]
    taken = {os.path.realpath(path) for path in companions}
    return {path: kind for path, kind in kinds.items() if os.path.realpath(path) not in taken}


def _walk(folder: Path, seen: set[Path]) -> Iterator[Path]:
    """Follows links to folders, each once. A folder that cannot be listed is given as a file, to be refused."""
    seen.add(folder.resolve())
    if not os.access(folder, os.R_OK | os.X_OK):
        yield folder
        return
    for path in sorted(folder.glob("[!.]*")):
        if not path.is_dir():
            yield path
        elif path.resolve() not in seen:
            yield from _walk(path, seen)


def _kind(path: Path) -> str | None:
    if not path.is_file():
        raise InputError(f"{'cannot be opened' if path.exists() else 'no such file'}; expected {_EXPECTED}", file=path)
    if is_trace(path):
        return "osi"
    if is_tfrecord(path):
        return "tfrecord"
    start = beginning(path).lstrip()
    if not start:
        raise InputError(f"is empty; expected {_EXPECTED}", file=path)
    if start[0] == "<" or path.suffix.lower() in (".xml", ".xodr", ".osm"):
        return "xml"
    if start[0] == "{" or path.suffix.lower() == ".json":
        return "built map" if is_crowd_map(path) else "json"
    if _text_columns(start):
        return "ngsim"
    columns = set(map(plain_name, header_of(path)))
    columns |= {ours for own, ours in mapped_columns(path).items() if own in columns}
    if not {"drive", "time", "vx"} <= columns and not _TRACK_COLUMNS - {"drive"} <= columns:
        for kind, telling in _TELLING_COLUMNS.items():
            if columns.issuperset(map(plain_name, telling)) and (kind != "sensor log" or path.name == ANNOTATIONS):
                return kind
    if path.suffix.lower() not in _TABLE_SUFFIXES:
        return "tracks" if {"id", "x", "y"} <= columns else None
    broken = not columns if binary_form(path) else len(start.splitlines()[0]) > _LONGEST_HEADER  # reading it says how
    return "tracks" if broken or len(columns & _TRACK_COLUMNS) >= _FEWEST_COLUMNS else None


def _text_columns(start: str) -> int:
    """The count of numbers in the first line, if it is that of one of NGSIM's original files."""
    fields = start.splitlines()[0].split() if start else []
    fits = len(fields) in TEXT_COLUMNS and all(re.fullmatch(r"[-+.\deE]+", field) for field in fields)
    return len(fields) if fits else 0


def _read(path: Source, own_map: bool, scratch: Path | None = None) -> Iterator[Recording]:
    """Only a TFRecord holds more than one."""
    with reading() as warnings:
        if isinstance(path, NamedFrame) or (kind := _kind(path)) == "tracks":
            recordings: Iterable[Recording] = [read_track_table(path, scratch)]
        elif kind == "interaction":
            recordings = [interaction.read_interaction(path, own_map, scratch)]
        else:
            whole = read_tfrecord(path, own_map) if kind == "tfrecord" else [_read_whole(path, kind, own_map)]
            recordings = (_set_aside(recording, scratch) for recording in whole)
    if not isinstance(path, NamedFrame) and kind in _OF_REAL_TRAFFIC:
        recordings = (replace(recording, recorded=True) for recording in recordings)
    return (replace(recording, warnings=(*warnings, *recording.warnings)) for recording in recordings)


def _set_aside(recording: Recording, scratch: Path | None) -> Recording:
    """Its rows then wait in `scratch`, and not in memory."""
    if not (scratch and recording.drives):
        return recording
    return replace(recording, read=ByDrive(map(recording.read, recording.drives), scratch).rows)


def _read_whole(path: Path, kind: str | None, own_map: bool) -> Recording:
    match kind:
        case "xml":
            return _read_xml(XmlFile(path))
        case "built map":
            return read_map_lanes(path)
        case "json":
            return _read_json(path, own_map)
        case "ngsim":
            return read_ngsim(path, _text_columns(beginning(path).lstrip()), own_map)
        case "osi":
            return read_osi_recording(path, own_map)
        case "highd":
            return read_highd(path, own_map)
        case "ind":
            return ind.read_ind(path, own_map)
        case "scenario":
            return read_scenario(path, own_map)
        case "sensor log":
            return read_sensor_log(path, own_map)
    raise _unknown(path, _described(path))


def _described(path: Path) -> str:
    if not binary_form(path) and "\0" in beginning(path):
        return "binary data"
    if path.suffix.lower() not in _TABLE_SUFFIXES:
        return "text"
    found = some((name[:40] for name in header_of(path)), 30) or "none"
    return f"table with the columns {found} (if it holds tracks, give their names in files.columns)"


def _read_json(path: Path, own_map: bool) -> Recording:
    if is_export(document := read_json(path)):
        return read_export(path, document, own_map)
    if not (path.match(MAP_NAMES) or (isinstance(document, dict) and "lane_segments" in document)):
        keys = some((key[:40] for key in document), 8) if isinstance(document, dict) else ""
        raise _unknown(path, f"JSON with the keys {keys}" if keys else "JSON")
    notes = Notes()
    lane_map = read_argoverse_map(path, notes)
    return one_drive(path, path.stem, None, warnings=notes.sentences(), lane_map=lane_map)


def _read_xml(xml: XmlFile) -> Recording:
    readers = {"commonRoad": read_commonroad, "OpenDRIVE": read_opendrive, "osm": read_lanelet2}
    if xml.root.tag not in readers:
        raise _unknown(xml.path, f"XML that begins with {xml.root.tag[:40]!r}")
    return readers[xml.root.tag](xml)


def _unknown(path: Path, found: str) -> InputError:
    return InputError(f"is of no kind that duecare reads: unknown {found}; expected {_EXPECTED}", file=path)


def read_map(path: Path | None) -> Recording | None:
    if path is None:
        return None
    if (source := open_recording(path)).lane_map is None:
        expected = "Lanelet2, CommonRoad, OpenDRIVE, Argoverse 2's JSON or a built map"
        raise InputError(f"there is no map in this; expected {expected}", file=path)
    return source


def _on_map(recording: Recording, given: Recording | None) -> Recording:
    return recording if given is None else on_map(recording, given)
