"""The only real test of the bound F c p²: fit c and p on some drives, and count the vote's errors on the others."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import GroupKFold

from duecare.sensing.vote import bound_factor
from duecare.validation.statistics.fusion import KINDS, critical
from duecare.validation.statistics.rates import CONFIDENCE, Rate, Timeline

_FOLDS = 5


def held_out_folds(frames: pd.DataFrame, sensors: Sequence[str], timeline: Timeline) -> list[dict[str, Any]] | None:
    """None with under three subsystems, which have no bound, or with a single drive."""
    factor = bound_factor(len(sensors))
    (groups, drives) = pd.factorize(frames["drive"])
    if factor is None or len(drives) < 2:
        return None
    singles = [critical(frames, [name]) for name in sensors]
    (fused, covered) = critical(frames, sensors)
    splitter = GroupKFold(min(_FOLDS, len(drives)))
    folds = []
    for _, rows in splitter.split(groups, groups=groups):
        held = np.zeros(len(frames), bool)
        held[rows] = True
        p, c = _fit(singles, ~held)
        bound = factor * c * p**2 if c and p else None
        observed = timeline.rate(fused["either"], covered & held)
        folds.append(
            {"drives": list(drives[np.unique(groups[rows])]), "frames": observed.frames, "p": p, "c": c, "bound": bound}
            | {"observed": observed.summary(), "outcome": _outcome(bound, observed, splitter.n_splits)}
        )
    return sorted(folds, key=lambda fold: fold["drives"])


def _fit(
    singles: list[tuple[dict[str, np.ndarray], np.ndarray]], used: np.ndarray
) -> tuple[float | None, float | None]:
    rates = []
    ratios = []
    for kind in KINDS:
        rates += [float(errors[kind][covered & used].mean()) for errors, covered in singles if (covered & used).any()]
        for (first, first_covered), (second, second_covered) in combinations(singles, 2):
            a, b = (errors[kind][first_covered & second_covered & used] for errors in (first, second))
            if (a & b).any():
                ratios.append(float((a & b).mean() / (a.mean() * b.mean())))
    return max(rates, default=None), max(ratios, default=None)


def _outcome(bound: float | None, observed: Rate, folds: int) -> str:
    if bound is None or observed.rate is None:
        return "untested"
    if bound >= 1:
        return "vacuous"
    if observed.rate <= bound:
        return "held"
    return "broken" if observed.lower(1 - (1 - CONFIDENCE) / folds) > bound else "exceeded within chance"
