"""The report of `validate`."""

from pathlib import Path

from duecare.reports import validate_failures, validate_pac
from duecare.reports.page import write_page
from duecare.reports.validate_figures import accuracy_figure, rates_figure, timeline_figure
from duecare.reports.validate_verdict import evidence, hours, reason, target_words
from duecare.validation.run import Validation


def write_report(result: Validation, path: Path) -> None:
    summary = result.summary
    write_page(
        path,
        "validate.html",
        title=f"Sensing validation: {Path(summary['log']).resolve().name}",
        simulated=summary["simulated"],
        settings={"validation": summary["settings"]},
        summary=summary,
        reason=reason(summary),
        evidence=evidence(summary),
        target_words=target_words,
        hours=hours,
        pac_section=validate_pac.section(summary["pac"]) if summary["pac"] else "",
        failures_section=validate_failures.section(result.failures, summary),
        rates_figure=rates_figure(summary),
        timeline_figure=timeline_figure(result.frames, list(summary["sensors"])),
        accuracy_figure=accuracy_figure(result.objects, list(summary["sensors"])),
    )
