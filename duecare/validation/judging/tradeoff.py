"""Misses against ghosts as a sensor's score threshold moves. Each threshold is tracked and judged afresh."""

from collections.abc import Sequence

import numpy as np

from duecare.core.distribution import Distribution
from duecare.validation.judging.judge import Judge
from duecare.validation.statistics.errors import PAPER_KINDS, TARGET_KINDS

COUNTS = ("frames", "miss", "ghost", "any_miss", "any_ghost", "missed", "false_positive")


def score_grid(scores: Distribution, steps: int) -> list[float]:
    """Rising thresholds, of which the first keeps everything.

    They lie halfway between even steps and quantiles, since clutter crowds most scores into one end of the scale.
    """
    if not (steps and scores.count):
        return []
    low, high = scores.quantile(0.01), scores.quantile(0.99)
    middle = [(scores.quantile(share) + low + share * (high - low)) / 2 for share in np.arange(1, steps) / steps]
    return [scores.lowest, *sorted({rounded for value in middle if (rounded := float(f"{value:.3g}")) > scores.lowest})]


def count_tradeoff(judge: Judge, sensor: str, grid: Sequence[float]) -> np.ndarray:
    """The COUNTS of one drive at each threshold."""
    counts = np.zeros((len(grid), len(COUNTS)), int)
    for row, threshold in zip(counts, grid, strict=True):
        view = judge.view(sensor, threshold)
        wrong = [view.verdicts.wrong(error).sum() for error in (*PAPER_KINDS, *TARGET_KINDS)]
        matched = np.count_nonzero(view.judged & (view.partner >= 0))
        row[:] = view.verdicts.covered.sum(), *wrong, view.expected.sum() - matched, view.judged.sum() - matched
    return counts
