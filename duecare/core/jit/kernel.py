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
from filelock import FileLock
from numba.core import event
from numba.core.caching import UserProvidedCacheLocator

from duecare.core.jit.linking import AsPart, AsProgram

F = TypeVar("F", bound=Callable[..., Any])
AnyRecord: TypeAlias = Any  # one element of a structured array; kernels read its fields as attributes

_config: Any = numba.config
_ROOT = Path(__file__).parents[3]
_IMPORT = re.compile(r"^from (duecare[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: F) -> F:
    """Compile `function`. It works on what it is handed and allocates nothing, which spares reference counting."""
    return _compile(function, _nrt=False)


def inlined_kernel(function: F) -> F:
    """A kernel that is copied into its callers. That slows compiling, so it is for the few that run for every car."""
    return _compile(function, _nrt=False, forceinline=True)


def allocating_kernel(function: F) -> F:
    """Compile a function that makes arrays of its own."""
    return _compile(function, _nrt=True)


def opaque(records: np.ndarray) -> np.ndarray:
    """A view to copy by. NumPy copies structured arrays field by field, and opaque ones all at once."""
    return records.view(_opaque_type(records.itemsize))


@cache
def _opaque_type(size: int) -> np.dtype:
    return np.dtype(f"V{size}")


def _compile(function: F, **options: Any) -> F:
    options |= {"error_model": "numpy", "no_cfunc_wrapper": True}
    users_locators = _config.CACHE_LOCATOR_CLASSES
    _config.CACHE_LOCATOR_CLASSES = f"{__name__}._Locator"
    try:
        kept = _cache_home() is not None
        program = numba.njit(pipeline_class=AsProgram, cache=kept, nogil=True, **options)(function)
    finally:
        _config.CACHE_LOCATOR_CLASSES = users_locators
    if program is not function:  # as it is under NUMBA_DISABLE_JIT
        if kept:
            program.compile = _one_process_at_a_time(program.compile, function)
        as_part: dict[str, Any] = options | {"pipeline_class": AsPart, "no_cpython_wrapper": True}
        part = cache(lambda: numba.njit(**as_part)(function))
        program.get_call_template = lambda args, named: part().get_call_template(tuple(map(_widened, args)), named)
        program.get_overload = lambda signature: part().get_overload(signature)
    return program


def _one_process_at_a_time(build: Callable[[Any], Any], function: Callable[..., Any]) -> Callable[[Any], Any]:
    """The others wait and then load the result. Two that wrote at once could mix up a kernel's entries."""

    def locked(signature: Any) -> Any:
        with FileLock(f"{_cache_home()}/{source_hash(function.__module__)}.lock"):
            return build(signature)

    return locked


@cache
def _cache_home() -> Path | None:
    """None if it cannot be written. A folder that others share is no way out, since the cache holds code."""
    home = Path(_config.CACHE_DIR or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "duecare")
    try:
        home.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    return home if os.access(home, os.W_OK) else None


class _Locator(UserProvidedCacheLocator):
    """Where the package is installed does not matter, so that copies of it share their kernels."""

    def __init__(self, function: Any, file: str) -> None:
        super().__init__(function, file)
        self._hash = source_hash(function.__module__)
        self._cache_path = f"{_cache_home()}/{self._hash}"

    @classmethod
    def from_function(cls, function: Any, file: str) -> "_Locator":
        return cls(function, file)

    def get_source_stamp(self) -> str:
        return self._hash


def _widened(argument: Any) -> Any:
    """Numba would compile a kernel afresh for each constant and each size of integer that it is called with."""
    argument = numba.types.unliteral(argument)
    return numba.int64 if argument in numba.types.integer_domain - {numba.uint64} else argument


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
            later = "later runs reuse them" if _cache_home() else "set NUMBA_CACHE_DIR to a folder that can keep them"
            print(f"duecare is compiling its kernels; {later}.", file=sys.stderr)

    def on_end(self, happening: event.Event) -> None:
        """Numba requires this hook."""


event.register("numba:compile", _CompileNotice())
