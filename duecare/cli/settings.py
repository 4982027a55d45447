"""duecare settings"""

from typing import Annotated

import typer


def settings(
    section: Annotated[
        str, typer.Argument(metavar="[SECTION]", help="Show only this part, such as training or sim.rss.human.")
    ] = "",
) -> None:
    """List every setting that --set and --config take, with its default and its meaning.

    Example: duecare settings training
    """
    from duecare.jobs.config import Config
    from duecare.reports.settings import describe

    print(describe(Config(), section))
