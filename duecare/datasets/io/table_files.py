"""Text, Parquet, Feather and a user's DataFrame, with our names for their columns. The index is each row's line."""

from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.feather
import pyarrow.parquet as pq

from duecare.core.errors import InputError
from duecare.core.inputs import note_input
from duecare.core.text import beginning, open_bytes
from duecare.datasets.io.cells import trimmed
from duecare.datasets.io.delimited import Header, find_header, read_cells
from duecare.datasets.io.frames import FIRST_LINE, NamedFrame, Source
from duecare.datasets.io.headers import Row, column_names, column_units
from duecare.datasets.io.numbers import Numbers
from duecare.datasets.io.stated_units import is_row_of_units

LABELS = ("drive", "id", "kind", "state", "route")
MOST_ROWS = 50_000_000  # of a table that is read whole
_UNITS_WITHIN = 5  # rows
_ROW_CHARACTERS = 80
_BLOCK_CHARACTERS = 20_000_000


def binary_form(path: Path) -> str | None:
    """By content, or else by name, so that a broken file is not taken for text."""
    with open_bytes(path) as file:
        start = file.read(4)
    named = path.suffix.lower()[1:]
    return {b"PAR1": "parquet", b"ARRO": "feather"}.get(start, named if named in ("parquet", "feather") else None)


def header_of(path: Path) -> Sequence[str]:
    """The file's own names. There are none if it is broken, and reading it then says how."""
    try:
        if (form := binary_form(path)) == "parquet":
            return pq.read_schema(path).names
        if form == "feather":
            with pa.ipc.open_file(path) as file:
                return file.schema.names
    except (OSError, ValueError, pa.ArrowException):
        return []
    return find_header(beginning(path).splitlines(), path).cells


def load(source: Source, known: Collection[str], names: Sequence[str], rows: int | None) -> Iterator[pd.DataFrame]:
    """About `rows` at a time, or all at once. `attrs["header"]` is the header's line, and `attrs["units"]` what to
    divide columns by to have them in SI units."""
    if isinstance(source, NamedFrame):
        yield from _from_arrow(source.batches(rows), source.path, known, FIRST_LINE)
        return
    note_input(source)
    if form := binary_form(source):
        yield from _from_arrow(_batches(source, form, rows), source, known, 1)
    else:
        yield from _from_text(source, known, names, rows)


def _from_arrow(batches: Iterator[pa.Table], path: Path, known: Collection[str], first: int) -> Iterator[pd.DataFrame]:
    try:
        for batch in batches:
            ours = column_names(batch.schema.names, known, path, 1)
            columns = {name: column for name, column in zip(ours, batch.columns, strict=True) if name}
            for name in [name for name, column in columns.items() if pa.types.is_nested(column.type)]:
                if name in known:
                    raise InputError("expected one value in each row, not a list or a record", file=path, field=name)
                del columns[name]
            units = column_units(ours, known, path, Row(1, batch.schema.names))
            yield _frame(columns, np.arange(first, first + len(batch)), 1, units)
            first += len(batch)
    except InputError:
        raise
    except (OSError, ValueError, OverflowError, pa.ArrowException) as error:
        raise InputError(f"cannot be read as a table: {' '.join(str(error).split())}", file=path) from None


def _batches(path: Path, form: str, rows: int | None) -> Iterator[pa.Table]:
    if form == "feather":
        yield pa.feather.read_table(path, memory_map=False, use_threads=False)
        return
    with pq.ParquetFile(path, buffer_size=1 << 20, pre_buffer=False) as file:
        if rows and file.metadata.num_rows > rows:
            yield from file.iter_batches(rows, use_threads=False)
        else:
            _check_length(file.metadata.num_rows, path)
            yield file.read(use_threads=False)


def _from_text(path: Path, known: Collection[str], names: Sequence[str], rows: int | None) -> Iterator[pd.DataFrame]:
    blocks = read_cells(path, known, names, rows * _ROW_CHARACTERS if rows else _BLOCK_CHARACTERS)
    numbers = Numbers(known, path)
    units = None
    for header, cells, lines in blocks if rows else [_joined(blocks, path)]:
        ours = column_names(header.cells, known, path, header.line)
        if units is None:
            below = _row_of_units(cells, lines, ours)
            units = column_units(ours, known, path, Row(header.line, header.cells), below)
            start = np.searchsorted(lines, below.line, "right") if below else 0
            cells = cells.slice(start)
            lines = lines[start:]
        columns = {}
        for place, name in enumerate(ours):
            column = trimmed(cells.column(place))
            if name:
                columns[name] = column
            elif place and not header.cells[place].strip() and column.null_count < len(column):
                line = int(lines[pc.index(pc.is_valid(column), True).as_py()])
                raise InputError(f"column {place + 1} has a value but no name in the header", file=path, line=line)
        values = {name: column for name, column in columns.items() if name not in LABELS}
        yield _frame(columns | numbers.typed(values, lines), lines, header.line, units)


def _row_of_units(cells: pa.Table, lines: np.ndarray, names: Sequence[str | None]) -> Row | None:
    """It can only be the first row that is not empty."""
    for line, row in zip(lines, cells.slice(0, _UNITS_WITHIN).to_pylist(), strict=False):
        texts = [(cell or "").strip() for cell in row.values()]
        if any(texts):
            return Row(int(line), texts) if is_row_of_units(names, texts) else None
    return None


def _joined(blocks: Iterator[tuple[Header, pa.Table, np.ndarray]], path: Path) -> tuple[Header, pa.Table, np.ndarray]:
    parts = []
    for block in blocks:
        parts.append(block)
        _check_length(sum(len(lines) for *_, lines in parts), path)
    headers, cells, lines = zip(*parts, strict=True)
    return headers[0], pa.concat_tables(cells), np.concatenate(lines)


def _check_length(rows: int, path: Path) -> None:
    if rows > MOST_ROWS:
        raise InputError(f"has more than the limit of {MOST_ROWS:,} rows for such a table; split it", file=path)


def _frame(
    columns: dict[str, pa.ChunkedArray], lines: np.ndarray, header: int, units: dict[str, float]
) -> pd.DataFrame:
    """Without empty rows."""
    table = pa.table(columns).to_pandas(use_threads=False).set_axis(lines) if columns else pd.DataFrame()
    if all(column.null_count for column in columns.values()):
        table = table.dropna(how="all")
    table.attrs = {"header": header, "units": units}
    return table
