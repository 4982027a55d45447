"""The decorator for compiled functions, with a disk cache that cannot go stale.

Numba checks only a function's own file, so it would keep serving old code after a callee or a constant in another
file changed. Each module's cache folder is therefore named after a hash of every duecare source that it imports.
"""

import hashlib
import os
import re
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numba
import numpy as np
from numba.core import event

F = TypeVar("F", bound=Callable[..., Any])
Record: TypeAlias = Any  # one element of a structured array; kernels read its fields as attributes

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (duecare[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: F) -> F:
    """Compile `function`. It works on what it is handed and allocates nothing, which spares reference counting."""
    return _compile(function, _nrt=False, forceinline=True)


def inner_kernel(function: F) -> F:
    """A kernel that only kernels may call. With no entry from Python, one with many arrays compiles much sooner."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def allocating_kernel(function: F) -> F:
    """Compile a function that makes arrays of its own."""
    return _compile(function, _nrt=True)


def record_dtype(*fields: tuple[Any, ...]) -> np.dtype:
    return np.dtype(list(fields), align=True)


def _compile(function: F, **options: Any) -> F:
    options |= {"cache": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    config: Any = numba.config
    users_folder = config.CACHE_DIR
    home = Path(users_folder or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    config.CACHE_DIR = str(home / "duecare" / source_hash(function.__module__))
    try:
        compiled = numba.njit(**options)(function)
    finally:
        config.CACHE_DIR = users_folder
    if resolve := getattr(compiled, "get_call_template", None):  # absent under NUMBA_DISABLE_JIT
        compiled.get_call_template = lambda args, named: resolve(tuple(map(_widened, args)), named)
    return compiled


def _widened(argument: Any) -> Any:
    """Numba would compile a kernel afresh for each constant and each size of integer that it is called with."""
    argument = numba.types.unliteral(argument)
    return numba.int64 if argument in numba.types.signed_domain else argument


@cache
def source_hash(module: str, root: Path = _ROOT) -> str:
    """A hash of the module's source and of every duecare module that it imports, however indirectly."""
    sources: dict[str, str] = {}
    pending = [module]
    while pending:
        name = pending.pop()
        if name not in sources:
            sources[name] = _source(name, root)
            for parent, names in _IMPORT.findall(sources[name]):
                pending += [parent, *(f"{parent}.{child}" for child in re.findall(r"\w+", names))]
    return hashlib.sha256("".join(sources[name] for name in sorted(sources)).encode()).hexdigest()[:16]


@cache
def _source(module: str, root: Path) -> str:
    path = root.joinpath(*module.split("."))
    found = [file for file in (path.with_suffix(".py"), path / "__init__.py") if file.is_file()]
    return found[0].read_text(encoding="utf-8") if found else ""


class _CompileNotice(event.Listener):
    """Says once why the first run is slow."""

    said = False

    def on_start(self, happening: event.Event) -> None:
        if not self.said and happening.data["dispatcher"].py_func.__module__.startswith("duecare."):
            self.said = True
            print("duecare is compiling its kernels; later runs reuse them.", file=sys.stderr)

    def on_end(self, happening: event.Event) -> None:
        """Numba requires this hook."""


event.register("numba:compile", _CompileNotice())
