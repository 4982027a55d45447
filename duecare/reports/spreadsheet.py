"""A table as CSV in which no user's text can become a spreadsheet's formula."""

from pathlib import Path
from typing import Any

import pandas as pd

from duecare.core.files import write_text


def write_csv(path: Path, table: pd.DataFrame) -> None:
    texts = table.select_dtypes(exclude=["number", "bool"])
    table = table.assign(**{name: texts[name].astype(object).map(_as_text) for name in texts})
    # With this line ending, a lone carriage return in a cell is quoted too.
    write_text(path, table.rename(columns=_as_text).to_csv(index=False, lineterminator="\r\n"))


def _as_text(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell
