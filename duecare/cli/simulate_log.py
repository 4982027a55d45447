"""duecare simulate-log"""

from pathlib import Path
from typing import Annotated

import typer

from duecare.cli.options import Overwrite
from duecare.jobs.defaults import LOG_DRIVES


def simulate_log(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The log folder to write.")],
    drives: Annotated[
        int, typer.Option(metavar="N", min=1, max=1000, help="How many, each of a minute or less.")
    ] = LOG_DRIVES,
    seed: Annotated[int, typer.Option(metavar="N", min=0, max=2**20 - 1, help="Picks the drives and errors.")] = 0,
    overwrite: Overwrite = False,
) -> None:
    """Write a log to try `validate` on: a simulated camera, radar and lidar on a motorway.

    Example: duecare simulate-log --out out/log
    """
    from duecare.jobs.simulate_log import simulate_log
    from duecare.reports.page import counted

    simulate_log(out, drives=drives, seed=seed, overwrite=overwrite)
    print(f"Simulated {counted(drives, 'drive')} with a camera, a radar and a lidar.\nLog: {out}")
