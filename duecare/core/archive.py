"""Nested dataclasses and arrays in one ZIP file. Unlike a pickle, reading it runs none of its author's code.

`content.json` holds the values, and `arrays.bin` the numbers of the arrays, end to end. A value that JSON has no type
for is an object of one key, which names its type. Only classes that the root's annotations lead to can be named.
"""

import dataclasses
import io
import json
import zipfile
import zlib
from collections import Counter, defaultdict
from enum import Enum
from pathlib import Path
from typing import IO, Any, TypeVar, get_args, get_origin, get_type_hints

import numpy as np
import pandas as pd
from pydantic import BaseModel

from duecare.core.errors import InputError, check_version
from duecare.core.files import atomic_path

T = TypeVar("T")

_CONTENT = "content.json"
_ARRAYS = "arrays.bin"
_COLLECTIONS = {"tuple": tuple, "set": set, "frozenset": frozenset}
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, RuntimeError),
    *(ValueError, TypeError, LookupError, AttributeError, OverflowError),
)


def write_archive(path: Path, root: object, version: int) -> None:
    """`root` is a dataclass. The file is replaced whole or not at all."""
    with atomic_path(path) as scratch, zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        with archive.open(_ARRAYS, "w", force_zip64=True) as arrays:
            writer = _Writer(_classes(type(root)), arrays)
            value = writer.encode(root)
        content = {"format_version": version, "fields": writer.fields, "value": value}
        with archive.open(_CONTENT, "w") as file:
            file.write(json.dumps(content, separators=(",", ":")).encode())


def read_archive(path: Path, root: type[T], version: int) -> T:
    """A field that is newer than the file takes its default."""
    stored = io.BytesIO(path.read_bytes())
    try:
        with zipfile.ZipFile(stored) as archive:
            content = json.loads(archive.read(_CONTENT))
            check_version(content["format_version"], version, path)
            reader = _Reader(path, _classes(root), content["fields"], archive.read(_ARRAYS))
        found = reader.decode(content["value"])
    except InputError as error:
        raise InputError(error.problem, file=path, field=error.field) from None
    except _DAMAGE:
        found = None
    if not isinstance(found, root):
        raise InputError("this file is damaged, or duecare did not write it", file=path)
    return found


def _classes(root: type) -> dict[str, type]:
    """Ours, by name."""
    found: dict[str, type] = {}
    pending: list[object] = [root]
    while pending:
        hint = pending.pop()
        pending += get_args(hint)
        one = get_origin(hint) or hint
        if not isinstance(one, type) or one.__module__.partition(".")[0] != root.__module__.partition(".")[0]:
            continue
        if one.__name__ not in found:
            found[one.__name__] = one
            pending += get_type_hints(one).values() if _field_names(one) else ()
        elif found[one.__name__] is not one:
            raise TypeError(f"two stored classes are called {one.__name__}")
    return found


def _field_names(cls: type) -> list[str]:
    """Of a dataclass or a named tuple."""
    if dataclasses.is_dataclass(cls):
        return [field.name for field in dataclasses.fields(cls)]
    return list(getattr(cls, "_fields", ()))


