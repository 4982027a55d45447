"""Which of a table's columns is which, whatever their case, spacing or the user's own names for them."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from pathlib import Path

from duecare.core.errors import InputError
from duecare.core.reading import file_settings, warn
from duecare.datasets.io.text_files import bare_name

MOST_COLUMNS = 2000
_WITH_UNIT = re.compile(r"([^(\[]+)[(\[]([^()\[\]]*)[)\]]")
_SI = ("", "-", "m", "s", "m/s", "rad", "rad/s", "hz", "ns", "utc")
_SAVED_INDEX = re.compile(r"(unnamed: \d+|__index_level_\d+__|index|level_0)?")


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
        if found and (unit := _WITH_UNIT.fullmatch(cell)) and unit[2].strip().lower() not in _SI:
            problem = f"'{cell}' is not in metres, seconds and radians; convert it"
            raise InputError(problem, file=path, line=line, field=found)
        chosen = found or (None if _SAVED_INDEX.fullmatch(cell.lower()) else cell)
        if chosen and chosen in names:
            problem = f"two columns have this name, '{header[names.index(chosen)]}' and '{cell}'; keep one"
            raise InputError(problem, file=path, line=line, field=chosen)
        names.append(chosen)
    return names
