"""A table of any length, with its rows in any order, regrouped so that one drive can be read at a time."""

import uuid
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from duecare.datasets.io import tables

_LINE = "_line"
_CODE = "_code"
_TEXT = dict.fromkeys((pa.string(), pa.large_string()), pd.StringDtype())


class ByDrive:
    """An external sort: each chunk is sorted by drive, and then the chunks are merged into blocks of whole drives.

    The rows lie in `scratch`, or in memory without one. A drive's rows keep their order and their index.
    """

    def __init__(self, chunks: Iterable[pd.DataFrame], scratch: Path | None) -> None:
        codes: dict[str, int] = {}
        runs = []
        sizes = np.zeros(0, int)
        for chunk in chunks:
            local, names = pd.factorize(chunk["drive"])
            code = np.array([codes.setdefault(name, len(codes)) for name in names], int)[local]
            sizes = np.pad(sizes, (0, len(codes) - len(sizes))) + np.bincount(code, minlength=len(codes))
            table = pa.Table.from_pandas(chunk.assign(**{_LINE: chunk.index, _CODE: code}), preserve_index=False)
            runs.append(_Block(table.replace_schema_metadata(), scratch))
        starts = np.append(0, np.cumsum(sizes))
        firsts = np.flatnonzero(np.diff(starts[:-1] // tables.CHUNK_ROWS, prepend=-1))
        self.drives = tuple(codes)  # in order of appearance
        self._codes = codes
        self._block_of = np.searchsorted(firsts, np.arange(len(codes)), "right") - 1
        self._blocks = runs[:1]
        if len(runs) > 1 and codes:
            schema = pa.unify_schemas([run.schema for run in runs], promote_options="permissive")
            self._blocks = [_Block(_merged(runs, schema, *ends), scratch) for ends in pairwise([*firsts, len(codes)])]
            for run in runs:
                run.discard()
        else:
            self._block_of[:] = 0

    def rows(self, drive: str) -> pd.DataFrame:
        """There are none for a drive that the table lacks."""
        code = self._codes.get(drive, -1)
        return _frame(self._blocks[self._block_of[code] if code >= 0 else 0].between(code, code + 1))

    def blocks(self, columns: list[str]) -> Iterator[pd.DataFrame]:
        """All rows, some whole drives at a time."""
        return (_frame(block.between(0, len(self._codes)).select([*columns, _LINE, _CODE])) for block in self._blocks)


class _Block:
    def __init__(self, table: pa.Table, scratch: Path | None) -> None:
        code = table[_CODE].to_numpy()
        if (np.diff(code) < 0).any():
            table = table.take(np.argsort(code, kind="stable"))
        self.schema = table.schema
        self._codes = range(code.min(), code.max() + 1) if len(code) else range(0)
        self._kept: pa.Table | Path = table.combine_chunks()
        if scratch is not None:
            path = scratch / f"{uuid.uuid4().hex}.arrow"
            with pa.OSFile(str(path), "wb") as sink, pa.ipc.new_file(sink, table.schema) as file:
                file.write_table(self._kept)
            self._kept = path

    def between(self, first: int, end: int) -> pa.Table:
        """The file is mapped afresh each time, so that what was read does not stay in this process."""
        table = self._kept
        if isinstance(table, Path):
            with pa.memory_map(str(table)) as mapped:
                table = pa.ipc.open_file(mapped).read_all()
        start, stop = np.searchsorted(table[_CODE].to_numpy(), (first, end))
        return table.slice(start, stop - start)

    def spans(self, first: int, end: int) -> bool:
        return first < self._codes.stop and self._codes.start < end

    def copy_of(self, first: int, end: int) -> pa.Table:
        """A mere slice would keep the file mapped, and with it many pages around its own."""
        rows = self.between(first, end)
        return rows.take(np.arange(len(rows)))

    def discard(self) -> None:
        if isinstance(self._kept, Path):
            self._kept.unlink()


def _merged(runs: list[_Block], schema: pa.Schema, first: int, end: int) -> pa.Table:
    parts = [run.copy_of(first, end) for run in runs if run.spans(first, end)]
    return pa.concat_tables([schema.empty_table(), *parts], promote_options="permissive")


def _frame(table: pa.Table) -> pd.DataFrame:
    frame = table.drop_columns([_LINE, _CODE]).to_pandas(types_mapper=_TEXT.get, use_threads=False)
    frame.index = table[_LINE].to_numpy().copy()
    return frame
