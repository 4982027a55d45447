"""The decorators that compile a function with Numba."""

import sys
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event

from duecare.core.jit.cache import cache_home, cached_by_source_hash
from duecare.core.jit.collecting import CollectSeldom
from duecare.core.jit.mode import MODE, UNCOMPILED, Mode

F = TypeVar("F", bound=Callable[..., object])


def kernel(function: F) -> F:
    """Compile `function`. It works on what it is handed and allocates nothing, which spares reference counting."""
    return _compile(function, allocates=False)


def inlined_kernel(function: F) -> F:
    """A kernel that is copied into its callers. That slows compiling, so it is for the few that run for every car."""
    return _compile(function, allocates=False, inlined=True)


def allocating_kernel(function: F) -> F:
    """Compile a function that makes arrays of its own."""
    return _compile(function, allocates=True)


def opaque(records: np.ndarray) -> np.ndarray:
    """A view to copy by. NumPy copies structured arrays field by field, and opaque ones all at once."""
    return records.view(_opaque_type(records.itemsize))


@cache
def _opaque_type(size: int) -> np.dtype:
    return np.dtype(f"V{size}")


def _compile(function: F, allocates: bool, inlined: bool = False) -> F:
    if UNCOMPILED:
        from duecare.core.jit.uncompiled import uncompiled

        return uncompiled(function)
    options: dict[str, Any] = {"error_model": "numpy", "forceinline": inlined}
    with cached_by_source_hash() as cached:
        if MODE is Mode.PLAIN:
            return numba.njit(cache=cached, nogil=True, **options)(function)
        from duecare.core.jit.linking import compile_linked

        return compile_linked(function, options, allocates, cached)


class _CompileNotice(event.Listener):
    """Says once why the first run is slow."""

    said = False

    def on_start(self, happening: event.Event) -> None:
        if self.said or not happening.data["dispatcher"].py_func.__module__.startswith("duecare."):
            return
        self.said = True
        later = "later runs reuse them" if cache_home() else "set NUMBA_CACHE_DIR to a folder that can keep them"
        print(f"duecare is compiling its kernels, which can take a minute; {later}.", file=sys.stderr)
        if MODE is Mode.PLAIN:
            print(
                f"With Numba {numba.__version__} in plain mode they run slower; see docs/install.md.", file=sys.stderr
            )

    def on_end(self, happening: event.Event) -> None:
        """Numba requires this hook."""


event.register("numba:compile", _CompileNotice())
event.register("numba:compiler_lock", CollectSeldom())
