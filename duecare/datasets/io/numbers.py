"""A text file's numbers: which mark is its decimal one, and which stands between thousands."""

from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duecare.core.errors import InputError
from duecare.datasets.io.cells import typed

_SAMPLE = 2000  # rows that settle the decimal mark
_OTHER = {".": ",", ",": "."}
_GAP = "[ '\u2019\u00a0\u2009\u202f]"  # never a decimal mark
_LEADING = r"^[-+\x{2212}]?[1-9]\d{0,2}"
_HUNDREDS = r"^[-+]?\d{3}$"
_UNDER_THOUSAND = r"^[-+]?\d{1,3}$"


class Numbers:
    """Types one file's columns, a block at a time. Only the `known` ones must be numbers."""

    def __init__(self, known: Collection[str], path: Path) -> None:
        self._known = known
        self._path = path
        self._mark: str | None = None
        self._grouped: set[str] = set()  # columns in which 1,234 has been shown to be a thousand and more

    def typed(self, columns: Mapping[str, pa.ChunkedArray], lines: np.ndarray) -> dict[str, pa.ChunkedArray]:
        """`lines` is each row's line."""
        self._mark = self._mark or _decimal_mark(columns)
        if self._mark == ",":
            plain = dict(columns) | self._ungrouped({name: columns[name] for name in columns if name in self._known})
            return {name: typed(self._with_points(cells, name, lines)) for name, cells in plain.items()}
        values = {name: typed(cells) for name, cells in columns.items()}
        text = {name: cells for name, cells in values.items() if name in self._known and cells.type == pa.string()}
        return values | {name: typed(cells) for name, cells in self._ungrouped(text).items()}

    def _ungrouped(self, columns: Mapping[str, pa.ChunkedArray]) -> dict[str, pa.ChunkedArray]:
        mark = self._mark or "."
        between = f"[{_OTHER[mark]}]"
        fraction = rf"([{mark}]\d+)"
        sure = rf"{_LEADING}({between}\d{{3}})+({fraction}|{between}\d{{3}})$"
        if any(_count(cells, sure) for cells in columns.values()):
            self._grouped.update(self._known)
        result = {}
        for name, cells in columns.items():
            if self._mark and _counts_past_thousand(cells, _OTHER[mark]):
                self._grouped.add(name)
            separator = f"({_GAP}|{between})" if name in self._grouped else _GAP
            grouped = pc.match_substring_regex(cells, rf"{_LEADING}({separator}\d{{3}})+{fraction}?$")
            if pc.any(grouped).as_py():
                cells = pc.if_else(grouped, pc.replace_substring_regex(cells, separator, ""), cells)
            result[name] = cells
        return result

    def _with_points(self, cells: pa.ChunkedArray, name: str, lines: np.ndarray) -> pa.ChunkedArray:
        commas, points = (pc.match_substring_regex(cells, _decimal(mark)) for mark in ",.")
        if (row := pc.index(points, True).as_py()) >= 0 and (name in self._known or pc.any(commas).as_py()):
            value = cells[row].as_py()
            problem = f"the file has decimal commas, so {value!r} is ambiguous; use one mark, and no thousands"
            raise InputError(problem, file=self._path, line=int(lines[row]), field=name)
        return pc.if_else(commas, pc.replace_substring(cells, ",", "."), cells)


def _decimal_mark(columns: Mapping[str, pa.ChunkedArray]) -> str | None:
    """None where no number says. 1,234 says nothing, since it may be a thousand and more."""

    def count(pattern: str) -> int:
        return sum(_count(cells[:_SAMPLE], pattern) for cells in columns.values())

    def sure(mark: str) -> int:
        after_thousands = rf"{_LEADING}(({_GAP}|[{_OTHER[mark]}])\d{{3}})+[{mark}]\d+$"
        return count(_decimal(mark)) - count(_either_way(mark)) + count(after_thousands)

    points = sure(".")
    if sure(",") > points:
        return ","
    return "." if points or count(_either_way(".")) else None


def _counts_past_thousand(cells: pa.ChunkedArray, separator: str) -> bool:
    """As in 998, 999, 1,000: whole numbers that pass through the hundreds, and nothing else."""
    if not _count(cells, _HUNDREDS):
        return False
    small = _count(cells, _UNDER_THOUSAND)
    large = _count(cells, _either_way(separator))
    return large > 0 and small + large == len(cells) - cells.null_count


def _decimal(mark: str) -> str:
    return rf"^[-+\x{{2212}}]?\d*[{mark}]\d+([eE][-+]?\d+)?$"


def _either_way(mark: str) -> str:
    return rf"{_LEADING}[{mark}]\d{{3}}$"


def _count(cells: pa.ChunkedArray, pattern: str) -> int:
    return pc.sum(pc.match_substring_regex(cells, pattern)).as_py() or 0
