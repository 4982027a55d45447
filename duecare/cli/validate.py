"""duecare validate"""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

import typer

from duecare.cli.options import ConfigFile, Out, Overrides, Overwrite, Ray, Workers

if TYPE_CHECKING:
    from duecare.jobs.result import Result

Require = Annotated[
    list[str] | None,
    typer.Option(
        metavar="TARGET",
        help="Exit with status 1 unless this is shown to be met: a rate of wrong frames such as 0.01/frame, "
        "miss=10/hour or ghost=1e-3/frame, or pac, or no-worse. May be repeated.",
    ),
]


def validate(
    log: Annotated[
        Path, typer.Argument(metavar="LOG", help="A log folder, or KITTI, nuScenes, Argoverse 2 or OSI data.")
    ],
    out: Out,
    sensors: Annotated[
        str | None, typer.Option(metavar="A,B,C", help="The subsystems to judge; all by default.")
    ] = None,
    map_path: Annotated[
        Path | None,
        typer.Option("--map", metavar="FILE", help="Lanes and road surface, in the frame of the ego's poses."),
    ] = None,
    rig: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="How each table was recorded.  [default: rig.yaml in LOG, if it is there]"),
    ] = None,
    require: Require = None,
    baseline: Annotated[
        str | None, typer.Option(metavar="OTHER", help="Compare each sensor with this one, on the same frames.")
    ] = None,
    assume_c: Annotated[
        float | None, typer.Option(metavar="C", help="Take this c on trust, unless the data refute it.")
    ] = None,
    policy: Annotated[
        str, typer.Option(metavar="P", help="Whose Q measures PAC: planner, pretrained or the DIR of a training run.")
    ] = "planner",
    pac_frames: Annotated[
        str | None, typer.Option(metavar="N|all", help="Frames to measure PAC on; 500 by default, and 0 skips it.")
    ] = None,
    tracking_uri: Annotated[
        str | None, typer.Option(metavar="URI", help="Log the run to this MLflow store, such as sqlite:///mlflow.db.")
    ] = None,
    workers: Workers = None,
    ray: Ray = None,
    config: ConfigFile = None,
    overrides: Overrides = None,
    overwrite: Overwrite = False,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on with an interrupted run, as the same command does without this.")
    ] = False,
) -> None:
    """Judge whether sensors are good enough, alone and by majority vote, and find where they fail.

    \b
    Example:
      duecare validate path/to/log --sensors camera,radar,lidar --require 0.01/frame --out out/validate
    """
    from duecare.jobs.validate import validate

    summary = validate(
        log,
        sensors=sensors,
        map=map_path,
        rig=rig,
        require=require,
        baseline=baseline,
        assume_c=assume_c,
        policy=policy,
        pac_frames=pac_frames,
        tracking_uri=tracking_uri,
        workers=workers,
        ray=ray,
        config=config,
        settings=overrides,
        out=out,
        overwrite=overwrite,
    )
    conclude(summary, out)


def conclude(summary: "Result", out: Path) -> None:
    """Print what was found, and exit with status 1 if a requirement is not met."""
    from duecare.reports.validate.overview import terminal_text
    from duecare.tracking.store import mlflow_hint
    from duecare.validation.schema import ValidationSummary

    typed = cast(ValidationSummary, summary)
    print(f"{terminal_text(typed)}\n\nReport: {out / 'report.html'}")
    if "tracking_uri" in summary:
        print(f"MLflow: {mlflow_hint(summary['tracking_uri'])}")
    if unmet := {target: found for target, found in summary["requirements"].items() if found != "met"}:
        print("\n".join(f"required {target}: {found}" for target, found in unmet.items()), file=sys.stderr)
        raise typer.Exit(1)
