"""A user's DataFrame in the place of a file, so that both pass the same checks."""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyarrow as pa

from duecare.core.errors import InputError
from duecare.core.inputs import noted_inputs

FIRST_LINE = 2  # readers number the rows as in a CSV file, whose header is line 1


@dataclass(frozen=True, eq=False)
class NamedFrame:
    """`path` names the table in messages. No file is there."""

    path: Path
    frame: pd.DataFrame

    def batches(self, rows: int | None) -> Iterator[pa.Table]:
        """About `rows` at a time, or all at once. A named index counts as a column."""
        index = self.frame.index
        levels = [name for name in index.names if name is not None and name not in self.frame.columns]
        columns = [*((name, index.get_level_values(name)) for name in levels), *self.frame.items()]
        table = pa.table([_as_arrow(column) for _, column in columns], names=[str(name) for name, _ in columns])
        if (inputs := noted_inputs()) is not None:
            inputs[f"DataFrame {self.path}"] = _sha256(table)
        step = rows or len(table) or 1
        for start in range(0, len(table) or 1, step):
            yield table.slice(start, step)


Source = Path | NamedFrame


def path_of(source: Source) -> Path:
    """What messages call a table."""
    return source.path if isinstance(source, NamedFrame) else source


@contextmanager
def naming_rows(sources: Iterable[Source]) -> Iterator[None]:
    """An error about one of these DataFrames names its row, counted from 0, where a file's names the line."""
    frames = {str(source.path): source.frame for source in sources if isinstance(source, NamedFrame)}
    try:
        yield
    except InputError as error:
        if (frame := frames.get(str(error.file))) is None:
            raise
        place = f"table '{error.file}'"
        if error.line is not None and (row := error.line - FIRST_LINE) >= 0:
            label = str(frame.index[row : row + 1].tolist()[0])
            place += f", row {row}" if label == str(row) else f", row {row} (index {label})"
        raise InputError(error.problem, file=place, field=error.field) from None


def _as_arrow(column: pd.Series | pd.Index) -> pa.Array:
    """A column of mixed types becomes text, as it would in a file."""
    try:
        array = pa.array(column, from_pandas=True)
    except (pa.ArrowException, TypeError, OverflowError):
        return pa.array([str(value) for value in column], pa.string(), mask=pd.isna(column.to_numpy(object)))
    return array.cast(array.type.value_type) if pa.types.is_dictionary(array.type) else array


def _sha256(table: pa.Table) -> str:
    digest = hashlib.sha256(repr(table.column_names).encode())
    for batch in table.to_batches(100_000):
        digest.update(batch.serialize())
    return digest.hexdigest()
