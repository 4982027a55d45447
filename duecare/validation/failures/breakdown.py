"""One sensor's error rates by range, class, occlusion and the log's conditions."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from duecare.validation.judging.levels import MOST_VALUES, OTHER, UNKNOWN, Levels, Scale, to_floats
from duecare.validation.judging.tally import OUTCOMES, RANGES, Tally
from duecare.validation.statistics.fusion import KINDS, critical
from duecare.validation.statistics.rates import Timeline


def by_object(tally: Tally, occlusion: Scale | None) -> dict[str, list[dict[str, Any]]]:
    topics = {"range": list(RANGES), "class": sorted({value for value, _ in tally.under("class")})}
    topics |= {"occlusion": occlusion.names} if occlusion else {}
    rows = {topic: [_object_rates(tally, topic, value) for value in values] for topic, values in topics.items()}
    return {topic: [row for row in own if row["objects"] or row["false_positive"]] for topic, own in rows.items()}


def _object_rates(tally: Tally, topic: str, value: str) -> dict[str, Any]:
    matched, missed, false = (tally.counts[topic, value, outcome] for outcome in OUTCOMES)
    return {
        "value": value,
        "objects": matched + missed,
        "missed": missed,
        "missed_rate": missed / (matched + missed) if matched + missed else None,
        "false_positive": false,
        "false_positive_rate": false / (matched + false) if matched + false else None,
        **{name: tally.errors[topic, value, name].quantile(0.5) for name in ("lateral", "longitudinal")},
    }


def by_condition(
    frames: pd.DataFrame, levels: Mapping[str, pd.Categorical], sensor: str, timeline: Timeline
) -> dict[str, list[dict[str, Any]]]:
    errors, covered = critical(frames, [sensor])
    result: dict[str, list[dict[str, Any]]] = {name: [] for name in levels}
    for name, level in levels.items():
        for value in level.categories:
            among = covered & (level == value)
            if among.any():
                counts = {"frames": int(among.sum()), "dangerous_frames": int(frames["dangerous"][among].sum())}
                rates = {kind: timeline.rate(errors[kind], among).summary() for kind in KINDS}
                result[name].append({"value": value} | counts | rates)
    return result


def conditions(frames: pd.DataFrame) -> dict[str, pd.Series]:
    """Each condition column: numbers if it holds nothing else, or else text with the rarest values pooled."""
    return {str(name).removeprefix("condition."): _typed(c) for name, c in frames.filter(regex=r"^condition\.").items()}


def condition_levels(frames: pd.DataFrame) -> dict[str, pd.Categorical]:
    levels = {}
    for name, column in frames.filter(regex=r"^condition\.").items():
        codes, texts = _texts(column)
        scale = Levels(texts, np.bincount(codes)).scale()
        levels[str(name).removeprefix("condition.")] = pd.Categorical(scale.name(texts), scale.names)[codes]
    return levels


def _texts(column: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    codes, values = pd.factorize(column, use_na_sentinel=False)
    return codes, np.array(["" if pd.isna(value) else str(value) for value in values], object)


def _typed(column: pd.Series) -> pd.Series:
    codes, texts = _texts(column)
    numbers = to_floats(texts)
    if not np.isnan(numbers).all() and (np.isfinite(numbers) | (texts == "")).all():
        return pd.Series(numbers[codes])
    text = pd.Series(np.where(texts == "", UNKNOWN, texts)[codes], dtype="string")
    return text.where(text.isin(text.value_counts().index[:MOST_VALUES]), OTHER)
