"""Misses against ghosts as a sensor's score threshold moves. Each threshold is tracked and judged afresh."""

from collections.abc import Sequence

import numpy as np

from duecare.core.distribution import Distribution
from duecare.validation.judging.judge import Judge

COUNTS = ("frames", "miss", "ghost", "missed", "false_positive")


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
    covered = judge.drive.coverage[sensor]
    counts = np.zeros((len(grid), len(COUNTS)), int)
    danger = judge.dangerous & covered
    wanted = (judge.truth["in_scope"] & covered[judge.truth["step"]]).sum()
    for row, threshold in zip(counts, grid, strict=True):
        said, partner, judged = judge.verdicts(judge.detections(sensor, threshold))
        matched = np.count_nonzero(judged & (partner >= 0))
        row[:] = covered.sum(), (danger & ~said).sum(), (said & ~danger).sum(), wanted - matched, judged.sum() - matched
    return counts
