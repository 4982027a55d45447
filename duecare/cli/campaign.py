"""duecare campaign"""

from typing import Annotated

import typer

from duecare.cli.options import ConfigFile, Out, Overrides, Overwrite, Ray, Workers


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
    overwrite: Overwrite = False,
) -> None:
    """Put the shield to the test in every scenario. Exits with 1 if a requirement is not met.

    Example: duecare campaign --episodes 200 --set sim.condition=wet --out out/campaign
    """
    from duecare.jobs.campaign import campaign

    names = scenarios.split(",") if scenarios else None
    summary = campaign(
        out,
        scenarios=names,
        episodes=episodes,
        workers=workers,
        ray=ray,
        config=config,
        settings=overrides,
        overwrite=overwrite,
    )

    from duecare.reports.campaign.report import markdown, verdict

    print(f"{markdown(summary)}\n\n{verdict(summary)}\nReport: {out / 'report.html'}")
    raise typer.Exit(1 if summary["unmet"] else 0)
