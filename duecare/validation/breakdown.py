"""One sensor's error rates by range, class, occlusion and the log's conditions."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from duecare.validation.fusion import critical
from duecare.validation.rates import Timeline

_RANGE_EDGES = (0, 10, 20, 30, 50, 75, 100, 150, np.inf)
_MOST_VALUES = 12
_UNKNOWN = "(not given)"


def by_object(objects: pd.DataFrame) -> dict[str, list[dict[str, Any]]]:
    """A false positive goes by its own range and class, and has no occlusion."""
    false = objects["outcome"] == "false_positive"
    names = [f"{low}–{high} m" for low, high in pairwise(_RANGE_EDGES[:-1])]
    distance = objects["range"].where(~false, objects["seen.range"])
    groups = {
        "range": pd.cut(distance, _RANGE_EDGES, right=False, labels=[*names, f"{_RANGE_EDGES[-2]} m or more"]),
        "class": objects["kind"].where(~false, objects["seen.kind"]).replace("", _UNKNOWN),
    }
    if "occluded" in objects and objects["occluded"].replace("", np.nan).notna().any():
        groups["occlusion"] = _levels(objects["occluded"][~false]).reindex(objects.index)
    outcomes = objects[["outcome", "error.lateral", "error.longitudinal"]]
    return {
        name: [_object_rates(str(value), rows) for value, rows in outcomes.groupby(group, observed=True)]
        for name, group in groups.items()
    }


def _object_rates(value: str, rows: pd.DataFrame) -> dict[str, Any]:
    matched, missed, false = (int((rows["outcome"] == o).sum()) for o in ("matched", "missed", "false_positive"))
    return {
        "value": value,
        "objects": matched + missed,
        "missed": missed,
        "missed_rate": missed / (matched + missed) if matched + missed else None,
        "false_positive": false,
        "false_positive_rate": false / (matched + false) if matched + false else None,
        "lateral": rows["error.lateral"].abs().median() if matched else None,
        "longitudinal": rows["error.longitudinal"].abs().median() if matched else None,
    }


def by_condition(frames: pd.DataFrame, sensor: str, timeline: Timeline) -> dict[str, list[dict[str, Any]]]:
    errors, covered = critical(frames, [sensor])
    result = {}
    for name, column in conditions(frames).items():
        levels, rows = _levels(column), []
        for value in levels.cat.categories:
            among = covered & (levels == value).to_numpy()
            if among.any():
                counts = {"frames": int(among.sum()), "dangerous_frames": int(frames["dangerous"][among].sum())}
                rates = {kind: timeline.rate(wrong, among).summary() for kind, wrong in errors.items()}
                rows.append({"value": value} | counts | rates)
        result[name] = rows
    return result


def conditions(frames: pd.DataFrame) -> dict[str, pd.Series]:
    """Each condition column: numbers if it holds nothing else, or else text with the rarest values pooled."""
    return {str(name).removeprefix("condition."): _typed(c) for name, c in frames.filter(regex=r"^condition\.").items()}


def _typed(column: pd.Series) -> pd.Series:
    text = column.astype("string").fillna("")
    numbers = pd.to_numeric(text, errors="coerce").astype(float)
    if numbers.notna().any() and (np.isfinite(numbers) | (text == "")).all():
        return numbers
    text = text.replace("", _UNKNOWN)
    return text.where(text.isin(text.value_counts().index[:_MOST_VALUES]), "(any other)")


def _levels(column: pd.Series) -> pd.Series:
    """A few categories in order. Many different numbers are cut into quarters."""
    column = _typed(column)
    if column.dtype != float:
        return column.astype("category")
    if column.nunique() > _MOST_VALUES:
        edges = np.unique(column.quantile([0, 0.25, 0.5, 0.75, 1]))
        names = [f"{low:.6g} to {high:.6g}" for low, high in pairwise(edges)]
        levels = pd.cut(column, edges, labels=names, include_lowest=True, ordered=False)
        levels = levels.cat.set_categories(list(dict.fromkeys(names)))
    else:
        levels = column.astype("category").cat.rename_categories(lambda value: str(value).removesuffix(".0"))
    return levels.cat.add_categories(_UNKNOWN).fillna(_UNKNOWN)
