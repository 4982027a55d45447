"""A table that grows part by part, and waits on disk."""

import pickle
import tempfile
import weakref
from collections.abc import Iterator

import pandas as pd

_IN_MEMORY = 1 << 20  # bytes
_ROWS_AT_ONCE = 20_000


class Spool:
    """Its file has no name, so nobody else writes to it, and it goes when the spool does."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        self._end = 0
        weakref.finalize(self, self._file.close)

    def append(self, part: pd.DataFrame) -> None:
        """An empty part is kept only as the first, for its columns."""
        if len(part) or not self._end:
            self._file.seek(self._end)
            pickle.dump(part, self._file, pickle.HIGHEST_PROTOCOL)
            self._end = self._file.tell()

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
            if rows >= _ROWS_AT_ONCE or place == self._end:
                yield pd.concat([part for part in waiting if len(part)] or waiting, ignore_index=True)
                waiting = []
                rows = 0

    def table(self) -> pd.DataFrame:
        """All of it, in memory."""
        return pd.concat(self.parts(), ignore_index=True)
