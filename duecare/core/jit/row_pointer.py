"""`row_of` in tuned mode, where a row is one pointer into the stack of the kernel that made it.

Numba hands a tuple to a function word by word, which for twenty arrays costs more than most kernels do.
"""

import operator

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager
from numba.core.typing import Context, Signature
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model


class _Row(types.Type):
    def __init__(self, arrays: types.NamedTuple) -> None:
        self.arrays = arrays
        super().__init__(f"row({arrays})")


@register_model(_Row)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, row: _Row) -> None:
        super().__init__(manager, row, manager.lookup(row.arrays).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Row

    def generic_resolve(self, row: _Row, name: str) -> types.Type:  # type: ignore[override]
        return row.arrays[row.arrays.fields.index(name)]


@lower_getattr_generic(_Row)
def _load_field(context: BaseContext, builder: ir.IRBuilder, row: _Row, pointer: ir.Value, name: str) -> ir.Value:
    return builder.load(cgutils.gep_inbounds(builder, pointer, 0, row.arrays.fields.index(name)))


def is_row(llvm_type: ir.Type) -> bool:
    """Whether it points to a struct of arrays, which are structs themselves."""
    fields = getattr(getattr(llvm_type, "pointee", None), "elements", ())
    return bool(fields) and all(hasattr(field, "elements") for field in fields)


@intrinsic
def point_to_row(typing: Context, batch: types.NamedTuple, index: types.Integer) -> tuple[Signature, object]:
    takes = [typing.resolve_function_type(operator.getitem, (array, types.intp), {}) for array in batch]
    row = _Row(types.NamedTuple([take.return_type for take in takes], batch.instance_class))

    def build(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: list[ir.Value]) -> ir.Value:
        arrays = [
            context.get_function(operator.getitem, take)(
                builder, (builder.extract_value(arguments[0], at), arguments[1])
            )
            for at, take in enumerate(takes)
        ]
        return cgutils.alloca_once_value(builder, context.make_tuple(builder, row.arrays, arrays))

    return row(batch, types.intp), build
