"""A shallow tree that names the conditions under which sensors fail together, checked on drives that it never saw."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import GroupKFold
from sklearn.tree import DecisionTreeClassifier

from duecare.validation.breakdown import conditions
from duecare.validation.fusion import critical
from duecare.validation.rates import Timeline

_LIFT = 2.0  # how many times the rate elsewhere is worth naming
_FEWEST_FAILURES = 5
_FOLDS = 5
_Feature = tuple[str, str | None]  # a name with a category, or with None for a number


def joint_failures(
    frames: pd.DataFrame, objects: pd.DataFrame, sensors: Sequence[str], timeline: Timeline, depth: int
) -> dict[str, Any]:
    """A joint failure is a frame in which two or more sensors err; with one sensor, any of its errors.

    The rules come from a tree on all drives. `held_out` counts, on each drive, what a tree without that drive flags.
    """
    verdicts = [critical(frames, [name]) for name in sensors]
    needed = min(2, len(sensors))
    failed = np.sum([errors["miss"] | errors["ghost"] for errors, _ in verdicts], axis=0) >= needed
    usable = np.sum([covered for _, covered in verdicts], axis=0) >= needed
    result = {"frames": int(usable.sum()), "failures": int(failed.sum()), "rules": [], "held_out": None}
    if failed.sum() < _FEWEST_FAILURES:
        return result | {"verdict": "too few failures"}
    features = _features(frames, objects)
    table, y = np.column_stack(list(features.values()))[usable], failed[usable]
    tree = _fit(table, y, depth)
    leaves, risky = tree.apply(table), _risky_leaves(tree, table, y)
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
    for train, test in GroupKFold(min(_FOLDS, drives.max() + 1)).split(table, y, drives):
        tree = _fit(table[train], y[train], depth)
        flagged[np.flatnonzero(usable)[test]] = np.isin(
            tree.apply(table[test]), _risky_leaves(tree, table[train], y[train])
        )
    inside, outside = timeline.rate(failed, flagged), timeline.rate(failed, usable & ~flagged)
    confirmed = inside.lower() > (outside.upper() or 1)
    held_out = {
        name: {"frames": rate.frames, "failures": rate.count, "rate": rate.rate}
        for name, rate in (("flagged", inside), ("other", outside))
    }
    return result | {"held_out": held_out, "verdict": "confirmed" if confirmed else "not confirmed"}


def _features(frames: pd.DataFrame, objects: pd.DataFrame) -> dict[_Feature, np.ndarray]:
    """Only the truth and the conditions: what the sensors said would give the answer away."""
    key = ["drive", "frame"]
    truth = objects.loc[objects["obstacle"].eq(True)].filter([*key, "x", "y", "range", "kind", "speed", "occluded"])
    truth = truth.drop_duplicates([*key, "x", "y"]).sort_values("range", kind="stable")
    truth["count"] = truth.groupby(key)["x"].transform("size")
    nearest = frames[key].merge(truth.drop_duplicates(key), on=key, how="left")
    columns = conditions(frames) | {
        "the ego's speed (m/s)": frames["speed"],
        "the number of objects": nearest["count"].fillna(0),
        "the nearest object's range (m)": nearest["range"],
        "the nearest object's speed along the lane (m/s)": nearest["speed"],
        "the nearest object's class": nearest["kind"].astype("string").fillna(""),
    }
    if "occluded" in nearest:
        columns["the nearest object's occlusion"] = pd.to_numeric(nearest["occluded"], errors="coerce")
    features: dict[_Feature, np.ndarray] = {}
    for name, column in columns.items():
        if pd.api.types.is_numeric_dtype(column):
            features[name, None] = column.to_numpy(float, na_value=np.nan)
        else:
            features |= {(name, value): (column == value).to_numpy(float) for value in sorted(set(column) - {""})}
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
    leaves, risky = tree.apply(table), []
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
    feature, cut, blank_left = tree.feature[node], tree.threshold[node], bool(tree.missing_go_to_left[node])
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
