"""A track table, in CSV, Parquet or a DataFrame, as a recording."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from duecare.core.errors import InputError, check_version
from duecare.datasets.io.by_drive import ByDrive
from duecare.datasets.io.frames import NamedFrame, Source, path_of
from duecare.datasets.io.row_sample import RowSample
from duecare.datasets.io.table_files import binary_form
from duecare.datasets.io.tables import ONLY_DRIVE, read_chunks, refuse, to_flags, to_numbers
from duecare.datasets.io.units import SAMPLED, SLOWEST_CLOCK, doubt_tracks
from duecare.datasets.kinds import unknown_kinds
from duecare.datasets.logs.log import MOST_IN_FRAME
from duecare.datasets.recordings.recording import COLUMNS, LANE_COLUMNS, TIME_DECIMALS, TRACKS_VERSION, Recording

_BESIDE_LANE_COLUMNS = ("route", "direction", "wrong_way", "s_extent", "d_extent")
_FLAGS = ("automated", "open_ground")


def read_track_table(source: Source, scratch: Path | None = None) -> Recording:
    """The rows wait in `scratch` until their drive is read, or in memory without it."""
    path = path_of(source)
    if isinstance(source, Path) and not path.is_file():
        problem = "is a folder" if path.is_dir() else "no such file"
        raise InputError(f"{problem}; expected a track table in CSV or Parquet", file=path)
    routes: dict[str, int] = {}
    first: list[pd.DataFrame] = []  # its columns and its attrs
    sample = RowSample(SAMPLED)
    kinds: set[str] = set()

    def checked(table: pd.DataFrame) -> pd.DataFrame:
        if not first:
            first.append(table[:0].copy())
        if "drive" not in table:
            table["drive"] = pd.Series(ONLY_DRIVE, table.index, "string")
        refuse(table, table["drive"] == "", path, "drive", "expected a value")
        sample.add(table)
        kinds.update(table["kind"].unique())
        table["time"] = table["time"].round(TIME_DECIMALS)
        flags = [name for name in _FLAGS if name in table]
        table = table.assign(**{name: to_flags(table, name, path) for name in flags})
        return table[[*COLUMNS, *_lane_columns(table, routes, path), *flags]]

    required = [name for name in COLUMNS if name != "drive"]
    optional = ("drive", *LANE_COLUMNS, *_BESIDE_LANE_COLUMNS, *_FLAGS)
    tracks = ByDrive(map(checked, read_chunks(source, required, others=optional)), scratch)
    if not tracks.drives:
        raise InputError("there are no rows", file=path)
    doubt_tracks(sample.rows, path)
    for block in tracks.blocks(["drive", "id", "time"]):
        _check_times(block, path)
    given = set(first[0].columns)
    timestamps = first[0].attrs.get("timestamps")
    missing = [name for name in LANE_COLUMNS if name not in given] if {"s", "d"} <= given else []
    warnings = (f"The lane coordinates are not used, since the table lacks {', '.join(missing)}.",) if missing else ()

    def read(drive: str) -> pd.DataFrame:
        rows = tracks.rows(drive).sort_values(["id", "time"], kind="stable")
        return rows.assign(time=(rows["time"] - rows["time"].min()).round(TIME_DECIMALS)) if timestamps else rows

    return Recording(path, tracks.drives, read, _is_simulated(source), (*warnings, *unknown_kinds(kinds)))


def _lane_columns(table: pd.DataFrame, routes: dict[str, int], path: Path) -> list[str]:
    """Checks them in place, and returns their names. `routes` gives each route a number."""
    if any(name not in table for name in LANE_COLUMNS):
        return []
    names = [name for name in (*LANE_COLUMNS, *_BESIDE_LANE_COLUMNS) if name in table]
    for name in names:
        if name == "wrong_way":
            table[name] = to_flags(table, name, path)
        elif name == "route":
            refuse(table, table[name] == "", path, name, "expected a value")
            codes, labels = pd.factorize(table[name])
            table[name] = np.array([routes.setdefault(label, len(routes)) for label in labels], int)[codes]
        else:
            table[name] = to_numbers(table, name, path)
        if name == "direction":
            refuse(table, table[name].abs() != 1, path, name, "expected 1 or -1")
        elif name.endswith("_extent"):
            refuse(table, table[name] <= 0, path, name, "expected a positive size in metres")
    return names


def _check_times(rows: pd.DataFrame, path: Path) -> None:
    """Steps are filled in to a tenth of a second, so a clock in milliseconds would take all memory."""
    refuse(rows, rows.duplicated(), path, "time", "expected each id once at a time")
    crowd = rows.groupby(["drive", "time"])["time"].transform("size")
    refuse(rows, crowd > MOST_IN_FRAME, path, "time", f"expected at most {MOST_IN_FRAME:,} road users at a time")
    step = rows.sort_values("time").groupby(["drive", "id"])["time"].diff().reindex(rows.index)
    slow = step.notna() & (step.groupby(rows["drive"]).transform("median") > SLOWEST_CLOCK)
    problem = f"a track's rows are typically over {SLOWEST_CLOCK:g} apart; expected seconds, not milliseconds"
    refuse(rows, slow, path, "time", problem)


def _is_simulated(source: Source) -> bool:
    """The simulator's own tables say so, and its files carry a version."""
    if isinstance(source, NamedFrame):
        return source.frame.attrs.get("simulated") is True
    path = source
    metadata = (pq.read_schema(path).metadata if binary_form(path) == "parquet" else None) or {}
    version = metadata.get(b"format_version", b"%d" % TRACKS_VERSION).decode(errors="replace")
    check_version(int(version) if version.isdecimal() and len(version) < 9 else version, TRACKS_VERSION, path)
    return metadata.get(b"simulated") == b"true"
