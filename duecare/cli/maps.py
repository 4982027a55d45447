"""duecare map"""

from pathlib import Path
from typing import Annotated

import typer

from duecare.cli.options import ConfigFile, Out, Overrides, Overwrite
from duecare.jobs.defaults import HILLY_ROAD

app = typer.Typer(
    help="Build a semantic map from many cars' drives, and find a car's pose on it.",
    epilog="Example: duecare map simulate --out out/drives && duecare map build out/drives --out out/map",
    no_args_is_help=True,
    rich_markup_mode=None,
)
Drives = Annotated[Path, typer.Argument(metavar="DRIVES", help="A folder with poses.csv and observations.csv.")]


@app.command()
def build(
    drives: Drives,
    out: Out,
    update: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A map.json to bring up to date with these drives.")
    ] = None,
    config: ConfigFile = None,
    overrides: Overrides = None,
    overwrite: Overwrite = False,
) -> None:
    """Align drives to one another, and write the lanes, lane marks and landmarks that they saw as map.json.

    \b
    Example:
      duecare map build out/drives --out out/map
      duecare map build out/new-drives --update out/map/map.json --out out/map-2
    """
    from duecare.jobs import maps

    summary = maps.build(drives, out, update=update, config=config, settings=overrides, overwrite=overwrite)

    from duecare.reports.maps.build import verdict

    print(f"{verdict(summary)}\nMap: {out / 'map.json'}\nReport: {out / 'report.html'}")


@app.command()
def localise(
    drives: Drives,
    map_file: Annotated[Path, typer.Option("--map", metavar="FILE", help="The map.json of duecare map build.")],
    out: Out,
    config: ConfigFile = None,
    overrides: Overrides = None,
    overwrite: Overwrite = False,
) -> None:
    """Write each frame's pose on a map as ego.csv, from the past alone, and flag where the car is lost.

    Example: duecare map localise out/new-drives --map out/map/map.json --out out/poses
    """
    from duecare.jobs import maps

    summary = maps.localise(drives, map_file, out, config=config, settings=overrides, overwrite=overwrite)

    from duecare.reports.maps.localise import verdict

    print(f"{verdict(summary)}\nPoses: {out / 'ego.csv'}\nReport: {out / 'report.html'}")


@app.command()
def simulate(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the drives' tables go.")],
    road: Annotated[
        str, typer.Option(metavar="R", help=f"{HILLY_ROAD}, a scenario such as junction, or the path of a map.")
    ] = HILLY_ROAD,
    drives: Annotated[int | None, typer.Option(metavar="N", min=1, help="How many; 50 by default.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", min=0, help="Picks the drives, not the road.")] = None,
    config: ConfigFile = None,
    overrides: Overrides = None,
    overwrite: Overwrite = False,
) -> None:
    """Write simulated drives: biased GPS, odometry, and what a camera saw of lane marks and landmarks.

    \b
    Example:
      duecare map simulate --out out/drives
      duecare map simulate --seed 1 --set map.simulation.roadworks=true --out out/new-drives
    """
    from duecare.jobs import maps
    from duecare.reports.page import counted

    count = maps.simulate(
        out, road=road, drives=drives, seed=seed, config=config, settings=overrides, overwrite=overwrite
    )
    print(f"Simulated {counted(count, 'drive')} on {road}.\nDrives: {out}")
