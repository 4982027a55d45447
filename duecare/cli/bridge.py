"""duecare bridge"""

from typing import Annotated

import typer

from duecare.cli.options import ConfigFile, Out, Overrides, Overwrite


def bridge(
    simulator: Annotated[str, typer.Argument(metavar="SIMULATOR", help="highway-env or sumo; install that extra.")],
    policy: Annotated[
        str, typer.Option(metavar="P", help="As for evaluate. In highway-env also native, its own IDM driver.")
    ],
    out: Out,
    episodes: Annotated[int | None, typer.Option(metavar="N", help="How many episodes; 100 by default.")] = None,
    km: Annotated[float | None, typer.Option(metavar="N", help="Drive this far, in place of --episodes.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Picks the episodes; 0 by default.")] = None,
    no_shield: Annotated[bool, typer.Option("--no-shield", help="Drop the ego's RSS mask and enforcement.")] = False,
    config: ConfigFile = None,
    overrides: Overrides = None,
    overwrite: Overwrite = False,
) -> None:
    """Drive a policy under our shield in another simulator, which moves the cars and counts the collisions.

    Example: duecare bridge sumo --policy pretrained --km 20 --out out/sumo
    """
    from duecare.jobs.bridge import bridge

    summary = bridge(
        simulator,
        policy,
        out,
        episodes=episodes,
        km=km,
        seed=seed,
        no_shield=no_shield,
        config=config,
        settings=overrides,
        overwrite=overwrite,
    )

    from duecare.reports.bridge.report import verdict

    print(f"{verdict(summary)}\nReport: {out / 'report.html'}")
