"""Workers that start afresh, as on Windows and macOS. They inherit nothing, so the work is pickled for them."""

import os
import pickle
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, TypeVar

import cloudpickle

from duecare.core.parallel.pool import Pool
from duecare.core.parallel.workers import Spreader, in_order
from duecare.core.reading import file_settings, using_file_settings

T = TypeVar("T")
R = TypeVar("R")


@contextmanager
def spawned(count: int) -> Iterator[Spreader]:
    """The same workers serve the whole block, since each takes seconds to import its libraries."""
    workers = _Workers(count)
    try:
        yield workers.map
    finally:
        if workers.pool:
            workers.pool.end()


class _UnsentError(Exception):
    """The work holds something that cannot be pickled, or that a worker cannot import."""


class _Workers:
    def __init__(self, count: int) -> None:
        self.pool: Pool | None = None
        self._count = count

    def map(self, work: Callable[[T], R], pieces: Sequence[T]) -> Iterator[R]:
        done = 0
        if min(self._count, len(pieces)) > 1:
            try:
                for result in self._in_workers(work, pieces):
                    yield result
                    done += 1
            except _UnsentError as error:
                print(f"warning: this runs on one core, since workers cannot be handed it: {error}", file=sys.stderr)
        yield from map(work, pieces[done:])

    def _in_workers(self, work: Callable[[T], R], pieces: Sequence[T]) -> Iterator[R]:
        """The work goes by way of a file, so that each worker reads it once and not with every piece."""
        try:
            packed = cloudpickle.dumps((file_settings(), work))
        except Exception as error:
            raise _UnsentError(error) from None
        if self.pool is None or self.pool.ended:
            self.pool = Pool("spawn", self._count)
        pool = self.pool
        with tempfile.TemporaryDirectory(prefix="duecare-", ignore_cleanup_errors=True) as folder:
            file = Path(folder, uuid.uuid4().hex)
            file.write_bytes(packed)
            del packed
            submit = partial(pool.submit, _do, file, os.getcwd(), sys.path)
            with pool.killed_on_failure():
                yield from in_order(lambda piece: submit(piece).result, pieces, lambda: self._count)


def _do(file: Path, folder: str, import_path: list[str], piece: object) -> Any:
    os.chdir(folder)
    sys.path[:] = import_path  # a user's policy may have added to it since this worker began
    settings, work = _unpacked(file)
    with using_file_settings(settings):
        return work(piece)


@lru_cache(maxsize=1)
def _unpacked(file: Path) -> Any:
    try:
        return pickle.loads(file.read_bytes())
    except Exception as error:
        raise _UnsentError(str(error)) from None
