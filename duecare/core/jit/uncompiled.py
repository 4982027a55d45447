"""Kernels as plain Python, under NUMBA_DISABLE_JIT=1, so that a debugger can step through them.

Kernels rely on two things that Numba does and NumPy does not: a record's fields are attributes, and small numbers
widen to 64 bits as they are read. So the outermost kernel is handed views that do both.
"""

import threading
from collections.abc import Callable, Iterator
from functools import cache, wraps
from typing import Any, TypeVar, cast

import numpy as np

F = TypeVar("F", bound=Callable[..., object])

_thread = threading.local()


def uncompiled(function: F) -> F:
    """`function`, with the semantics that it has when compiled."""

    @wraps(function)
    def call(*args: object, **named: object) -> object:
        if getattr(_thread, "in_kernel", False):
            return function(*args, **named)
        _thread.in_kernel = True
        try:
            with np.errstate(all="ignore"):
                seen = {name: _inward(value) for name, value in named.items()}
                return _outward(function(*map(_inward, args), **seen))
        finally:
            _thread.in_kernel = False

    return cast(F, call)


class _Record:
    __slots__ = ("_fields",)

    def __init__(self, fields: np.void) -> None:
        self._fields = fields

    def __getitem__(self, name: str) -> Any:
        return _inward(self._fields[name])

    def __setitem__(self, name: str, value: object) -> None:
        self._fields[name] = _outward(value)

    def __repr__(self) -> str:
        return repr({name: self[name] for name in self._fields.dtype.names or ()})


@cache
def _record_class(names: tuple[str, ...]) -> type[_Record]:
    def field(name: str) -> property:
        return property(lambda record: _inward(record._fields[name]), lambda record, new: record.__setitem__(name, new))

    return type("Record", (_Record,), {"__slots__": (), **{name: field(name) for name in names}})


class _Array(np.ndarray):
    def __getitem__(self, index: Any) -> Any:
        return _inward(super().__getitem__(index))

    def __setitem__(self, index: Any, value: object) -> None:
        super().__setitem__(index, _outward(value))

    def __iter__(self) -> Iterator[Any]:
        return (self[at] for at in range(len(self)))


_INWARD: dict[type, Callable[[Any], Any]] = {
    np.void: lambda fields: _record_class(fields.dtype.names)(fields),
    np.ndarray: lambda array: array.view(_Array),
    np.bool_: bool,
    **dict.fromkeys((np.int8, np.int16, np.int32, np.int64, np.uint8, np.uint16, np.uint32), int),
    **dict.fromkeys((float, np.float32), np.float64),  # Python's own float cannot be divided by zero
}


def _inward(value: Any) -> Any:
    if change := _INWARD.get(type(value)):
        return change(value)
    return _each(_inward, value) if isinstance(value, tuple) else value


def _outward(value: Any) -> Any:
    if isinstance(value, _Record):
        return value._fields
    if isinstance(value, _Array):
        return value.view(np.ndarray)
    if type(value) in (np.float64, np.bool_):
        return value.item()
    return _each(_outward, value) if isinstance(value, tuple) else value


def _each(change: Callable[[Any], Any], values: tuple) -> tuple:
    return getattr(values, "_make", tuple)(map(change, values))
