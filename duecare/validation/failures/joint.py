"""A shallow tree that names the conditions under which sensors fail together, checked on drives that it never saw."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import GroupKFold
from sklearn.tree import DecisionTreeClassifier

from duecare.core.parallel.workers import spread
from duecare.validation.failures.breakdown import conditions
from duecare.validation.statistics.fusion import critical
from duecare.validation.statistics.rates import Timeline

_LIFT = 2.0  # how many times the rate elsewhere is worth naming
_FEWEST_FAILURES = 5
_FOLDS = 5
_Feature = tuple[str, str | None]  # a name with a category, or with None for a number


def joint_failures(frames: pd.DataFrame, sensors: Sequence[str], timeline: Timeline, depth: int) -> dict[str, Any]:
    """A joint failure is a frame in which two or more sensors err; with one sensor, any of its errors.

    The rules come from a tree on all drives. `held_out` counts, on each drive, what a tree without that drive flags.
    """
    verdicts = [critical(frames, [name]) for name in sensors]
    needed = min(2, len(sensors))
    failed = np.sum([errors["either"] for errors, _ in verdicts], axis=0) >= needed
    usable = np.sum([covered for _, covered in verdicts], axis=0) >= needed
    result = {"frames": int(usable.sum()), "failures": int(failed.sum()), "rules": [], "held_out": None}
    if failed.sum() < _FEWEST_FAILURES:
        return result | {"verdict": "too few failures"}
    features = _features(frames)
    table = np.column_stack([values[usable] for values in features.values()])
    y = failed[usable]
    tree = _fit(table, y, depth)
    leaves = tree.apply(table)
    risky = _risky_leaves(tree, table, y)
    rules: list[dict[str, Any]] = [
        {"when": _words(limits, features), "frames": int(own.sum()), "failures": int(y[own].sum())}
        for leaf, limits in _paths(tree.tree_, 0, {})
        if leaf in risky and (own := leaves == leaf).any()
    ]
    result["rules"] = sorted(rules, key=lambda rule: -rule["failures"])
    drives = pd.factorize(frames["drive"][usable])[0]
    if not rules or not drives.any():
        return result | {"verdict": "unchecked" if rules else "no pattern"}
    flagged = np.zeros(len(frames), bool)
    fold = np.zeros(len(y), np.int8)
    for number, (_, test) in enumerate(GroupKFold(min(_FOLDS, drives.max() + 1)).split(table, y, drives)):
        fold[test] = number

    def flag(number: int) -> np.ndarray:
        train = table[fold != number], y[fold != number]
        tree = _fit(*train, depth)
        return np.isin(tree.apply(table[fold == number]), _risky_leaves(tree, *train))

    for number, flags in enumerate(spread(flag, range(fold.max() + 1))):
        flagged[np.flatnonzero(usable)[fold == number]] = flags
    inside = timeline.rate(failed, flagged)
    outside = timeline.rate(failed, usable & ~flagged)
    confirmed = inside.lower() > (outside.upper() or 1)
    held_out = {
        name: {"frames": rate.frames, "failures": rate.count, "rate": rate.rate}
        for name, rate in (("flagged", inside), ("other", outside))
    }
    return result | {"held_out": held_out, "verdict": "confirmed" if confirmed else "not confirmed"}


def _features(frames: pd.DataFrame) -> dict[_Feature, np.ndarray]:
    """Only the truth and the conditions: what the sensors said would give the answer away."""
    columns = conditions(frames) | {
        "the ego's speed (m/s)": frames["speed"],
        "the number of objects": frames["obstacles"],
        "the nearest object's range (m)": frames["nearest.range"],
        "the nearest object's speed along the lane (m/s)": frames["nearest.speed"],
        "the nearest object's class": frames["nearest.kind"],
    }
    if frames["nearest.occluded"].notna().any():
        columns["the nearest object's occlusion"] = frames["nearest.occluded"]
    features: dict[_Feature, np.ndarray] = {}
    for name, column in columns.items():
        if pd.api.types.is_numeric_dtype(column):
            features[name, None] = column.to_numpy(np.float32, na_value=np.nan)
        else:
            features |= {(name, value): (column == value).to_numpy(bool) for value in sorted({*column.unique()} - {""})}
    return features


def _fit(table: np.ndarray, failed: np.ndarray, depth: int) -> DecisionTreeClassifier:
    share = failed.mean()
    # A split must earn a fiftieth of the entropy, or noise would be put in words.
    entropy = -(share * np.log2(share) + (1 - share) * np.log2(1 - share)) if 0 < share < 1 else 1.0
    tree = DecisionTreeClassifier(
        criterion="entropy",
        max_depth=depth,
        min_samples_leaf=max(10, len(failed) // 100),
        min_impurity_decrease=entropy / 50,
        random_state=0,
    )
    return tree.fit(table, failed)


def _risky_leaves(tree: DecisionTreeClassifier, table: np.ndarray, failed: np.ndarray) -> list[int]:
    leaves = tree.apply(table)
    risky = []
    for leaf in np.unique(leaves):
        own = leaves == leaf
        if not own.all() and failed[own].mean() > _LIFT * failed[~own].mean():
            risky.append(int(leaf))
    return risky


_Limits = dict[int, tuple[float, float, bool]]  # per feature: above, at most, and whether a blank passes


def _paths(tree: Any, node: int, limits: _Limits) -> Iterator[tuple[int, _Limits]]:
    if tree.children_left[node] < 0:
        yield node, limits
        return
    feature = tree.feature[node]
    cut = tree.threshold[node]
    blank_left = bool(tree.missing_go_to_left[node])
    low, high, blank = limits.get(feature, (-np.inf, np.inf, True))
    yield from _paths(tree, tree.children_left[node], limits | {feature: (low, min(cut, high), blank and blank_left)})
    yield from _paths(tree, tree.children_right[node], limits | {feature: (cut, high, blank and not blank_left)})


def _words(limits: _Limits, features: dict[_Feature, np.ndarray]) -> str:
    clauses = []
    for feature, (low, high, blank) in limits.items():
        (name, category), values = list(features.items())[feature]
        if category is not None:
            clauses.append(f"{name} is {'' if low > 0 else 'not '}{category}")
        elif low == np.inf:
            clauses.append(f"{name} is not given")
        else:
            ends = [f"{word} {end:.3g}" for word, end in (("above", low), ("at most", high)) if np.isfinite(end)]
            or_blank = " or not given" if blank and np.isnan(values).any() else ""
            clauses.append(f"{name} is {' and '.join(ends) or 'given'}{or_blank}")
    return ", and ".join(clauses)
