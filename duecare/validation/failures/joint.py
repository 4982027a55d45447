"""A shallow tree that names the conditions under which sensors fail together, checked on drives that it never saw.

A decision tree of depth 3 looks for frames in which two or more subsystems err. It sees the condition columns, the
ego's speed, the number of true objects and the nearest one. A leaf is put in words if it fails at more than twice the
rate of the rest. The pattern is `confirmed` only if, on drives that such a tree never saw, the lower bound for the
frames that it flags exceeds the upper bound for the others. With one drive it is `unchecked`. In a long log the tree
sees a sample of up to 10,000 failing frames and 20,000 others, and its counts are scaled up.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from duecare.validation.failures.frame_sample import FrameSample
from duecare.validation.judging.levels import MOST_VALUES, OTHER, UNKNOWN, to_floats
from duecare.validation.schema import LargestTerm
from duecare.validation.settings import ValidationSettings
from duecare.validation.statistics.counts import Timeline
from duecare.validation.statistics.errors import Error
from duecare.validation.statistics.pairwise import terms
from duecare.validation.statistics.rates import Pace
from duecare.validation.statistics.sums import FrameSums

if TYPE_CHECKING:
    from sklearn.tree import DecisionTreeClassifier

_LIFT = 2.0  # how many times the rate elsewhere is worth naming
_FEWEST_FAILURES = 5
_FOLDS = 5
_Feature = tuple[str, str | None]  # a name with a category, or with None for a number


def joint_failures(sample: FrameSample, pace: Pace, settings: ValidationSettings) -> dict[str, Any]:
    """The rules come from a tree on all drives. `held_out` counts, on each drive, what a tree without that drive flags.

    In a long log the tree sees a sample, and its counts are scaled up from that.
    """
    result = {"frames": sample.frames, "failures": sample.failures, "rules": [], "held_out": None}
    if sample.failures < _FEWEST_FAILURES:
        return result | {"verdict": "too few failures"}
    frames = sample.table()
    features = _features(frames)
    every = _Cases(np.column_stack(list(features.values())), frames["failed"].to_numpy(), frames["weight"].to_numpy())
    depth = settings.failures.tree_depth
    tree = _fit(every, depth)
    leaves = tree.apply(every.table)
    risky = _risky_leaves(tree, every)
    rules = [
        {"when": _words(limits, features), **every.among(leaves == leaf).counts()}
        for leaf, limits in _paths(tree.tree_, 0, {})
        if leaf in risky
    ]
    result["rules"] = sorted(rules, key=lambda rule: -rule["failures"])
    drives = pd.factorize(frames["drive"])[0]
    if not rules or not drives.any():
        return result | {"verdict": "unchecked" if rules else "no pattern"}

    from sklearn.model_selection import GroupKFold

    flagged = np.zeros(len(frames), bool)
    for train, test in GroupKFold(min(_FOLDS, drives.max() + 1)).split(every.table, every.failed, drives):
        tree = _fit(every.among(train), depth)
        flagged[test] = np.isin(tree.apply(every.table[test]), _risky_leaves(tree, every.among(train)))
    # In a sample, each frame stands for the time up to the next.
    duration = frames["duration"].to_numpy() * every.weight
    timeline = Timeline(frames["time"].to_numpy(), duration, settings.burst_gap, drives)
    inside, outside = (pace.rate(timeline.count(every.failed, among)) for among in (flagged, ~flagged))
    held_out = {"flagged": every.among(flagged).counts(), "other": every.among(~flagged).counts()}
    confirmed = inside.lower() > (outside.upper() or 1)
    return result | {"held_out": held_out, "verdict": "confirmed" if confirmed else "not confirmed"}


def largest_term(sums: FrameSums, sample: FrameSample) -> LargestTerm | None:
    """What makes the pairwise bound large. None if there is no such bound, or if no two sensors erred together."""
    if len(sums.sensors) < 3:
        return None
    sizes = {(pair, kind): weight * sums.pairs[pair][kind].both.count for pair, kind, weight in terms(sums)}
    (first, second), kind = term = max(sizes, key=sizes.__getitem__)
    if not sizes[term]:
        return None
    share = sizes[term] / (sum(sizes.values()) + sums.thinly_covered.count)
    frames = sample.table()
    both = (frames[f"{kind}.{first}"] & frames[f"{kind}.{second}"]).to_numpy()
    when, errors_then, frames_then = _main_condition(frames, both) or (None, None, None)
    word = "miss" if kind == Error.ANY_MISS else "ghost"
    sentence = (
        f"{first} and {second} {'missing' if word == 'miss' else 'seeing ghosts'} together make {share:.0%} of it"
    )
    if when:
        sentence += f", and {errors_then:.0%} of that comes when {when}, which is {frames_then:.0%} of the frames"
    return {
        "sensors": [first, second],
        "kind": word,
        "share": share,
        "when": when,
        "errors_then": errors_then,
        "frames_then": frames_then,
        "sentence": f"{sentence}." if when else f"{sentence}, under no one condition.",
    }


def _main_condition(frames: pd.DataFrame, failed: np.ndarray) -> tuple[str, float, float] | None:
    """The one split that best sets these failures apart: in words, with its share of them and of the frames."""
    if failed.sum() < _FEWEST_FAILURES:
        return None
    features = _features(frames)
    every = _Cases(np.column_stack(list(features.values())), failed, frames["weight"].to_numpy())
    tree = _fit(every, 1)
    for leaf in _risky_leaves(tree, every):
        inside = every.among(tree.apply(every.table) == leaf)
        errors = (inside.weight @ inside.failed) / (every.weight @ failed)
        return _words(dict(_paths(tree.tree_, 0, {}))[leaf], features), errors, inside.weight.sum() / every.weight.sum()
    return None


class _Cases(NamedTuple):
    table: np.ndarray  # (frames, features)
    failed: np.ndarray
    weight: np.ndarray

    def among(self, rows: np.ndarray) -> "_Cases":
        return _Cases(self.table[rows], self.failed[rows], self.weight[rows])

    @property
    def share(self) -> float:
        return float(np.average(self.failed, weights=self.weight))

    def counts(self) -> dict[str, Any]:
        rate = self.share if len(self.failed) else None
        return {"frames": round(self.weight.sum()), "failures": round(self.weight @ self.failed), "rate": rate}


def _typed(texts: pd.Series) -> pd.Series:
    """A condition as numbers if it holds nothing else, or else as text with the rarest values pooled."""
    numbers = to_floats(texts.to_numpy(object))
    if not np.isnan(numbers).all() and (np.isfinite(numbers) | (texts == "")).all():
        return pd.Series(numbers)
    words = texts.mask(texts == "", UNKNOWN).astype("string")
    return words.where(words.isin(words.value_counts().index[:MOST_VALUES]), OTHER)


def _features(frames: pd.DataFrame) -> dict[_Feature, np.ndarray]:
    """Only the truth and the conditions: what the sensors said would give the answer away."""
    conditions = frames.filter(regex=r"^condition\.").items()
    columns = {str(name).removeprefix("condition."): _typed(texts) for name, texts in conditions} | {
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


def _fit(cases: _Cases, depth: int) -> "DecisionTreeClassifier":
    from sklearn.tree import DecisionTreeClassifier  # it starts slowly, and many logs have too few failures for it

    share = cases.share
    # A split must earn a fiftieth of the entropy, or noise would be put in words.
    entropy = -(share * np.log2(share) + (1 - share) * np.log2(1 - share)) if 0 < share < 1 else 1.0
    tree = DecisionTreeClassifier(
        criterion="entropy",
        max_depth=depth,
        min_samples_leaf=max(10, len(cases.failed) // 100),
        min_impurity_decrease=entropy / 50,
        random_state=0,
    )
    return tree.fit(*cases)


def _risky_leaves(tree: "DecisionTreeClassifier", cases: _Cases) -> list[int]:
    leaves = tree.apply(cases.table)
    risky = []
    for leaf in np.unique(leaves):
        own = leaves == leaf
        if not own.all() and cases.among(own).share > _LIFT * cases.among(~own).share:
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
