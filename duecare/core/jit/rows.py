"""One world out of a batch of them, inside a kernel."""

from typing import TYPE_CHECKING, Any, TypeVar

from numba.extending import overload

from duecare.core.jit.mode import MODE, Mode

Batch = TypeVar("Batch", bound=tuple)


def row_of(batch: Batch, index: int) -> Batch:
    """That row of every array in a NamedTuple, under the same names. A kernel may pass it on, but not return it."""
    return type(batch)(*(array[index] for array in batch))


@overload(row_of)
def _compile_row_of(batch, index):  # type: ignore[no-untyped-def]  # Numba compares this signature with take's
    """Numba cannot loop over arrays of different types, so the loop is written out."""
    rows = ", ".join(f"batch[{place}][index]" for place in range(len(batch)))
    names: dict[str, Any] = {"Row": batch.instance_class}
    exec(f"def take(batch, index): return Row({rows})", names)
    return names["take"]


if MODE is Mode.TUNED and not TYPE_CHECKING:
    from duecare.core.jit.row_pointer import point_to_row

    row_of = point_to_row
