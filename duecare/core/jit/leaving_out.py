"""Leaving a kernel out of the programs that have no use for it, however deep it lies, to spare compiling it."""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

import numba

from duecare.core.jit.kernel import inlined_kernel
from duecare.core.jit.mode import MODE, Mode

F = TypeVar("F", bound=Callable[..., object])


def left_out_for(batch: type, answer: object = None) -> Callable[[F], F]:
    """Decorates a kernel. Where its first argument is a row of this class of `batch`, a call only gives `answer`.

    That must be all that the kernel would have done there, since only the tuned mode leaves it out.
    """

    def is_left_out(first: Any) -> bool:
        if isinstance(first, numba.types.StarArgTuple | numba.types.StarArgUniTuple):  # as the stand-in takes them
            first = first[0]
        return hasattr(first, "arrays") and first.arrays.instance_class is batch

    @cache
    def stand_in() -> Any:
        def give_answer(*_: object) -> object:
            return answer

        return inlined_kernel(give_answer)

    def decorate(kernel: Any) -> Any:
        if MODE is Mode.TUNED and hasattr(kernel, "get_call_template"):  # which it has not if it is left uncompiled
            template, overload = kernel.get_call_template, kernel.get_overload
            kernel.get_call_template = lambda args, named: (
                stand_in().get_call_template if is_left_out(args[0]) else template
            )(args, named)
            kernel.get_overload = lambda args: (stand_in().get_overload if is_left_out(args[0]) else overload)(args)
        return kernel

    return decorate
