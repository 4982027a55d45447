"""The report of `validate`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from markupsafe import Markup

from duecare.core.parallel.workers import spread
from duecare.reports.page import with_code, write_page
from duecare.reports.validate import failures, pac
from duecare.reports.validate.figures import accuracy_figure, rates_figure, timeline_figure
from duecare.reports.validate.rig import rig_figure
from duecare.reports.validate.verdict import EVENTS, evidence, hours, reason, target_words
from duecare.validation.run import Validation


def write_report(result: Validation, path: Path) -> None:
    """Draw the figures, and write the report to `path` as one HTML file."""
    summary = result.summary
    totals = result.evidence.totals
    drawings: dict[str, Callable[[], Markup | None]] = {
        "timeline_figure": partial(timeline_figure, totals.worst_drives.items),
        "accuracy_figure": partial(accuracy_figure, {name: own.tally for name, own in totals.sensors.items()}),
        "rig_figure": partial(rig_figure, result.evidence.rig, summary["sensors"]),
        "rates_figure": partial(rates_figure, summary),
    }
    figures = dict(zip(drawings, spread(lambda name: drawings[name](), list(drawings)), strict=True))
    write_page(
        path,
        "validate/report.html",
        title=f"Sensing validation: {Path(summary['log']).resolve().name}",
        simulated=summary["simulated"],
        settings={"validation": summary["settings"]},
        summary=summary,
        reason=reason(summary),
        evidence=evidence(summary),
        target_words=target_words,
        hours=hours,
        events=EVENTS,
        with_code=with_code,
        pac_section=pac.section(summary["pac"]) if summary["pac"] else "",
        failures_section=failures.section(summary, result.evidence.excerpts),
        **figures,
    )
