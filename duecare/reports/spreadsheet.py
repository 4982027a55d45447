"""A table as CSV in which no user's text can become a spreadsheet's formula."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from duecare.core.files import atomic_path

_ROWS_AT_ONCE = 50_000


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """With no index, and replacing the file whole or not at all."""
    starts = range(0, len(table) or 1, _ROWS_AT_ONCE)
    write_csv_parts(path, (table.iloc[start : start + _ROWS_AT_ONCE] for start in starts))


def write_csv_parts(path: Path, parts: Iterable[pd.DataFrame]) -> None:
    """The same for a table that comes in parts, all with the same columns."""
    with atomic_path(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        for number, rows in enumerate(parts):
            texts = rows.select_dtypes(exclude=["number", "bool"])
            rows = rows.assign(**{name: texts[name].astype(object).map(_as_text) for name in texts})
            # With this line ending, a lone carriage return in a cell is quoted too.
            rows.rename(columns=_as_text).to_csv(file, index=False, header=not number, lineterminator="\r\n")


def _as_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell
