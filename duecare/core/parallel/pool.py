"""Worker processes on this machine. On Linux they are forked, and elsewhere spawned."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from types import ModuleType
from typing import Any

from duecare.core.errors import InputError
from duecare.core.progress import hide_progress
from duecare.core.terminal import hide_library_warnings, tolerate_any_encoding

_SWITCH = "DUECARE_START_METHOD"
_MOST_ON_WINDOWS = 61  # it cannot wait for more processes at once


def start_method() -> str:
    """Elsewhere than on Linux, a fork is missing or can hang in the system's own libraries."""
    offered = ("fork", "spawn") if sys.platform == "linux" else ("spawn",)
    usual = "spawn" if multiprocessing.get_start_method(allow_none=True) == "spawn" else offered[0]
    method = os.environ.get(_SWITCH) or usual
    if method not in offered:
        raise InputError(f"expected {' or '.join(offered)}, got {method!r}", field=_SWITCH)
    return method


def worker_count(asked: int | None) -> int:
    """By default one for each core that this process may use."""
    count = asked or (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)
    return min(count, _MOST_ON_WINDOWS) if sys.platform == "win32" else count


class Pool:
    """At most `count` workers. Each calls `begin` first."""

    def __init__(self, method: str, count: int, begin: Callable[[], object] | None = None) -> None:
        self.ended = False
        self._spawns = method == "spawn"
        self._workers: set[multiprocessing.process.BaseProcess] = set()
        self._executor = ProcessPoolExecutor(count, multiprocessing.get_context(method), _begin, (self._spawns, begin))

    def submit(self, function: Callable[..., Any], *args: object) -> Future:
        """Workers start in here, as they are needed."""
        others = set(multiprocessing.active_children())
        main = sys.modules["__main__"]
        if self._spawns:  # or else each would run the user's script again, unless that has `if __name__ == ...`
            sys.modules["__main__"] = ModuleType("__main__")
        try:
            return self._executor.submit(function, *args)
        finally:
            sys.modules["__main__"] = main
            self._workers |= set(multiprocessing.active_children()) - others

    @contextmanager
    def killed_on_failure(self) -> Iterator[None]:
        """If the block fails or is interrupted, nobody waits for the pieces that are under way."""
        try:
            yield
        except BaseException as error:
            for worker in self._workers:
                worker.kill()
            self.end()
            if isinstance(error, BrokenProcessPool):
                problem = "a worker was killed, perhaps for want of memory; use fewer"
                raise InputError(problem, field="--workers") from None
            raise

    def end(self) -> None:
        self.ended = True
        self._executor.shutdown()


def _begin(spawned: bool, begin: Callable[[], object] | None) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    gc.freeze()  # a collection would copy every page that a fork shares with its parent
    hide_progress()
    if spawned:
        tolerate_any_encoding()
        hide_library_warnings()
    os.environ["OMP_NUM_THREADS"] = "1"
    if torch := sys.modules.get("torch"):
        torch.set_num_threads(1)  # its pool of threads does not survive a fork
    threading.Thread(target=_end_with_parent, daemon=True).start()
    if begin:
        begin()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
