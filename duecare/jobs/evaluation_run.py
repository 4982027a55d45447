"""`evaluate`'s record in MLflow."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from duecare.core.files import write_json
from duecare.jobs.result import REPORT, SUMMARY, Result
from duecare.tracking.tracker import Tracker

if TYPE_CHECKING:
    from duecare.models.loaded import LoadedPolicy

_EPISODES = "episodes.csv"


def log_run(
    tracker: Tracker,
    result: Result,
    policies: Mapping[str, "LoadedPolicy"],
    folders: Mapping[str, str],
    out: Path | None,
) -> None:
    """Log every policy's figures, and the first one's files. Those are in `out`, unless it is None."""
    from duecare.evaluation.tracking import log_evaluation

    summaries: Mapping[str, Any] = result["comparison"]["policies"] if "comparison" in result else {}
    for name, policy in policies.items():
        summary = summaries[name] | {"policy": name} if folders[name] else result
        log_evaluation(tracker, summary, folders[name], policy.run_id)
    for name in (SUMMARY, REPORT, _EPISODES):
        if out:
            tracker.log_file(out / name)
        else:
            tracker.log_new_file(name, partial(write_json, content=result) if name == SUMMARY else result._files[name])
