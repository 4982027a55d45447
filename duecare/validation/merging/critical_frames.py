"""The parts' tables of wrong frames, joined a row at a time and with each cell as it was written."""

import csv
from collections.abc import Iterator, Sequence
from pathlib import Path

from duecare.core.errors import InputError
from duecare.core.files import atomic_path


def check_table(path: Path, expected: int) -> None:
    """Raise unless it still has the `expected` number of rows."""
    if not path.is_file():
        raise InputError("this file of the part is missing", file=path)
    found = sum(1 for _ in _rows(path)) - 1
    if found != expected:
        raise InputError(f"expected the {expected:,} rows that validate wrote, got {max(found, 0):,}", file=path)


def join_tables(tables: Sequence[Path], path: Path) -> None:
    """A condition that a part lacks is left blank."""
    columns = list(dict.fromkeys(name for table in tables for name in next(_rows(table))))
    with atomic_path(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, columns)
        writer.writeheader()
        for table in tables:
            rows = _rows(table)
            header = next(rows)
            writer.writerows(dict(zip(header, row, strict=True)) for row in rows)


def _rows(path: Path) -> Iterator[list[str]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        reader = csv.reader(file)
        width = 0
        try:
            for row in reader:
                width = width or len(row)
                if len(row) != width:
                    raise InputError(f"expected {width} cells, got {len(row)}", file=path, line=reader.line_num)
                yield row
        except (csv.Error, UnicodeError):
            raise InputError("this is not the table that validate wrote", file=path) from None
