"""duecare map"""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from duecare.cli.options import ConfigFile, Out, Overrides
from duecare.cli.output import guarded
from duecare.core.errors import InputError
from duecare.jobs.output import check_writable

if TYPE_CHECKING:
    from duecare.jobs.config import Config
    from duecare.road.lane_map import LaneMap

app = typer.Typer(
    help="Build a semantic map from many cars' drives, and find a car's pose on it.",
    epilog="Example: duecare map simulate --out out/drives && duecare map build out/drives --out out/map",
    no_args_is_help=True,
    rich_markup_mode=None,
)
Drives = Annotated[Path, typer.Argument(metavar="DRIVES", help="A folder with poses.csv and observations.csv.")]
_BUILT_IN = "hills"


@app.command()
@guarded
def build(
    drives: Drives,
    out: Out,
    update: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A map.json to bring up to date with these drives.")
    ] = None,
    config: ConfigFile = None,
    overrides: Overrides = None,
) -> None:
    """Align drives to one another, and write the lanes, lane marks and landmarks that they saw as map.json.

    \b
    Example:
      duecare map build out/drives --out out/map
      duecare map build out/new-drives --update out/map/map.json --out out/map-2
    """
    settings = _checked(config, overrides, out, drives).map

    from duecare.core.files import write_text
    from duecare.core.reading import reading
    from duecare.datasets.maps.crowd_map import map_text, read_crowd_map
    from duecare.datasets.maps.drives import read_drives

    with reading() as doubts:
        old = read_crowd_map(update) if update else None
        given, simulated = read_drives(drives)

    from duecare.mapping.build import build_map
    from duecare.reports.maps.build import summarise, verdict, write_report

    try:
        built = build_map(given, settings, old, simulated)
    except InputError as error:
        raise InputError(error.problem, file=drives) from None
    text = map_text(built.map)
    summary = summarise(built, len(text.encode()), settings)
    summary["warnings"] += doubts
    write_text(out / "map.json", text)
    write_report(summary, built.map, out / "report.html")
    _finish(summary, out)
    print(f"{verdict(summary)}\nMap: {out / 'map.json'}\nReport: {out / 'report.html'}")


@app.command()
@guarded
def localise(
    drives: Drives,
    map_file: Annotated[Path, typer.Option("--map", metavar="FILE", help="The map.json of duecare map build.")],
    out: Out,
    config: ConfigFile = None,
    overrides: Overrides = None,
) -> None:
    """Write each frame's pose on a map as ego.csv, from the past alone, and flag where the car is lost.

    Example: duecare map localise out/new-drives --map out/map/map.json --out out/poses
    """
    settings = _checked(config, overrides, out, drives).map
    _spare_the_users_own(out, "ego.csv")

    from duecare.core.reading import reading
    from duecare.datasets.maps.crowd_map import read_crowd_map
    from duecare.datasets.maps.drives import read_drives

    with reading() as doubts:
        crowd_map = read_crowd_map(map_file)
        given, simulated = read_drives(drives)

    from duecare.mapping.localise import localise_drives
    from duecare.reports.maps.localise import summarise, verdict, write_report
    from duecare.reports.spreadsheet import write_csv

    poses = localise_drives(given, crowd_map, settings)
    summary = summarise(poses, simulated or crowd_map.simulated, settings)
    summary["warnings"] += doubts
    write_csv(out / "ego.csv", poses)
    write_report(summary, poses, crowd_map, out / "report.html")
    _finish(summary, out)
    print(f"{verdict(summary)}\nPoses: {out / 'ego.csv'}\nReport: {out / 'report.html'}")


@app.command()
@guarded
def simulate(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the drives' tables go.")],
    road: Annotated[
        str, typer.Option(metavar="R", help=f"{_BUILT_IN}, a scenario such as junction, or the path of a map.")
    ] = _BUILT_IN,
    drives: Annotated[int | None, typer.Option(metavar="N", min=1, help="How many; 50 by default.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", min=0, help="Picks the drives, not the road.")] = None,
    config: ConfigFile = None,
    overrides: Overrides = None,
) -> None:
    """Write simulated drives: biased GPS, odometry, and what a camera saw of lane marks and landmarks.

    \b
    Example:
      duecare map simulate --out out/drives
      duecare map simulate --seed 1 --set map.simulation.roadworks=true --out out/new-drives
    """
    flags = [
        f"map.simulation.{key}={value}" for key, value in (("drives", drives), ("seed", seed)) if value is not None
    ]
    given = _checked(config, [*(overrides or ()), *flags], out)
    settings = given.map.simulation
    _spare_the_users_own(out, "poses.csv", "observations.csv")

    from duecare.datasets.maps.drives import write_simulated_drives
    from duecare.mapping.simulate import simulate_drives
    from duecare.mapping.world import make_world
    from duecare.reports.page import counted

    lanes, warnings = _true_road(road, given)
    made, truths = simulate_drives(make_world(lanes, settings), settings)
    summary = {
        "format_version": 1,
        "simulated": True,
        "road": road,
        "drives": len(made),
        "frames": sum(len(drive.frame) for drive in made),
        "observations": sum(len(drive.marks.row) + len(drive.landmarks.row) for drive in made),
        "warnings": warnings,
        "settings": {"map": {"simulation": settings.model_dump()}},
    }
    write_simulated_drives(out, made, truths)
    _finish(summary, out)
    print(f"Simulated {counted(len(made), 'drive')} on {road}.\nDrives: {out}")


def _true_road(road: str, given: "Config") -> tuple["LaneMap", list[str]]:
    import numpy as np

    from duecare.datasets.recordings.sources import open_recording
    from duecare.envs.scenarios import SCENARIOS
    from duecare.mapping.world import hilly_road, lanes_of

    if road == _BUILT_IN:
        return hilly_road(given.map.simulation), []
    if scenario := SCENARIOS.get(road):
        seed = given.map.simulation.road_seed
        return lanes_of(scenario.builder(seed)(np.random.default_rng(seed), given.sim, scenario.vehicles).road), []
    if not Path(road).exists():
        known = ", ".join([_BUILT_IN, *SCENARIOS])
        raise InputError(f"expected one of {known}, or the path of a map, got {road!r}", field="--road")
    lanes = open_recording(Path(road)).lane_map
    if lanes is None or not any(lane.use == "road" for lane in lanes.lanelets.values()):
        raise InputError("there is no map with lanes for cars in this", file=road, field="--road")
    flat = any(lane.heights is None for lane in lanes.lanelets.values() if lane.use == "road")
    return lanes, ["Lanes for which the map gives no heights are taken to lie at height 0."] if flat else []


def _checked(config: Path | None, overrides: list[str] | None, out: Path, drives: Path | None = None) -> "Config":
    """The settings, once --out is known to serve."""
    from duecare.jobs.config import read_config

    settings = read_config(config, overrides)
    check_writable(out)
    if drives and out.resolve() == drives.resolve() and (out / "summary.json").exists():
        raise InputError("would overwrite the drives' own summary; use another folder", file=out, field="--out")
    return settings


def _spare_the_users_own(out: Path, *names: str) -> None:
    """A table of ours has a summary beside it. One that has none was recorded, and cannot be made again."""
    for file in (out / name for name in names):
        if file.exists() and not (out / "summary.json").exists():
            raise InputError("would overwrite a table of your own; use another folder", file=file, field="--out")


def _finish(summary: dict[str, Any], out: Path) -> None:
    from duecare.core.files import write_json

    write_json(out / "summary.json", summary)
    for warning in summary["warnings"]:
        print(f"warning: {warning}", file=sys.stderr)
