"""Each part tried score thresholds that suit its own scores."""

from collections.abc import Sequence

import numpy as np


def join_grids(grids: Sequence[list[float]]) -> list[float]:
    """Thresholds that every part's grid reaches. There are none if a part has no scores."""
    if not all(grids):
        return []
    if all(grid == grids[0] for grid in grids):
        return grids[0]
    lowest = min(grid[0] for grid in grids)
    highest = min(grid[-1] for grid in grids)
    tried = [threshold for grid in grids for threshold in grid[1:] if threshold <= highest]
    shares = np.linspace(0, 1, max(map(len, grids)) - 1)
    return sorted({lowest, *(np.quantile(tried, shares, method="nearest").tolist() if tried else ())})


def regridded(counts: np.ndarray, own: list[float], grid: list[float]) -> np.ndarray:
    """A part's counts at its `own` thresholds, interpolated. Below the first, all is kept just as at the first."""
    if not grid:
        return counts[:0]
    return np.column_stack([np.interp(grid, own, column) for column in counts.T]).round().astype(int)
