"""The report of several training runs."""

from collections.abc import Mapping
from pathlib import Path

from duecare.reports.page import number, write_page
from duecare.training.summaries import SweepSummary


def verdict(summary: SweepSummary) -> str:
    """How many runs beat IDM, and which run is best."""
    runs = summary["runs"]
    best = max(runs, key=lambda run: run["learned"]["return_mean"])
    passed = sum(run["learned"]["return_mean"] > run["idm"]["return_mean"] for run in runs)
    return (
        f"{passed} of {len(runs)} runs earn more than IDM on unseen simulated episodes. The highest return is "
        f"{number(best['learned']['return_mean'])}, in {best['folder']} ({', '.join(best['changes'])})."
    )


def write_report(summary: SweepSummary, first_settings: Mapping[str, object], path: Path) -> None:
    """Write the sweep's page to `path`. It shows the first run's settings, and what each run changes."""
    title = f"Training runs on {summary['scenario']}"
    page = {"runs": summary["runs"], "verdict": verdict(summary)}
    write_page(path, "sweep/report.html", title=title, simulated=True, settings={"run-1": first_settings}, **page)
