"""Independent pieces of work, done in this process, on this machine's cores or on a Ray cluster.

Results come in the order of the pieces, so what is made of them does not depend on who did the work.
"""

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeVar

from duecare.core.errors import InputError
from duecare.core.inputs import Hashes, noted_inputs, noting_inputs
from duecare.core.progress import hide_progress

T = TypeVar("T")
R = TypeVar("R")
Spreader = Callable[[Callable[[Any], Any], Sequence[Any]], Iterator[Any]]

_AHEAD = 3  # pieces per worker that may be under way or waiting to be taken
_spreader: ContextVar[Spreader] = ContextVar("spreader", default=map)
_inherited: Callable[[Any], Any]  # a forked worker's function


def spread(work: Callable[[T], R], pieces: Sequence[T]) -> Iterator[R]:
    """`map(work, pieces)`, by the workers in use. `work` may be a closure, but changes that it makes are lost."""
    if (inputs := noted_inputs()) is None:
        yield from _spreader.get()(work, pieces)
        return
    for result, read in _spreader.get()(partial(_with_inputs, inputs, work), pieces):
        inputs.update(read)
        yield result


def _with_inputs(known: Hashes, work: Callable[[T], R], piece: T) -> tuple[R, Mapping[str, str]]:
    """A piece may write a report of its own, so it knows what was read before. It hands back only what it read."""
    with noting_inputs(known) as read:
        return work(piece), read.maps[0]


@contextmanager
def use_workers(count: int | None = None, ray: str | None = None) -> Iterator[None]:
    """`count` is by default one per core. `ray` is `local` or the address of a cluster."""
    if ray is not None:
        from duecare.core.parallel.cluster import connected

        with connected(ray, count) as on_cluster, _using(on_cluster):
            yield
    else:  # elsewhere than on Linux, a fork can hang in the system's own libraries
        count = count or len(os.sched_getaffinity(0)) if sys.platform == "linux" else 1
        with _using(partial(_on_cores, count)):
            yield


@contextmanager
def _using(spreader: Spreader) -> Iterator[None]:
    token = _spreader.set(spreader)
    try:
        yield
    finally:
        _spreader.reset(token)


def in_order(submit: Callable[[T], Callable[[], R]], pieces: Sequence[T], workers: Callable[[], int]) -> Iterator[R]:
    """`submit` starts a piece and returns what waits for it. Few are started ahead, so that memory stays flat."""
    waiting: deque[Callable[[], R]] = deque()
    for piece in pieces:
        waiting.append(submit(piece))
        while len(waiting) >= _AHEAD * workers():
            yield waiting.popleft()()
    while waiting:
        yield waiting.popleft()()


def _on_cores(count: int, work: Callable[[T], R], pieces: Sequence[T]) -> Generator[R, None, None]:
    """A fork starts at once, with the kernels that are already loaded."""
    count = min(count, len(pieces))
    if count < 2:
        yield from map(work, pieces)
        return
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(count, multiprocessing.get_context("fork"), _begin, (work,)) as pool:
        try:
            yield from in_order(lambda piece: pool.submit(_do, piece).result, pieces, lambda: count)
        except BrokenProcessPool:
            raise InputError("a worker was killed, perhaps for want of memory; use fewer", field="--workers") from None
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.kill()
            raise


def _begin(work: Callable[[T], R]) -> None:
    global _inherited
    _inherited = work
    gc.freeze()  # a collection would copy every page that it shares with its parent
    _spreader.set(map)
    hide_progress()
    os.environ["OMP_NUM_THREADS"] = "1"
    if torch := sys.modules.get("torch"):
        torch.set_num_threads(1)  # its pool of threads does not survive a fork
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _do(piece: object) -> Any:
    return _inherited(piece)
