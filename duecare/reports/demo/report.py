"""The demo's front page, which compares the policies and links the other reports."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from duecare.reports.evaluate import comparison
from duecare.reports.page import number, percent, write_page
from duecare.reports.validate import verdict as validate_verdict


def verdict(summary: Mapping[str, Any]) -> str:
    policies = summary["comparison"]["policies"]
    learned = policies["learned"]
    standing = comparison.standing(summary["comparison"], "idm")
    collisions, km = (sum(policy[name] for policy in policies.values()) for name in ("collisions", "km"))
    return (
        f"On {learned['episodes']:,} unseen simulated episodes the learned policy made its exit in "
        f"{percent(learned['success_rate'])}, and its mean return {standing} IDM's. The {len(policies)} policies drove "
        f"{number(km)} km with {collisions or 'no'} collision{'s' if collisions > 1 else ''}."
    )


def write_report(summary: Mapping[str, Any], mlflow_command: str, path: Path) -> None:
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
