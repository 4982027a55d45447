"""A disk cache for compiled code that cannot go stale.

Numba checks only a function's own file, so it would keep serving old code after a callee or a constant in another
file changed. Each module's cache folder is therefore named after a hash of every duecare source that it imports.
"""

import hashlib
import os
import re
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import Any, Self

import numba
from filelock import FileLock
from numba.core import event
from numba.core.caching import UserProvidedCacheLocator

from duecare.core.jit.mode import MODE, Mode

_config: Any = numba.config
_ROOT = Path(__file__).parents[3]
_IMPORT = re.compile(r"^from (duecare[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_IMPORTED_IF_TUNED = "duecare.core.jit.linking"  # inside a function, where _IMPORT does not look


@contextmanager
def cached_by_source_hash() -> Iterator[bool]:
    """Functions that are decorated in this block use our cache folders. Yields whether those can be written."""
    users_locators = _config.CACHE_LOCATOR_CLASSES
    _config.CACHE_LOCATOR_CLASSES = f"{__name__}._Locator"
    try:
        yield cache_home() is not None
    finally:
        _config.CACHE_LOCATOR_CLASSES = users_locators


@cache
def cache_home() -> Path | None:
    """None if it cannot be written. A folder that others share is no way out, since the cache holds code."""
    home = Path(_config.CACHE_DIR or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "duecare")
    try:
        home.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    return home if os.access(home, os.W_OK) else None


def cache_folder(module: str) -> str:
    """Where the module's kernels are kept. Where the package is installed does not matter, so copies share them."""
    return f"{cache_home()}/{MODE}-{source_hash(module)}"


@cache
def source_hash(module: str, root: Path = _ROOT) -> str:
    """A hash of the module's source and of every duecare module that it imports, however indirectly."""
    sources: dict[str, str] = {}
    pending = [module, _IMPORTED_IF_TUNED]
    while pending:
        name = pending.pop()
        if name not in sources:
            sources[name] = _source(name, root)
            pending += _imports(sources[name])
    return hashlib.sha256("".join(sources[name] for name in sorted(sources)).encode()).hexdigest()[:16]


@cache
def _imports(source: str) -> list[str]:
    """The names of the duecare modules that it may import."""
    found = []
    for parent, names in _IMPORT.findall(source):
        found += [parent, *(f"{parent}.{child}" for child in re.findall(r"\w+", names))]
    return found


@cache
def _source(module: str, root: Path) -> str:
    path = os.path.join(root, *module.split("."))
    found = [file for file in (f"{path}.py", os.path.join(path, "__init__.py")) if os.path.isfile(file)]
    return Path(found[0]).read_text(encoding="utf-8") if found else ""


class _Locator(UserProvidedCacheLocator):
    def __init__(self, function: Callable[..., object], file: str) -> None:
        super().__init__(function, file)
        self.module = function.__module__

    @classmethod
    def from_function(cls, function: Callable[..., object], file: str) -> Self:
        return cls(function, file)

    def get_cache_path(self) -> str:
        return cache_folder(self.module)

    def get_source_stamp(self) -> str:
        return source_hash(self.module)


class _OneWriter(event.Listener, threading.local):
    """Two processes that wrote at once could mix up a kernel's entries. In tuned mode, linking.py sees to this.

    Numba saves a kernel after its compile event has ended, so the file lock is held until Numba frees its own.
    """

    def __init__(self) -> None:
        self.depth = 0  # of Numba's own lock, which nests
        self.held: ExitStack | None = None

    def on_start(self, happening: event.Event) -> None:
        if happening.kind == "numba:compiler_lock":
            self.depth += 1
        elif not self.held and happening.data["dispatcher"].py_func.__module__.startswith("duecare.") and cache_home():
            self.held = ExitStack()
            self.held.enter_context(FileLock(f"{cache_home()}/plain.lock"))

    def on_end(self, happening: event.Event) -> None:
        if happening.kind == "numba:compiler_lock":
            self.depth -= 1
        if self.held and self.depth <= 0:
            self.held.close()
            self.held = None


if MODE is Mode.PLAIN:
    _writer = _OneWriter()
    event.register("numba:compiler_lock", _writer)
    event.register("numba:compile", _writer)
