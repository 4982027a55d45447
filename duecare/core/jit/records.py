"""Records: the state that kernels work on, each declared once as an annotated class.

    class Rectangle(Record):
        x: Metres
        heading: Radians

The class is never instantiated. It gives NumPy a dtype and the type checker a type. A kernel reads a field as
`rectangle.x`. Plain Python holds a NumPy scalar or array, and reads it as `rectangle["x"]`.
"""

from collections.abc import Iterator
from enum import IntEnum
from typing import (
    TYPE_CHECKING,
    Annotated,
    Any,
    ClassVar,
    Generic,
    Self,
    TypeAlias,
    TypeVar,
    cast,
    get_args,
    get_origin,
    overload,
)

import numpy as np

T = TypeVar("T")

# A plain `int` field takes 64 bits, and an IntEnum 8.
Int8: TypeAlias = Annotated[int, np.int8]
Int16: TypeAlias = Annotated[int, np.int16]
Int32: TypeAlias = Annotated[int, np.int32]
UInt8: TypeAlias = Annotated[int, np.uint8]
UInt32: TypeAlias = Annotated[int, np.uint32]
UInt64: TypeAlias = Annotated[np.uint64, np.uint64]

if TYPE_CHECKING:

    class Array(np.ndarray, Generic[T]):
        """An ndarray whose elements the type checker knows: `bodies[3]` is a Body, and `bodies["s"]` a column."""

        @overload  # type: ignore[override]
        def __getitem__(self, index: int | np.integer | tuple[int, int]) -> T: ...  # type: ignore[overload-overlap]
        @overload
        def __getitem__(self, index: str | list[str]) -> np.ndarray: ...
        @overload
        def __getitem__(self, index: slice | np.ndarray | list[int] | tuple[object, ...]) -> "Array[T]": ...
        def __getitem__(self, index: Any) -> Any: ...
        def __iter__(self) -> Iterator[T]: ...  # type: ignore[override]

else:

    class Array(Generic[T]):
        """Only for annotations: the arrays themselves are NumPy's."""


class Shape:
    """The fixed size of an array within a record: `Annotated[Array[Body], Shape(8)]`."""

    def __init__(self, *sizes: int) -> None:
        self.sizes = sizes


class Record:
    """The base of all records."""

    dtype: ClassVar[np.dtype]

    def __init_subclass__(cls) -> None:
        fields = [(name, _dtype_of(annotation)) for name, annotation in cls.__annotations__.items()]
        cls.dtype = np.dtype(fields, align=True)

    @classmethod
    def zeros(cls, shape: int | tuple[int, ...]) -> Array[Self]:
        """An array of such records, with every field zero."""
        return cast("Array[Self]", np.zeros(shape, cls.dtype))

    @classmethod
    def blank(cls) -> Self:
        """One such record, with every field zero."""
        return cls.zeros(1)[0]

    if TYPE_CHECKING:

        def __getitem__(self, field: str) -> Any: ...
        def __setitem__(self, field: str, value: object) -> None: ...
        def copy(self) -> Self: ...


def _dtype_of(annotation: Any) -> np.dtype:
    if get_origin(annotation) is Annotated:
        base, note = get_args(annotation)
        if isinstance(note, Shape):
            (element,) = get_args(base)
            return np.dtype((_dtype_of(element), note.sizes))
        return np.dtype(base if isinstance(note, str) else note)
    if annotation is float:
        raise TypeError("a float field must say its unit; see duecare.core.units")
    if issubclass(annotation, Record):
        return annotation.dtype
    return np.dtype(np.int8 if issubclass(annotation, IntEnum) else annotation)
