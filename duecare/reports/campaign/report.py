"""The campaign's table, as Markdown and as a page."""

from pathlib import Path

from duecare.evaluation.summaries import CampaignSummary
from duecare.reports.page import number, percent, write_page

_COLUMNS = (
    *("Scenario", "Shielded: collisions", "Dangers survived", "Ego moving"),
    *("Unshielded: episodes with one", "Planner: success", "Gridlocks"),
    *("Reckless: ego responsible", "Collisions without evasion", "With it"),
)


def verdict(summary: CampaignSummary) -> str:
    """The campaign's result in a few sentences, ending with the requirements that are not met."""
    rows = summary["scenarios"].values()
    episodes = sum(row["episodes"]["shielded"] for row in rows)
    collisions = sum(row["collisions"] for row in rows)
    low, high = summary["intervals"]["evasion_gain"]
    return (
        f"Random actions in the worst simulated traffic led to {number(collisions) if collisions else 'no'} collisions "
        f"in {number(episodes)} episodes. In reckless traffic, evasion prevented a collision in "
        f"{percent(summary['evasion_gain'], 2)} of episodes (95% interval {percent(low, 2)} to {percent(high, 2)}). "
        + (f"Not met: {'; '.join(summary['unmet'])}." if summary["unmet"] else "Every requirement is met.")
    )


def markdown(summary: CampaignSummary) -> str:
    """A table with a row for each scenario."""
    lines = [_COLUMNS, ["---"] * len(_COLUMNS), *_rows(summary)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def write_report(summary: CampaignSummary, path: Path) -> None:
    """Write the campaign's page to `path`."""
    write_page(
        path,
        "campaign/report.html",
        title=f"Safety campaign on {summary['condition']} roads",
        simulated=True,
        settings=summary["settings"],
        verdict=verdict(summary),
        columns=_COLUMNS,
        rows=_rows(summary),
        episodes=next(iter(summary["scenarios"].values()))["episodes"],
    )


def _rows(summary: CampaignSummary) -> list[list[str]]:
    return [
        [
            scenario,
            f"{number(row['collisions'])} in {number(row['episodes']['shielded'])}",
            number(row["dangers_survived"]),
            percent(row["moving_share"], 2),
            percent(row["unshielded_collision_rate"], 2),
            percent(row["success_rate"]),
            number(row["gridlocks"]),
            number(row["at_fault"]),
            number(row["collisions_not_evading"]),
            number(row["collisions_evading"]),
        ]
        for scenario, row in summary["scenarios"].items()
    ]
