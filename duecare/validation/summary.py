"""The tables of all drives in, summary.json's content out."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from duecare.datasets.log import Log
from duecare.validation.drive import ERRORS
from duecare.validation.fusion import critical_rates, summarise_fusion
from duecare.validation.rates import Timeline
from duecare.validation.settings import ValidationSettings

SUMMARY_VERSION = 1


def summarise(
    log: Log,
    frames: pd.DataFrame,
    objects: pd.DataFrame,
    thresholds: Mapping[str, Mapping[str, float | None]],
    warnings: Sequence[str],
    settings: ValidationSettings,
) -> dict[str, Any]:
    """`thresholds` holds the score threshold of each sensor on each drive."""
    timeline, sensors, warnings = Timeline(frames, settings), {}, list(warnings)
    for name in log.sensors:
        own = objects[objects["sensor"] == name]
        sensors[name] = critical_rates(frames, [name], timeline) | _accuracy(own) | {"thresholds": thresholds[name]}
        if settings.thresholds.get(name) is not None and own["seen.score"].isna().all():
            warnings.append(f"validation.thresholds.{name} is set, but no detection has a score that reaches it.")
        reported = set(own["seen.kind"].dropna()) - {""}
        if reported and (absent := set(own["kind"].dropna()) - reported - {""}):
            warnings.append(
                f"{name} never reports {', '.join(sorted(absent))}, which the truth has. "
                "To judge only some kinds, set validation.kinds."
            )
    if not frames["dangerous"].any():
        warnings.append("No frame is dangerous under these RSS parameters, so this log says nothing about misses.")
    return {
        "format_version": SUMMARY_VERSION,
        "log": str(log.path),
        "simulated": log.simulated,
        "drives": len(log.drives),
        "minutes": float(frames["duration"].sum()) / 60,
        "frames": len(frames),
        "dangerous_frames": int(frames["dangerous"].sum()),
        "kinds": settings.kinds,
        "sensors": sensors,
        "fusion": summarise_fusion(frames, log.sensors, timeline),
        "pac": None,
        "notes": log.notes,
        "warnings": warnings,
        "settings": settings.model_dump() | {"rss": settings.roles.model_dump()},
    }


def _accuracy(objects: pd.DataFrame) -> dict[str, Any]:
    outcomes = objects["outcome"].value_counts()
    errors = {name: objects[f"error.{name}"].abs() for name in ERRORS}
    return {
        "error": {name: {"median": e.median(), "p95": e.quantile(0.95)} for name, e in errors.items()},
        "objects": {name: int(outcomes.get(name, 0)) for name in ("matched", "missed", "false_positive")},
        "tracked": bool(objects["seen.estimated"].eq(True).any()),
    }
