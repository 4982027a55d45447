"""Delimited text as cells: where its header is, what separates its values, and which line each row is on."""

import csv
import io
import re
from collections.abc import Collection, Iterator, Sequence
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple, get_args

import numpy as np
import pyarrow as pa
import pyarrow.csv

from duecare.core.errors import InputError
from duecare.core.file_settings import Column
from duecare.core.text import open_lines
from duecare.datasets.io.headers import mapped_columns, plain_name
from duecare.datasets.io.text_files import code_page

_SEPARATORS = ",;\t| "
_HEADER_WITHIN = 50  # lines
_TELLING = {*get_args(Column), "vehicleid", "frameid", "xvelocity", "framerate", "timestampns", "trackid"}
_NUMBER = re.compile(r"[-+]?[\d.,]*\d(e[-+]?\d+)?")
_LONGEST_CELL = 1000  # lines, within quotes


class Header(NamedTuple):
    line: int  # 0 where the file has none
    separator: str
    cells: Sequence[str]


def find_header(lines: Sequence[str], path: Path, known: Collection[str] = ()) -> Header:
    """The first line that names most columns that we know, split by the separator under which it does."""
    telling = _TELLING | set(mapped_columns(path)) | set(map(plain_name, known))
    best = Header(1, ",", [])
    most = (0, False)
    for number, line in enumerate(lines[:_HEADER_WITHIN], 1):
        for separator in _SEPARATORS if line.strip() else ():
            cells = _cells(line, separator)
            score = len(telling.intersection(map(plain_name, cells))), len(cells) > 1
            if score > most or not best.cells:
                best = Header(number, separator, cells)
                most = score
    return best


def read_cells(
    path: Path, known: Collection[str], names: Sequence[str], characters: int
) -> Iterator[tuple[Header, pa.Table, np.ndarray]]:
    """Blocks of about so many characters, at least one, as text with each row's line. With `names`, the file has
    spaces between its values and no header."""
    with open_lines(path, partial(code_page, path)) as file:
        lines = list(islice(file, _HEADER_WITHIN))
        header = Header(0, " ", names) if names else find_header(lines, path, known)
        if not header.cells:
            raise InputError("is empty; expected a header and rows", file=path)
        for number, line in enumerate(lines[: max(header.line - 1, 0)], 1):
            if 2 * sum(bool(_NUMBER.fullmatch(cell)) for cell in _cells(line, header.separator)) > len(header.cells):
                problem = f"this looks like a row, but the header is on line {header.line}; move that to the top"
                raise InputError(problem, file=path, line=number)
        lines = lines[header.line :] + file.readlines(characters)
        first = header.line + 1
        while True:
            quotes = "".join(lines).count('"')
            end = len(lines) + _LONGEST_CELL
            while quotes % 2 and len(lines) < end and (line := file.readline()):
                lines.append(line)
                quotes += line.count('"')
            if header.separator == " ":
                lines = [" ".join(line.split()) + "\n" for line in lines]
            yield header, *(_split_at_once(lines, first, header) or _split_by_row(lines, first, header, path))
            first += len(lines)
            if not (lines := file.readlines(characters)):
                return


def _cells(line: str, separator: str) -> list[str]:
    line = " ".join(line.split()) if separator == " " else line.rstrip("\r\n")
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


def _split_at_once(lines: list[str], first: int, header: Header) -> tuple[pa.Table, np.ndarray] | None:
    """The quick way, which gives up unless each line is one whole row."""
    text = "".join(lines)
    names = [str(place) for place in range(len(header.cells))]
    if f'{header.separator} "' in text or text.count('"') % 2:
        return None
    data = text.encode()
    try:
        table = pa.csv.read_csv(
            pa.BufferReader(data),
            pa.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
            pa.csv.ParseOptions(delimiter=header.separator, ignore_empty_lines=False, newlines_in_values=True),
            pa.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    return (table, np.arange(first, first + len(lines))) if len(table) == len(lines) else None


def _split_by_row(lines: list[str], first: int, header: Header, path: Path) -> tuple[pa.Table, np.ndarray]:
    reader = csv.reader(io.StringIO("".join(lines)), delimiter=header.separator, skipinitialspace=True, strict=True)
    width = len(header.cells)
    rows = []
    numbers = []
    line = first
    named = max((place + 1 for place, cell in enumerate(header.cells) if cell.strip()), default=0)
    try:
        for cells in reader:
            if "".join(cells).strip():
                if len(cells) < named or "".join(cells[width:]).strip():
                    advice = "; quote text or decimal commas that hold the separator" if len(cells) > width else ""
                    problem = f"expected {named} values, one for each column, got {len(cells)}{advice}"
                    raise InputError(problem, file=path, line=line, field=header.cells[min(len(cells), named - 1)])
                rows.append(cells[:width] + [""] * (width - len(cells)))
                numbers.append(line)
            line = first + reader.line_num
    except csv.Error as error:
        raise InputError(f"check the quotation marks from here on: {error}", file=path, line=line) from None
    columns = {str(place): pa.array([row[place] for row in rows], pa.string()) for place in range(width)}
    return pa.table(columns), np.array(numbers, int)
