"""Semantic errors of matched objects, and the paper's two measures of position error side by side."""

from typing import Any

import numpy as np
import pandas as pd

_CONFUSIONS_KEPT = 10


def semantic_errors(objects: pd.DataFrame) -> dict[str, Any]:
    """For one sensor. A class or state is compared only where both the truth and the sensor give one."""
    matched = objects[objects["outcome"] == "matched"]
    solid = matched[matched["obstacle"].eq(True)]
    in_lane, seen_in_lane = solid["lane"] == 0, solid["seen.lane"] == 0
    return {
        "class": _mislabelled(matched["kind"], matched["seen.kind"]),
        "state": _mislabelled(matched["state"], matched["seen.state"]),
        "lane": _share(solid["lane"] != solid["seen.lane"]),
        "ego_lane": _share((in_lane != seen_in_lane)[in_lane | seen_in_lane]),
    }


def position_accuracy(objects: pd.DataFrame) -> dict[str, Any]:
    """For one sensor: the error in metres, as a share of the range, and as the larger of the two semantic errors."""
    matched = objects[objects["outcome"] == "matched"]
    metres = np.hypot(matched["seen.x"] - matched["x"], matched["seen.y"] - matched["y"])
    errors = {
        "metres": metres,
        "ego_relative": metres / np.maximum(matched["range"], 1),
        "semantic": np.maximum(matched["error.lateral"].abs(), matched["error.longitudinal"].abs()),
    }
    return {name: {"median": error.median(), "p95": error.quantile(0.95)} for name, error in errors.items()}


def _mislabelled(true: pd.Series, seen: pd.Series) -> dict[str, Any]:
    pairs = pd.DataFrame({"true": true, "seen": seen}).astype("string").fillna("")
    pairs = pairs.assign(**{side: pairs[side].str.strip().str.lower() for side in pairs})
    pairs = pairs[(pairs != "").all(axis=1)]
    wrong = pairs["true"] != pairs["seen"]
    commonest = pairs[wrong].value_counts().head(_CONFUSIONS_KEPT)
    return _share(wrong) | {"confusions": commonest.reset_index().to_dict("records")}


def _share(wrong: pd.Series) -> dict[str, Any]:
    count = int(wrong.sum())
    return {"count": count, "compared": len(wrong), "rate": count / len(wrong) if len(wrong) else None}