class _Writer:
    def __init__(self, classes: dict[str, type], arrays: IO[bytes]) -> None:
        self.fields: dict[str, list[str]] = {}  # by class, so that no instance need repeat them
        self._known = set(classes.values())
        self._arrays = arrays
        self._end = 0

    def encode(self, value: object) -> object:
        if type(value) in self._known:
            return {type(value).__name__: self._instance(value)}
        if isinstance(value, np.generic):
            return value.item()
        if value is None or isinstance(value, str | int | float):
            return value
        if value is pd.NA:
            return {"NA": None}
        if isinstance(value, np.ndarray):
            return self._array(value)
        if isinstance(value, list):
            return [self.encode(item) for item in value]
        if type(value) in _COLLECTIONS.values():
            return {type(value).__name__: self.encode(list(value))}  # type: ignore[call-overload]
        if isinstance(value, dict):
            items = [[self.encode(key), self.encode(item)] for key, item in value.items()]
            if isinstance(value, defaultdict):
                return {"defaultdict": [self.encode(value.default_factory()), items]}  # type: ignore[misc]
            return {"Counter" if isinstance(value, Counter) else "dict": items}
        raise TypeError(f"a {type(value).__name__} cannot be stored unless an annotation names it")

    def _instance(self, value: object) -> object:
        if isinstance(value, Enum):
            return value.value
        if isinstance(value, BaseModel):
            return value.model_dump(mode="json", exclude_unset=True, by_alias=True)
        cls = type(value)
        if cls.__name__ not in self.fields:
            self.fields[cls.__name__] = _field_names(cls) or list(vars(value))
        return [self.encode(getattr(value, name)) for name in self.fields[cls.__name__]]

    def _array(self, array: np.ndarray) -> object:
        if array.dtype.names:
            return {"records": [array.shape, {name: self._array(array[name]) for name in array.dtype.names}]}
        if array.dtype.hasobject:
            distinct: dict[tuple[type, object], int] = {}  # with the type, as 1 equals True
            codes = [distinct.setdefault((type(item), item), len(distinct)) for item in array.flat]
            items = [self.encode(item) for _, item in distinct]
            return {"objects": [items, self._array(np.array(codes, np.int32).reshape(array.shape))]}
        start = self._end
        self._end += self._arrays.write(array.tobytes())
        return {"array": [array.dtype.str, array.shape, start, self._end]}


class _Reader:
    def __init__(self, path: Path, classes: dict[str, type], fields: dict[str, list[str]], arrays: bytes) -> None:
        self._classes = classes
        self._fields = fields
        self._arrays = memoryview(arrays)
        for name, stored in fields.items():
            names = _field_names(classes[name]) or stored if name in classes else []
            if unknown := [field for field in stored if field not in names]:
                problem = "this duecare does not know it; upgrade duecare"
                raise InputError(problem, file=path, field=f"{name}.{unknown[0]}")
            if lacking := [field for field in _required(classes[name]) if field not in stored]:
                problem = "an older duecare wrote this file without it; make the file again"
                raise InputError(problem, file=path, field=f"{name}.{lacking[0]}")

    def decode(self, value: object) -> Any:
        if isinstance(value, list):
            return [self.decode(item) for item in value]
        if not isinstance(value, dict):
            return value
        ((tag, content),) = value.items()
        match tag:
            case "NA":
                return pd.NA
            case "tuple" | "set" | "frozenset":
                return _COLLECTIONS[tag](self.decode(content))
            case "dict":
                return dict(self.decode(content))
            case "Counter":
                return Counter(dict(self.decode(content)))
            case "defaultdict":
                blank, items = self.decode(content)
                return defaultdict(type(blank), items)
            case "array":
                dtype, shape, start, end = content
                return np.frombuffer(self._arrays[start:end], dtype).reshape(shape).copy()
            case "objects":
                items, codes = self.decode(content)
                return np.fromiter(items, object, len(items))[codes]
            case "records":
                return self._records(*content)
        return self._instance(self._classes[tag], content)

    def _instance(self, cls: type, content: list[object]) -> object:
        if issubclass(cls, Enum):
            return cls(content)
        if issubclass(cls, BaseModel):
            return cls.model_validate(content)
        values = dict(zip(self._fields[cls.__name__], self.decode(content), strict=True))
        if dataclasses.is_dataclass(cls) or issubclass(cls, tuple):
            return cls(**values)
        found: object = object.__new__(cls)
        vars(found).update(values)
        return found

    def _records(self, shape: list[int], stored: dict[str, object]) -> np.ndarray:
        columns = {name: self.decode(column) for name, column in stored.items()}
        fields = [(name, column.dtype, column.shape[len(shape) :]) for name, column in columns.items()]
        records = np.zeros(shape, np.dtype(fields, align=True))
        for name, column in columns.items():
            records[name] = column
        return records


def _required(cls: type) -> list[str]:
    """The fields that have no default."""
    if dataclasses.is_dataclass(cls):
        missing = dataclasses.MISSING
        return [one.name for one in dataclasses.fields(cls) if one.default is one.default_factory is missing]
    return [name for name in _field_names(cls) if name not in cls._field_defaults]  # type: ignore[attr-defined]
