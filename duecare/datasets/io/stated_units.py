"""The units that a table states, in its header or in a row under it, and how they compare with SI."""

import math
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from duecare.core.errors import InputError

_FOOT, _MILE = 0.3048, 1609.344  # metres


def _units(*groups: tuple[str, float]) -> dict[str, float]:
    return {name: count for names, count in groups for name in names.split()}


# How many of each unit make one SI unit.
_LENGTH = _units(
    ("m meter meters metre metres", 1),
    ("cm", 100),
    ("mm", 1000),
    ("km", 0.001),
    ("ft foot feet", 1 / _FOOT),
    ("in inch inches", 12 / _FOOT),
    ("yd", 1 / (3 * _FOOT)),
)
_SPEED = _units(
    ("m/s mps m/sec ms-1 ms^-1 m*s^-1", 1),
    ("km/h kmh kph kmph km/hr", 3.6),
    ("mph mi/h", 3600 / _MILE),
    ("ft/s fps ft/sec", 1 / _FOOT),
    ("cm/s", 100),
    ("mm/s", 1000),
    ("kn kt knots", 3600 / 1852),
)
_ANGLE = _units(("rad radian radians", 1), ("deg ° degree degrees", 180 / math.pi), ("mrad", 1000))
_TURN_RATE = _units(("rad/s", 1), ("deg/s °/s", 180 / math.pi))
_TIME = _units(
    ("s sec secs second seconds utc", 1),
    ("ms msec millisecond milliseconds", 1e3),
    ("us μs usec microseconds", 1e6),
    ("ns nanoseconds", 1e9),
    ("min", 1 / 60),
    ("h", 1 / 3600),
)
_BY_COLUMN = {
    **dict.fromkeys(("x", "y", "z", "s", "d", "length", "width", "lane_width", "s_extent", "d_extent"), _LENGTH),
    **dict.fromkeys(("speed", "vx", "vy", "vs", "vd"), _SPEED),
    "heading": _ANGLE,
    "yaw_rate": _TURN_RATE,
    "time": _TIME,
}
_ANY = _LENGTH | _SPEED | _ANGLE | _TURN_RATE | _TIME
_NONE = ("", "-", "–", "—")
_UNMEASURED = ("drive", "frame", "id", "kind", "state", "route", "score", "occluded", "labelled")
_NUMBER = re.compile(r"[-+]?[.,]?\d")
_ALSO_WORDS = ("in", "min", "h")  # x_min is not in minutes


def per_si_unit(column: str, unit: str, path: Path, line: int) -> float | None:
    """What to divide our `column` by, or None if `unit` says nothing."""
    plain = _plain(unit)
    if plain in _NONE or (column in _UNMEASURED and plain not in _ANY):
        return None
    if column not in _BY_COLUMN:  # a data set's own column, whose unit its format fixes
        if column not in _UNMEASURED and (_ANY.get(plain) == 1 or plain in ("hz", "ns")):
            return None
        raise InputError(f"this column cannot be in '{unit}'", file=path, line=line, field=column)
    units = _BY_COLUMN[column]
    if plain not in units:
        one_of_each = {count: name for name, count in reversed(units.items())}
        problem = f"expected one of the units {', '.join(reversed(one_of_each.values()))}, got '{unit[:40]}'"
        raise InputError(problem, file=path, line=line, field=column)
    return units[plain]


def unit_at_end(column: str, own_name: str) -> str:
    """As in `speed_kmh`, or "" if the file's name for our `column` ends in no unit of it."""
    *before, last = re.split(r"[\s_]+", own_name.lower())
    return last if before and last in _BY_COLUMN.get(column, ()) and last not in _ALSO_WORDS else ""


def is_row_of_units(columns: Sequence[str | None], cells: Sequence[str]) -> bool:
    """Where measures belong it has a unit and no number; or it has dashes there, and no number anywhere."""
    plain = [_plain(cell) for cell in cells]
    measures = [cell for column, cell in zip(columns, plain, strict=True) if column in _BY_COLUMN]
    if any(cell in _ANY for cell in measures):
        return not any(map(_NUMBER.match, measures))
    return any(measures) and all(cell in _NONE for cell in measures) and not any(map(_NUMBER.match, plain))


def _plain(unit: str) -> str:
    return "".join(unicodedata.normalize("NFKC", unit.replace("º", "°")).lower().split()).strip("[]()")
