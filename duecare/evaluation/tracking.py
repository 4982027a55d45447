"""An evaluation's settings and figures, in an MLflow run."""

from collections.abc import Mapping
from typing import Any

from duecare.core.settings import flattened
from duecare.tracking.tracker import Tracker

_FIGURES = "evaluation"


def log_evaluation(tracker: Tracker, summary: Mapping[str, Any], folder: str, training_run: str | None) -> None:
    """Log one policy. The first has no `folder`, and the names of each other one begin with its own."""
    prefix = f"{folder}." if folder else ""
    tracker.log_settings({f"{prefix}policy": summary["policy"]})
    own = flattened({name: value for name, value in summary.items() if name not in ("settings", "comparison")})
    figures = {name: value for name, value in own.items() if type(value) is not bool and isinstance(value, int | float)}
    del figures["format_version"]
    tracker.log_figures(folder or _FIGURES, figures)
    if training_run:
        tracker.log_tag(f"{prefix}duecare.training_run", training_run)
    if not folder:
        tracker.log_settings({"scenario": summary["scenario"]} | flattened(summary["settings"]))
        tracker.log_tag("simulated", summary["simulated"])
        if training_run:
            tracker.nest_under(training_run)
