"""The report of several training runs."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from duecare.reports.page import number, write_page


def verdict(summary: Mapping[str, Any]) -> str:
    runs = summary["runs"]
    best = max(runs, key=lambda run: run["learned"]["return_mean"])
    passed = sum(run["learned"]["return_mean"] > run["idm"]["return_mean"] for run in runs)
    return (
        f"{passed} of {len(runs)} runs earn more than IDM on unseen simulated episodes. The highest return is "
        f"{number(best['learned']['return_mean'])}, in {best['folder']} ({', '.join(best['changes'])})."
    )


def write_report(summary: Mapping[str, Any], first_settings: Mapping[str, Any], path: Path) -> None:
    title = f"Training runs on {summary['scenario']}"
    page = {"runs": summary["runs"], "verdict": verdict(summary)}
    write_page(path, "sweep/report.html", title=title, simulated=True, settings={"run-1": first_settings}, **page)
