"""A table that grows part by part, and waits on disk."""

import pickle
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

_IN_MEMORY = 1 << 20  # bytes
_ROWS_AT_ONCE = 4000
_PARTS_AT_ONCE = 50  # even an empty one takes memory


class Spool:
    """Its file has no name, so nobody else writes to it, and it goes when the spool does."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        self._end = 0
        self._backed_up = 0
        self.rows = 0
        weakref.finalize(self, self._file.close)

    @classmethod
    def restored(cls, path: Path, size: int, rows: int) -> "Spool":
        """The spool as it was when `back_up` returned `size`. Only for a file that this user's own run wrote."""
        spool = cls()
        with path.open("rb+") as file:
            if path.stat().st_size < size:
                raise EOFError(path)
            file.truncate(size)
            shutil.copyfileobj(file, spool._file)
        spool._end = spool._backed_up = size
        spool.rows = rows
        return spool

    def back_up(self, path: Path) -> int:
        """Append to `path` what it lacks. Returns the size in bytes."""
        self._file.seek(self._backed_up)
        with path.open("ab") as file:
            shutil.copyfileobj(self._file, file)
        self._backed_up = self._end
        return self._end

    def append(self, part: pd.DataFrame) -> None:
        """An empty part is kept only as the first, for its columns."""
        if len(part) or not self._end:
            self._file.seek(self._end)
            pickle.dump(part, self._file, pickle.HIGHEST_PROTOCOL)
            self._end = self._file.tell()
            self.rows += len(part)

    def parts(self) -> Iterator[pd.DataFrame]:
        """In order, with small ones joined. There is always a first."""
        waiting: list[pd.DataFrame] = []
        rows = 0
        place = 0
        while place < self._end:
            self._file.seek(place)
            waiting.append(pickle.load(self._file))
            place = self._file.tell()
            rows += len(waiting[-1])
            if rows >= _ROWS_AT_ONCE or len(waiting) >= _PARTS_AT_ONCE or place == self._end:
                yield pd.concat([part for part in waiting if len(part)] or waiting, ignore_index=True)
                waiting = []
                rows = 0

    def table(self) -> pd.DataFrame:
        """All of it, in memory."""
        return pd.concat(self.parts(), ignore_index=True)
