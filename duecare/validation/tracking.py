"""A validation's settings and figures, in an MLflow run."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from duecare.tracking.tracker import Tracker
from duecare.validation.statistics.errors import Error


def log_validation(tracker: Tracker, summary: Mapping[str, Any]) -> None:
    """Log the settings, the main figures and the verdicts."""
    settings = {f"validation.{name}": value for name, value in summary["settings"].items()}
    tracker.log_settings(settings | {"log": summary["log"], "sensors": ",".join(summary["sensors"])})
    figures = {key: summary[key] for key in ("minutes", "frames", "dangerous_frames", "fusion")}
    for place, (name, row) in enumerate(summary["sensors"].items()):
        # MLflow allows few characters in a name; the place keeps two altered names apart.
        allowed = re.sub(r"[^\w-]", "_", name)
        own = {key: row[key] for key in (*Error, "error", "objects")}
        if summary["pac"]:
            own["pac"] = _pac_figures(summary["pac"]["sensors"][name])
        figures[f"sensors/{name if allowed == name else f'{allowed}_{place}'}"] = own
    tracker.log_figures("validation", dict(_numbers(figures)) | {"steps": 0})
    for tag in ("verdict", "simulated"):
        tracker.log_tag(tag, summary[tag])
    if summary["pac"]:
        tracker.log_tag("pac_verdict", summary["pac"]["verdict"])


def _pac_figures(pac: Mapping[str, Any]) -> dict[str, Any]:
    """Pairs (ε, δ) are numbered as in the settings."""
    return {**pac, "pairs": {str(place): pair for place, pair in enumerate(pac["pairs"])}}


def _numbers(figures: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, float]]:
    for name, value in figures.items():
        if isinstance(value, Mapping):
            yield from _numbers(value, f"{prefix}{name}/")
        elif isinstance(value, int | float):
            yield prefix + name, float(value)
