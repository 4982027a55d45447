"""The files that a command has read, with their hashes, for its report. Ambient, since they are opened deep inside."""

import hashlib
from collections import ChainMap
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import lru_cache
from pathlib import Path

Hashes = ChainMap[str, str]  # the first map holds what the innermost block read
_hashes: ContextVar[Hashes | None] = ContextVar("input hashes", default=None)


@contextmanager
def noting_inputs(known: Hashes | None = None) -> Iterator[Hashes]:
    """Collects the SHA-256 of each file that this block reads, by path, beside those already `known`."""
    hashes = Hashes() if known is None else known.new_child()
    token = _hashes.set(hashes)
    try:
        yield hashes
    finally:
        _hashes.reset(token)


def noted_inputs() -> Hashes | None:
    """None unless somebody is collecting them."""
    return _hashes.get()


def note_input(path: Path) -> None:
    """Add a file that is about to be read to those being collected, if any are."""
    if (hashes := _hashes.get()) is not None and path.is_file():  # a pipe can be read only once
        with suppress(OSError):  # the reader is about to say what is wrong
            status = path.stat()
            hashes[str(path)] = _sha256(path.absolute(), (status.st_ino, status.st_size, status.st_mtime_ns))


@lru_cache(maxsize=1024)
def _sha256(path: Path, stamp: tuple[int, ...]) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
