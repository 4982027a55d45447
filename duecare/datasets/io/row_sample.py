"""An even sample of a table that comes in chunks, so that its start does not speak for the whole."""

from collections.abc import Collection

import numpy as np
import pandas as pd

_MOST = 50_000


class RowSample:
    """Of these columns. A short table is kept whole, and the same table always gives the same sample."""

    def __init__(self, columns: Collection[str]) -> None:
        self._columns = list(columns)
        self._random = np.random.default_rng(0)
        self._share = 1.0
        self.rows = pd.DataFrame()

    def add(self, chunk: pd.DataFrame) -> None:
        """Takes its share of the next rows."""
        taken = self._thinned(chunk.filter(self._columns), self._share)
        self.rows = pd.concat([self.rows, taken], ignore_index=True) if len(self.rows) else taken
        if len(self.rows) > _MOST:
            kept = _MOST / len(self.rows)
            self.rows = self._thinned(self.rows, kept)
            self._share *= kept

    def _thinned(self, rows: pd.DataFrame, share: float) -> pd.DataFrame:
        return rows[self._random.random(len(rows)) < share]
