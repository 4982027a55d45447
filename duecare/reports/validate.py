"""The report of `validate`."""

from pathlib import Path
from typing import Any

from duecare.reports.page import number, percent, write_page
from duecare.reports.validate_figures import accuracy_figure, rates_figure, timeline_figure
from duecare.validation.run import Validation


def verdict(summary: dict[str, Any]) -> str:
    fusion, names = summary["fusion"], list(summary["sensors"])
    who = names[0] if len(names) == 1 else f"the majority vote of {len(names)} sensors"
    if not fusion["frames"]:
        return f"No frame was covered by every sensor, so {who} cannot be judged."
    driving = "simulated driving" if summary["simulated"] else "driving"
    return (
        f"In {number(summary['minutes'], 2)} minutes of {driving}, {who} missed {fusion['miss']['count']:,} of "
        f"{fusion['dangerous_frames']:,} dangerous frames and saw danger in {fusion['ghost']['count']:,} of "
        f"{fusion['frames'] - fusion['dangerous_frames']:,} safe ones. It was wrong in "
        f"{percent(fusion['either']['rate'], 2)} of frames; with 95% confidence the rate is at most "
        f"{percent(fusion['either']['upper'], 2)}."
    )


def write_report(result: Validation, path: Path) -> None:
    summary = result.summary
    write_page(
        path,
        "validate.html",
        title=f"Sensing validation: {Path(summary['log']).resolve().name}",
        simulated=summary["simulated"],
        settings={"validation": summary["settings"]},
        summary=summary,
        verdict=verdict(summary),
        rates_figure=rates_figure(summary),
        timeline_figure=timeline_figure(result.frames, list(summary["sensors"])),
        accuracy_figure=accuracy_figure(result.objects, list(summary["sensors"])),
    )
