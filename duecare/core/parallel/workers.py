"""Independent pieces of work, done in this process, on this machine's cores or on a Ray cluster.

Results come in the order of the pieces, so what is made of them does not depend on who did the work.
"""

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeVar

from duecare.core.inputs import Hashes, noted_inputs, noting_inputs
from duecare.core.parallel.pool import Pool, start_method, worker_count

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
    elif start_method() == "spawn":
        from duecare.core.parallel.spawned import spawned

        with spawned(worker_count(count)) as on_cores, _using(on_cores):
            yield
    else:
        with _using(partial(_forked, worker_count(count))):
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


def _forked(count: int, work: Callable[[T], R], pieces: Sequence[T]) -> Iterator[R]:
    """A fork starts at once, with the kernels that are already loaded."""
    count = min(count, len(pieces))
    if count < 2:
        yield from map(work, pieces)
        return
    pool = Pool("fork", count, partial(_inherit, work))
    with pool.killed_on_failure():
        yield from in_order(lambda piece: pool.submit(_do_inherited, piece).result, pieces, lambda: count)
    pool.end()


def _inherit(work: Callable[[T], R]) -> None:
    global _inherited
    _inherited = work
    _spreader.set(map)


def _do_inherited(piece: object) -> Any:
    return _inherited(piece)
