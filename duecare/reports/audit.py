"""The report of an audit."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from duecare.reports.audit_figures import collision_picture, sensitivity_chart
from duecare.reports.page import counted, percent, write_page
from duecare.validation.audit.run import Audit

_LONGEST, _LISTED = 10, 500


def verdict(summary: Mapping[str, Any]) -> str:
    collisions = summary["collisions"]
    text = (
        f"Among {counted(summary['road_users'], 'simulated road user' if summary['simulated'] else 'road user')} there "
        f"{'were' if len(collisions) > 1 else 'was'} {counted(len(collisions), 'collision')}"
    )
    if unexplained := sum(not collision["responsible"] for collision in collisions):
        text += f", {unexplained} with nobody shown to be responsible"
    return (
        f"{text}. Road users were in danger {percent(summary['dangerous_share'])} of the time, in "
        f"{counted(summary['situations'], 'dangerous situation')}."
    )


def write_report(audit: Audit, path: Path) -> None:
    summary, situations = audit.summary, audit.situations
    lasting = situations.assign(seconds=situations["end_time"] - situations["threshold_time"])
    braking = [row for row in summary["responses"] if row["duty"].startswith("brake")]
    proper, improper = (sum(row[word] for row in braking) for word in ("proper", "improper"))
    write_page(
        path,
        "audit.html",
        title=f"Audit of {Path(summary['recording']).name}",
        simulated=summary["simulated"],
        settings=summary["settings"],
        summary=summary,
        verdict=verdict(summary),
        proper_share=proper / (proper + improper) if proper + improper else None,
        pictured=[(one.facts, collision_picture(one.scene, one.facts)) for one in audit.collisions if one.scene],
        listed=[one.facts for one in audit.collisions if not one.scene][:_LISTED],
        longest=lasting.nlargest(_LONGEST, "seconds").to_dict("records"),
        sensitivity=sensitivity_chart(summary) if summary["sensitivity"] else None,
    )
