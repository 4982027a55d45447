"""The report of an audit."""

from pathlib import Path

from markupsafe import Markup

from duecare.auditing.run import Audit
from duecare.auditing.scenes import Scene
from duecare.auditing.summary import AuditSummary, CollisionFacts
from duecare.reports.audit.figures import conduct_chart, following_chart, sensitivity_chart
from duecare.reports.audit.maps import map_picture
from duecare.reports.page import counted, fragment, percent, write_page
from duecare.reports.viewer.page import player
from duecare.reports.viewer.recording import recording_clip

_LONGEST = 10
_LISTED = 500


def verdict(summary: AuditSummary) -> str:
    """The result in a few sentences."""
    collisions = summary["collisions"]
    refused = f" Of the folder's files, {len(summary['refused'])} could not be used." if summary["refused"] else ""
    if not summary["road_users"]:
        return f"There is a map, but no road user to audit.{refused}"
    text = (
        f"Among {counted(summary['road_users'], 'simulated road user' if summary['simulated'] else 'road user')} there "
        f"{'were' if len(collisions) > 1 else 'was'} {counted(len(collisions), 'collision')}"
    )
    if unexplained := sum(not collision["responsible"] for collision in collisions):
        text += f", {unexplained} with nobody shown to be responsible"
    if touched := len(summary["noise_contacts"]):
        text += f", and {counted(touched, 'overlap')} put down to errors of measurement"
    if summary["unjudged_pairs"]:
        refused = (
            f" No rule covered {counted(summary['unjudged_pairs'], 'close pair')}, so another "
            f"{percent(summary['unjudged_share'])} of the time is not shown to be safe.{refused}"
        )
    return (
        f"{text}. Road users were in danger {percent(summary['dangerous_share'])} of the time, in "
        f"{counted(summary['situations'], 'dangerous situation')}.{refused}"
    )


def write_report(audit: Audit, path: Path) -> None:
    """Write the report as one HTML file."""
    summary = audit.summary
    situations = audit.situations
    seconds = (situations["end_time"] - situations["threshold_time"]).nlargest(_LONGEST)
    following = summary["driving"]["following"] if summary["driving"] else None
    write_page(
        path,
        "audit/report.html",
        title=f"Audit of {Path(summary['recording']).resolve().name}",
        simulated=summary["simulated"],
        settings=summary["settings"],
        summary=summary,
        verdict=verdict(summary),
        maps=[(one.name, map_picture(one)) for one in audit.overviews],
        most_listed=_LISTED,
        following=following_chart(following) if following and following["sets"] else None,
        pictured=[(one.facts, _played(one.scene, one.facts)) for one in audit.collisions if one.scene],
        scene=audit.scene,
        played=audit.scene and _played(audit.scene),
        listed=[one.facts for one in audit.collisions if not one.scene][:_LISTED],
        longest=situations.loc[seconds.index].assign(seconds=seconds).to_dict("records"),
        sensitivity=sensitivity_chart(summary) if summary["sensitivity"] else None,
    )


def _played(scene: Scene, collision: CollisionFacts | None = None) -> Markup:
    responsible = [one in collision["responsible"] for one in collision["ids"]] if collision else None
    caption = "From above and to scale."
    if scene.at_junction:
        caption += " The room that each needs to respond and stop is drawn straight ahead."
    elif scene.danger:
        caption += (
            " The zone is one of the two, grown by the safe distances: they are in danger when the other touches it."
        )
    chart = conduct_chart(scene) if len(scene.names) > 1 and len(scene.time) > 1 else None
    return fragment("audit/scene.html", player=player(recording_clip(scene, responsible), caption), chart=chart)
