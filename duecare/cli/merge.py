"""duecare merge"""

from pathlib import Path
from typing import Annotated

import typer

from duecare.cli.options import Out, Overwrite
from duecare.cli.validate import Require, conclude


def merge(
    parts: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Results of validate, or of merge.")],
    out: Out,
    require: Require = None,
    overwrite: Overwrite = False,
) -> None:
    """Join the results of `validate` on different drives into one.

    The parts need the same sensors, rig and settings, and a sensor with scores needs a fixed threshold.

    \b
    Example:
      duecare merge out/monday out/tuesday --require miss=10/hour --out out/week
    """
    from duecare.jobs.merge import merge

    conclude(merge(parts, out, require or (), overwrite), out)
