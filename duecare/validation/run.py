"""Validation from end to end: choose thresholds, judge each drive, and reduce."""

import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from duecare.core.errors import InputError
from duecare.core.files import plain
from duecare.datasets.logs.log import Log
from duecare.validation.failures.analysis import Failures, analyse_failures
from duecare.validation.judging.passes import add_up
from duecare.validation.judging.tally import Tally
from duecare.validation.pac.measure import measure_pac
from duecare.validation.settings import ValidationSettings
from duecare.validation.statistics.targets import PAC
from duecare.validation.statistics.verdict import overall
from duecare.validation.summary import summarise


@dataclass(frozen=True)
class Validation:
    summary: dict[str, Any]
    frames: pd.DataFrame  # duecare.validation.drive describes it
    tallies: dict[str, Tally]
    failures: Failures


def validate_log(
    log: Log, settings: ValidationSettings, policy: str | None = None, scratch: Path | None = None
) -> Validation:
    """PAC is measured with the Q of `policy`, and skipped without one.

    Drives wait between the passes in `scratch`, which every worker must see, or else in the system's folder.
    """
    if PAC in settings.require and not (policy and settings.pac.frames):
        raise InputError("pac is required, so it cannot be skipped", field="--pac-frames")
    for name in settings.thresholds:
        if name not in log.sensors:
            raise InputError(f"expected one of {', '.join(log.sensors)}", field=f"validation.thresholds.{name}")
    settings = settings.model_copy(update={"kinds": settings.kinds or log.kinds})
    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        totals = add_up(log, settings, Path(folder))
        if log.map_path and not totals.frames["on_map"].any():
            problem = "the ego is never on this map; give its x, y and heading in the map's frame"
            raise InputError(problem, file=log.map_path, field="--map")
        summary = summarise(log, totals, settings)
        failures = analyse_failures(totals, settings)
        pac = measure_pac(totals, settings, policy) if policy else None
    for name, more in failures.summary["sensors"].items():
        summary["sensors"][name] |= more
    summary["failures"] = {key: value for key, value in failures.summary.items() if key != "sensors"}
    summary["pac"] = pac
    summary["requirements"] = {row["target"]: row["verdict"] for row in summary["targets"] if row["required"]}
    if PAC in settings.require:
        summary["requirements"][PAC] = summary["pac"]["verdict"]
        summary["verdict"] = overall(summary["requirements"].values())
    return Validation(plain(summary), totals.frames, totals.tallies, failures)
