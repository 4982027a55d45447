"""The driving score over many episodes. Tasks that could not be driven count as 0."""

from typing import Any

import numpy as np
import pandas as pd

from duecare.evaluation.intervals import Estimate, mean, proportion, values_and_intervals
from duecare.evaluation.scoring.metrics import Metrics

_MEANS = ("progress", "speed_limit")


def score_estimate(episodes: pd.DataFrame, left_out: int) -> Estimate:
    return _mean_share(np.append(episodes["score"], np.zeros(left_out)))


def metric_estimates(episodes: pd.DataFrame) -> dict[str, Any]:
    """Means for `progress` and `speed_limit`, and for the rest the share of episodes with the whole mark."""
    return values_and_intervals(
        {
            name: _mean_share(episodes[name].to_numpy())
            if name in _MEANS
            else proportion(int((episodes[name] == 1).sum()), len(episodes))
            for name in Metrics._fields
        }
    )


def _mean_share(shares: np.ndarray) -> Estimate:
    value, interval = mean(shares)
    return Estimate(value, interval and (max(interval[0], 0.0), min(interval[1], 1.0)))
