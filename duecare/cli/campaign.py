"""duecare campaign"""

from typing import Annotated

import typer

from duecare.cli.options import ConfigFile, Out, Overrides, Ray, Workers
from duecare.jobs.output import check_writable


def campaign(
    out: Out,
    scenarios: Annotated[str | None, typer.Option(metavar="A,B", help="All of them by default.")] = None,
    episodes: Annotated[
        int, typer.Option(metavar="N", min=1, max=2**20, help="Per scenario, in the largest trial.")
    ] = 10_000,
    workers: Workers = None,
    ray: Ray = None,
    config: ConfigFile = None,
    overrides: Overrides = None,
) -> None:
    """Put the shield to the test in every scenario. Exits with 1 if a requirement is not met.

    Example: duecare campaign --episodes 200 --set sim.condition=wet --out out/campaign
    """
    from duecare.jobs.config import read_config

    settings = read_config(config, overrides)
    check_writable(out)

    from duecare.core.files import write_json
    from duecare.core.parallel.workers import use_workers
    from duecare.envs.scenarios import SCENARIOS
    from duecare.evaluation.campaign import run_campaign
    from duecare.reports.campaign.report import markdown, verdict, write_report

    size = settings.evaluation.model_copy(update={"episodes": episodes})
    with use_workers(workers, ray):
        summary = run_campaign(scenarios.split(",") if scenarios else list(SCENARIOS), settings.sim, size)
    summary["settings"] = {"sim": settings.sim.model_dump(), "evaluation": size.model_dump()}
    write_json(out / "summary.json", summary)
    write_report(summary, out / "report.html")
    print(f"{markdown(summary)}\n\n{verdict(summary)}\nReport: {out / 'report.html'}")
    raise typer.Exit(1 if summary["unmet"] else 0)
