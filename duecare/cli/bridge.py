"""duecare bridge"""

import math
from typing import Annotated

import typer

from duecare.cli.options import ConfigFile, Out, Overrides
from duecare.core.errors import InputError
from duecare.jobs.output import check_writable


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
) -> None:
    """Drive a policy under our shield in another simulator, which moves the cars and counts the collisions.

    Example: duecare bridge sumo --policy pretrained --km 20 --out out/sumo
    """
    if simulator not in ("highway-env", "sumo"):
        raise InputError(f"expected highway-env or sumo, got {simulator!r}", field="SIMULATOR")
    if km is not None and not 0 < km < math.inf:
        raise InputError(f"expected a distance above 0, got {km}", field="--km")
    if km is not None and episodes is not None:
        raise InputError("give either it or --episodes", field="--km")

    from duecare.jobs.config import read_config, with_flags

    flags = {
        "--no-shield": ("sim.shield", False if no_shield else None),
        "--episodes": ("evaluation.episodes", episodes),
        "--seed": ("evaluation.seed", seed),
    }
    settings = with_flags(read_config(config, overrides), flags)
    check_writable(out)

    from duecare.core.files import write_json, write_text
    from duecare.evaluation.bridges import run_bridge
    from duecare.reports.bridge.report import verdict, write_report

    summary, rows = run_bridge(simulator, policy, settings.sim, settings.evaluation, km)
    summary["settings"] = settings.model_dump(include={"sim": {"shield", "evasion", "rss"}, "evaluation": {"seed"}})
    write_json(out / "summary.json", summary)
    write_text(out / "episodes.csv", rows.to_csv(index=False, lineterminator="\n"))
    write_report(summary, rows, out / "report.html")
    print(f"{verdict(summary)}\nReport: {out / 'report.html'}")
