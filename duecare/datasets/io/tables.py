"""The one reader of tables, which checks what it reads. A table's index is the line that each row came from."""

import re
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from duecare.core.errors import InputError
from duecare.datasets.io.cells import labels, timestamp_seconds
from duecare.datasets.io.frames import Source, path_of
from duecare.datasets.io.headers import plain_name
from duecare.datasets.io.notes import some
from duecare.datasets.io.table_files import LABELS, load
from duecare.datasets.io.text_files import bare_name, files_in

SUFFIXES = (".csv", ".tsv", ".parquet")
ONLY_DRIVE = "1"  # what a drive is called if no table names it
CHUNK_ROWS = 60_000
_POSITIVE = ("length", "width", "lane_width")
_LARGEST, _LARGEST_TIME = 1e15, 1e19  # a time may be in nanoseconds since 1970
_TOTALS = ("total", "totals", "grand total", "sum")
_BLANKS = ("nan", "na", "n/a", "#n/a", "null", "none")


def find_table(folder: Path, name: str) -> Path | None:
    tables = files_in(folder, SUFFIXES)
    found = [path for path in tables if bare_name(path) == name]
    found = found or [path for path in tables if bare_name(path).lower() == name.lower()]
    if len(found) > 1:
        raise InputError(f"{found[1].name} is here too; keep one of them", file=found[0])
    return found[0] if found else None


def read_table(
    source: Source,
    required: Collection[str],
    numbers: Collection[str] = (),
    others: Collection[str] = (),
    names: Sequence[str] = (),
) -> pd.DataFrame:
    """Labels stay text. `required` columns have no blanks; those of them that are not labels, and `numbers`, are
    finite numbers. `others` only get our spelling, and any other column is passed on as it is. Timestamps become
    seconds from the start of their drive. With `names`, it is text with spaces and no header."""
    (table,) = load(source, {*required, *numbers, *others}, names, None)
    table = _checked(table, path_of(source), required, numbers)
    if table.attrs.get("timestamps") and "drive" in table:
        table["time"] = (table["time"] - table.groupby("drive")["time"].transform("min")).round(6)
    table.attrs = {"header": table.attrs["header"]}
    return table


def read_chunks(
    source: Source, required: Collection[str], numbers: Collection[str] = (), others: Collection[str] = ()
) -> Iterator[pd.DataFrame]:
    """The same, a part at a time, of which there is always a first. Timestamps are left as seconds on their own
    clock, and `attrs["timestamps"]` says so."""
    chunks = load(source, {*required, *numbers, *others}, (), CHUNK_ROWS)
    return (_checked(chunk, path_of(source), required, numbers) for chunk in chunks)


def _checked(table: pd.DataFrame, path: Path, required: Collection[str], numbers: Collection[str]) -> pd.DataFrame:
    units = table.attrs.pop("units")
    for name in required:
        if name not in table:
            raise missing_column(table, name, path)
    for name in table.columns:
        if name in LABELS:
            table[name] = labels(table[name], classes=name == "kind")
            if name in required:
                refuse(table, table[name] == "", path, name, "expected a value")
        elif name in required or name in numbers:
            if name in required:
                refuse(table, table[name].isna(), path, name, "expected a value, not a blank or NaN")
            if name == "time" and (seconds := timestamp_seconds(table[name])) is not None:
                refuse(table, seconds.isna(), path, name, "expected a timestamp like those above it")
                table[name] = seconds
                table.attrs["timestamps"] = True
            table[name] = to_numbers(table, name, path, blanks=name not in required)
            if name in _POSITIVE:
                refuse(table, table[name] <= 0, path, name, "expected a positive size in metres")
    if "drive" in table and len(table) > 1 and table["drive"].iloc[-1] != table["drive"].iloc[-2]:
        last = table.iloc[-1:]
        refuse(last, last["drive"].str.lower().isin(_TOTALS), path, "drive", "expected a drive, not a row of totals")
    for name, count in units.items():
        if name != "time" or not table.attrs.get("timestamps"):
            table[name] = to_numbers(table, name, path, blanks=True) / count
    return table


def missing_column(table: pd.DataFrame, name: str, path: Path) -> InputError:
    found = some((str(column)[:40] for column in table.columns), 30) or "none"
    problem = f"this column is missing; found {found}. If it has another name, give that in files.columns"
    return InputError(problem, file=path, line=table.attrs.get("header", 1), field=name)


def spellings(table: pd.DataFrame, names: Collection[str], required: Collection[str], path: Path) -> dict[str, str]:
    """How the table spells those of `names` that it has."""
    own = {plain_name(column): column for column in table.columns}
    for name in required:
        if plain_name(name) not in own:
            raise missing_column(table, name, path)
    if table.empty:
        raise InputError("there are no rows", file=path)
    return {name: own[plain_name(name)] for name in names if plain_name(name) in own}


def to_numbers(table: pd.DataFrame, name: str, path: Path, blanks: bool = False) -> pd.Series:
    given = table[name] if table[name].dtype.kind in "iuf" else table[name].astype("string")
    values = pd.to_numeric(given, errors="coerce").astype(float)
    wrong = ~np.isfinite(values)
    if blanks and wrong.any():
        wrong &= given.notna()
        wrong[wrong] = ~given[wrong].astype("string").str.lower().isin(_BLANKS)
    if wrong.any():
        refuse(table, wrong, path, name, _expected_instead(str(given[wrong].iloc[0]), name))
    largest = _LARGEST_TIME if "time" in name.lower() else _LARGEST
    refuse(table, values.abs() > largest, path, name, f"expected a number within ±{largest:.0e}")
    if name == "frame":
        refuse(table, values.isna(), path, name, "expected a value, not a blank or NaN")
        refuse(table, values % 1 != 0, path, name, "expected a whole number")
        return values.astype(np.int64)
    return values


def _expected_instead(text: str, name: str) -> str:
    if re.fullmatch(r"[-+]?\d[\d.]*,[\d.,]+", text):
        return "expected a number with the file's one decimal mark, and none between thousands, which is ambiguous here"
    return (
        "expected seconds, or a timestamp like 2024-01-31 12:00:00.1" if name == "time" else "expected a finite number"
    )


def to_flags(table: pd.DataFrame, name: str, path: Path) -> pd.Series:
    refuse(table, ~table[name].isin([0, 1, True, False]), path, name, "expected true or false")
    return table[name].astype(bool)


def refuse(table: pd.DataFrame, wrong: ArrayLike, path: Path, field: str, problem: str) -> None:
    """Raise for the first row that is `wrong`, if any is."""
    rows = np.flatnonzero(np.asarray(wrong))
    if len(rows):
        value = table[field].iloc[rows[0]] if field in table else None
        got = "nothing" if pd.isna(value) or value == "" else repr(str(value)[:80])
        raise InputError(f"{problem}, got {got}", file=path, line=int(table.index[rows[0]]), field=field)
