"""A table as CSV in which no user's text can become a spreadsheet's formula."""

from pathlib import Path

import pandas as pd

from duecare.core.files import atomic_path

_ROWS_AT_ONCE = 50_000


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Write `table` as UTF-8, without its index. Text that would start a formula gets an apostrophe before it."""
    with atomic_path(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        for start in range(0, len(table) or 1, _ROWS_AT_ONCE):
            rows = table.iloc[start : start + _ROWS_AT_ONCE]
            texts = rows.select_dtypes(exclude=["number", "bool"])
            rows = rows.assign(**{name: texts[name].astype(object).map(_as_text) for name in texts})
            # With this line ending, a lone carriage return in a cell is quoted too.
            rows.rename(columns=_as_text).to_csv(file, index=False, header=not start, lineterminator="\r\n")


def _as_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell
