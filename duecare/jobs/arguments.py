"""Checks of what a caller passes to a job. A wrong type is bad input like any other."""

import os
import reprlib
from collections.abc import Iterable, Mapping
from numbers import Integral
from pathlib import Path

import numpy as np

from duecare.core.errors import InputError

PathArgument = str | os.PathLike[str]


def wrong_type(value: object, expected: str, field: str) -> InputError:
    """The error to raise for the argument `field`."""
    simple = value is None or isinstance(value, str | bytes | int | float | list | tuple | dict)
    got = " ".join(reprlib.repr(value).split()) if simple else f"a {type(value).__name__}"
    return InputError(f"expected {expected}, got {got}", field=field)


def as_text(value: object, field: str, expected: str = "a name or a path") -> str:
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(text, str) or "\0" in text:
        raise wrong_type(value, expected, field)
    return text


def optional_text(value: object, field: str) -> str | None:
    return None if value is None else as_text(value, field, "text")


def as_path(value: object, field: str, expected: str = "a path") -> Path:
    if not (text := as_text(value, field, expected)):
        raise wrong_type(value, expected, field)
    return Path(os.path.expanduser(text))


def optional_path(value: object, field: str) -> Path | None:
    return None if value is None else as_path(value, field)


def as_flag(value: object, field: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise wrong_type(value, "True or False", field)
    return bool(value)


def as_count(value: object, field: str, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise wrong_type(value, f"a whole number of at least {least}", field)
    return int(value)


def as_names(value: object, field: str) -> list[str]:
    """A list of names, or one text with commas between them."""
    if isinstance(value, str):
        return [name.strip() for name in value.split(",")]
    names = list(value) if isinstance(value, Iterable) else []
    if not names or not all(isinstance(name, str) for name in names):
        raise wrong_type(value, "a list of one or more names", field)
    return names


def python_value(value: object) -> object:
    """A setting's value, with NumPy's types as Python's. NaN stays, to be refused."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return {key: python_value(item) for key, item in value.items()}
    return value
