"""The shield's safety campaign, over every scenario."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from duecare.core.files import write_json
from duecare.jobs.config import Overrides
from duecare.jobs.output import claim
from duecare.jobs.running import configured, working

if TYPE_CHECKING:
    from duecare.evaluation.summaries import CampaignSummary


def campaign(
    out: Path,
    *,
    scenarios: Sequence[str] | None,
    episodes: int,
    workers: int | None,
    ray: str | None,
    config: Path | None,
    settings: Overrides | None,
    overwrite: bool,
) -> "CampaignSummary":
    """Write the summary and the report in `out`. `episodes` is per scenario, in the largest trial."""
    out = claim(out, overwrite)
    with configured(config, settings, {"--episodes": ("evaluation.episodes", episodes)}) as given:
        from duecare.envs.scenarios import SCENARIOS
        from duecare.evaluation.campaign import run_campaign
        from duecare.reports.campaign.report import write_report

        with working(workers, ray):
            summary = run_campaign(scenarios or list(SCENARIOS), given.sim, given.evaluation)
        summary["settings"] = given.model_dump(include={"sim", "evaluation"})
        write_json(out / "summary.json", summary)
        write_report(summary, out / "report.html")
    return summary
