"""One sensor's error rates by range, class, occlusion and the log's conditions."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from duecare.validation.judging.levels import Scale, as_texts
from duecare.validation.judging.tally import OUTCOMES, RANGES, Tally
from duecare.validation.schema import Table
from duecare.validation.statistics.counts import Count, Timeline
from duecare.validation.statistics.errors import PAPER_KINDS, TARGET_KINDS, DriveVerdicts
from duecare.validation.statistics.rates import Pace

_BY_CONDITION = (*PAPER_KINDS, *TARGET_KINDS)
ConditionSums = dict[tuple[str, str], dict[str, Count]]  # by condition and level, and then by Error or "dangerous"


def by_object(tally: Tally, occlusion: Scale | None, ap: Callable[..., float | None]) -> dict[str, Table]:
    """`ap` gives the average precision of a `kind` or of a `band` of range."""
    topics = {"range": list(RANGES), "class": sorted({value for value, _ in tally.under("class")})}
    topics |= {"occlusion": occlusion.names} if occlusion else {}
    rows = {topic: [_object_rates(tally, topic, value) for value in values] for topic, values in topics.items()}
    for topic, keyword in (("range", "band"), ("class", "kind")):
        for row in rows[topic]:
            row |= precision_and_recall(tally, topic, row["value"]) | {"ap": ap(**{keyword: row["value"]})}
    return {topic: [row for row in own if row["objects"] or row["false_positive"]] for topic, own in rows.items()}


def precision_and_recall(tally: Tally, *key: str) -> dict[str, float | None]:
    """At the threshold in use, of the objects that the tally counts under `key`."""
    matched, missed, false = (tally.counts[*key, outcome] for outcome in OUTCOMES)
    return {
        "precision": matched / (matched + false) if matched + false else None,
        "recall": matched / (matched + missed) if matched + missed else None,
    }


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


def sum_conditions(
    conditions: Mapping[str, np.ndarray], scales: Mapping[str, Scale], verdicts: DriveVerdicts, burst_gap: float
) -> dict[str, ConditionSums]:
    """Of one drive, by sensor."""
    timeline = Timeline(verdicts.time, verdicts.duration, burst_gap)
    sums: dict[str, ConditionSums] = {sensor: {} for sensor in verdicts.sensors}
    for name, values in conditions.items():
        texts, which = np.unique(as_texts(values), return_inverse=True)
        levels, level = np.unique(scales[name].name(texts), return_inverse=True)
        for sensor, own in verdicts.sensors.items():
            masks = {error.value: own.wrong(error) for error in _BY_CONDITION} | {"dangerous": own.truth > 0}
            for place, value in enumerate(levels):
                if (among := own.covered & (level[which] == place)).any():
                    sums[sensor][name, value] = {key: timeline.count(mask, among) for key, mask in masks.items()}
    return sums


def by_condition(sums: ConditionSums, scales: Mapping[str, Scale], pace: Pace) -> dict[str, Table]:
    def row(value: str, counts: Mapping[str, Count]) -> dict[str, object]:
        frames = {"frames": counts["dangerous"].frames, "dangerous_frames": counts["dangerous"].count}
        return {"value": value} | frames | {error.value: pace.rate(counts[error]).summary() for error in _BY_CONDITION}

    return {
        name: [row(value, sums[name, value]) for value in scale.names if (name, value) in sums]
        for name, scale in scales.items()
    }
