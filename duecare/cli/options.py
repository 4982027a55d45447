"""The options that every command takes."""

from pathlib import Path
from typing import Annotated

import typer

Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="Where summary.json and report.html go.")]
ConfigFile = Annotated[Path | None, typer.Option("--config", metavar="FILE.yaml", help="Settings; see configs/.")]
Workers = Annotated[
    int | None, typer.Option("--workers", metavar="N", min=1, help="Processes to use.  [default: one per core]")
]
Ray = Annotated[str | None, typer.Option("--ray", metavar="local|ADDRESS", help="Spread the work over a Ray cluster.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an earlier result in --out.")]
Overrides = Annotated[
    list[str] | None, typer.Option("--set", metavar="SECTION.KEY=VALUE", help="Change one setting. May be repeated.")
]
Sensing = Annotated[
    str | None,
    typer.Option(
        "--sensing",
        metavar="NAME|DIR",
        help="Drive on imperfect sensing: camera, radar, lidar, vote, or the DIR of a validation. "
        "Choose among its sensors with --set sim.sensor=NAME.",
    ),
]
