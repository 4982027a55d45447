"""The demo's front page, which compares the policies and links the other reports."""

from pathlib import Path
from typing import TypedDict

from duecare.evaluation.summaries import Comparison
from duecare.reports.evaluate import comparison
from duecare.reports.page import number, percent, write_page
from duecare.reports.validate import verdict as validate_verdict
from duecare.training.summaries import TrainingSummary
from duecare.validation.schema import ValidationSummary


class DemoSummary(TypedDict):
    """The demo's summary.json: the summaries of its three steps."""

    format_version: int
    simulated: bool
    seconds: float  # of wall time
    training: TrainingSummary
    comparison: Comparison
    validation: ValidationSummary
    reports: dict[str, str]  # the link to each step's report
    settings: dict[str, object]


def verdict(summary: DemoSummary) -> str:
    """How the learned policy did, and the collisions of all the policies."""
    policies = summary["comparison"]["policies"]
    learned = policies["learned"]
    standing = comparison.standing(summary["comparison"], "idm")
    collisions = sum(policy["collisions"] for policy in policies.values())
    km = sum(policy["km"] for policy in policies.values())
    return (
        f"On {learned['episodes']:,} unseen simulated episodes the learned policy made its exit in "
        f"{percent(learned['success_rate'])}, and its mean return {standing} IDM's. The {len(policies)} policies drove "
        f"{number(km)} km with {collisions or 'no'} collision{'s' if collisions > 1 else ''}."
    )


def write_report(summary: DemoSummary, mlflow_command: str, path: Path) -> None:
    """Write the front page to `path`. It shows `mlflow_command` as the way to open MLflow."""
    write_page(
        path,
        "demo/report.html",
        title="Train, compare, validate",
        simulated=True,
        settings=summary["settings"],
        summary=summary,
        verdict=verdict(summary),
        sensing_verdict=validate_verdict.verdict(summary["validation"]),
        comparison=comparison.section(summary["comparison"], summary["reports"]),
        mlflow_command=mlflow_command,
    )
