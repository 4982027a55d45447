"""Which of a table's columns is which, whatever their case, spacing or the user's own names for them."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

from duecare.core.errors import InputError
from duecare.core.reading import file_settings, warn
from duecare.datasets.io.stated_units import per_si_unit, unit_at_end
from duecare.datasets.io.text_files import bare_name

MOST_COLUMNS = 2000
_WITH_UNIT = re.compile(r"([^(\[]+)[(\[]([^()\[\]]*)[)\]]")

_SAVED_INDEX = re.compile(r"(unnamed: \d+|__index_level_\d+__|index|level_0)?")


class Row(NamedTuple):
    """A line of a table, as text."""

    line: int
    cells: Sequence[str]


def plain_name(column: object) -> str:
    """A column's name without its case, spaces, underscores or a unit in brackets."""
    text = unicodedata.normalize("NFKC", str(column)).strip()
    return "".join(filter(str.isalnum, found[1] if (found := _WITH_UNIT.fullmatch(text)) else text)).lower()


def mapped_columns(path: Path) -> dict[str, str]:
    """Our name for each of the plain names that the settings give for this table."""
    settings = file_settings()
    return {
        plain_name(own): ours for ours, own in (settings.columns | settings.tables.get(bare_name(path), {})).items()
    }


def column_names(header: Sequence[str], known: Collection[str], path: Path, line: int) -> list[str | None]:
    """Ours for the `known` columns and the file's own for the others. A saved index or a nameless column has none."""
    if len(header) > MOST_COLUMNS:
        raise InputError(f"has more than the limit of {MOST_COLUMNS:,} columns", file=path, line=line)
    header = [" ".join(cell.split()) for cell in header]
    plain = [plain_name(cell) for cell in header]
    ours = {plain_name(name): name for name in known}
    mapped = {own: name for own, name in mapped_columns(path).items() if name in known}
    for name, own in file_settings().tables.get(bare_name(path), {}).items():
        if plain_name(own) not in plain:
            problem = f"the settings name the column '{own}', which is missing; found {', '.join(header)}"
            raise InputError(problem, file=path, line=line, field=name)
    replaced = {name for own, name in mapped.items() if own in plain}
    names: list[str | None] = []
    for cell, own in zip(header, plain, strict=True):
        found = mapped.get(own) or ours.get(own)
        if own not in mapped and found in replaced:
            warn(path, f"The column '{cell}' is not used, since the settings put another in its place.")
            names.append(None)
            continue
        chosen = found or (None if _SAVED_INDEX.fullmatch(cell.lower()) else cell)
        if chosen and chosen in names:
            problem = f"two columns have this name, '{header[names.index(chosen)]}' and '{cell}'; keep one"
            raise InputError(problem, file=path, line=line, field=chosen)
        names.append(chosen)
    return names


def column_units(
    names: Sequence[str | None], known: Collection[str], path: Path, header: Row, below: Row | None = None
) -> dict[str, float]:
    """What to divide columns by to have them in SI units. `below` is a row of units under the header."""
    counts = {}
    for place, name in enumerate(names):
        if name is None or name not in known:
            continue
        cell = header.cells[place].strip()
        unit = found[2] if (found := _WITH_UNIT.fullmatch(cell)) else unit_at_end(name, cell)
        count = per_si_unit(name, unit, path, header.line)
        if below and (other := per_si_unit(name, below.cells[place], path, below.line)):
            if count not in (None, other):
                problem = f"the header says '{unit}', but this row says '{below.cells[place]}'"
                raise InputError(problem, file=path, line=below.line, field=name)
            count = other
        if count and count != 1:
            counts[name] = count
    return counts
