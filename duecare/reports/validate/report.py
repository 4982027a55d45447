"""The report of `validate`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from markupsafe import Markup

from duecare.core.parallel.workers import spread
from duecare.reports.page import counted, with_code, write_page
from duecare.reports.validate import episodes, failures
from duecare.reports.validate.comparison import interval
from duecare.reports.validate.figures import accuracy_figure, timeline_figure, tradeoff_figure
from duecare.reports.validate.overview import overview
from duecare.reports.validate.rig import rig_figure
from duecare.reports.validate.verdict import EVENTS, counts
from duecare.reports.validate.words import clip, hours, metres, target_words, views
from duecare.validation.run import Findings

_WORDING = {helper.__name__: helper for helper in (clip, counted, hours, interval, metres, target_words, with_code)}


def write_report(result: Findings, path: Path) -> None:
    """Draw the figures, and write the report to `path` as one HTML file."""
    summary = result.summary
    totals = result.evidence.totals
    drawings: dict[str, Callable[[], Markup | None]] = {
        "timeline_figure": partial(timeline_figure, totals.worst_drives.items),
        "accuracy_figure": partial(accuracy_figure, {name: own.tally for name, own in totals.sensors.items()}),
        "rig_figure": partial(rig_figure, result.evidence.rig, summary["sensors"]),
        "tradeoff_figure": partial(tradeoff_figure, summary["sensors"]),
    }
    figures = dict(zip(drawings, spread(lambda name: drawings[name](), list(drawings)), strict=True))
    write_page(
        path,
        "validate/report.html",
        title=f"Sensing validation: {clip(Path(summary['log']).resolve().name)}",
        simulated=summary["simulated"],
        settings={"validation": summary["settings"]},
        summary=summary,
        overview=overview(summary),
        views=views(summary),
        counts=counts(summary),
        events=EVENTS,
        episodes_section=episodes.section(summary, result.evidence.excerpts),
        failures_section=failures.section(summary, figures["tradeoff_figure"]),
        **_WORDING,
        **figures,
    )
