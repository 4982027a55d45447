"""A policy under our shield, in another simulator."""

import math
from pathlib import Path
from typing import TYPE_CHECKING

from duecare.core.errors import InputError
from duecare.core.files import write_json, write_text
from duecare.jobs.config import Overrides
from duecare.jobs.output import claim
from duecare.jobs.running import configured

if TYPE_CHECKING:
    from duecare.evaluation.summaries import BridgeSummary


def bridge(
    simulator: str,
    policy: str,
    out: Path,
    *,
    episodes: int | None,
    km: float | None,
    seed: int | None,
    no_shield: bool,
    config: Path | None,
    settings: Overrides | None,
    overwrite: bool,
) -> "BridgeSummary":
    """Drive `episodes` or `km` in highway-env or sumo, and write the summary, the episodes and the report in `out`."""
    out = claim(out, overwrite)
    if simulator not in ("highway-env", "sumo"):
        raise InputError(f"expected highway-env or sumo, got {simulator!r}", field="SIMULATOR")
    if km is not None and not 0 < km < math.inf:
        raise InputError(f"expected a distance above 0, got {km}", field="--km")
    if km is not None and episodes is not None:
        raise InputError("give either it or --episodes", field="--km")
    flags = {
        "--no-shield": ("sim.shield", False if no_shield else None),
        "--episodes": ("evaluation.episodes", episodes),
        "--seed": ("evaluation.seed", seed),
    }
    with configured(config, settings, flags) as given:
        from duecare.evaluation.bridges import run_bridge
        from duecare.reports.bridge.report import write_report

        summary, rows = run_bridge(simulator, policy, given.sim, given.evaluation, km)
        summary["settings"] = given.model_dump(include={"sim": {"shield", "evasion", "rss"}, "evaluation": {"seed"}})
        write_json(out / "summary.json", summary)
        write_text(out / "episodes.csv", rows.to_csv(index=False, lineterminator="\n"))
        write_report(summary, rows, out / "report.html")
    return summary
