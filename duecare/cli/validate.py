"""duecare validate"""

import sys
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from duecare.cli.options import ConfigFile, Out, Overrides, Ray, Workers
from duecare.cli.output import check_writable
from duecare.cli.scratch import scratch_under
from duecare.cli.train import mlflow_hint
from duecare.core.errors import InputError
from duecare.core.inputs import noted_inputs, noting_inputs

if TYPE_CHECKING:
    from duecare.validation.run import Validation
    from duecare.validation.settings import ValidationSettings

_FILES = ("summary.json", "report.html", "critical_frames.csv")


def validate(
    log: Annotated[Path, typer.Argument(metavar="LOG", help="A log folder, or KITTI, nuScenes or Argoverse 2 data.")],
    out: Out,
    sensors: Annotated[
        str | None, typer.Option(metavar="A,B,C", help="The subsystems to judge; all by default.")
    ] = None,
    map_path: Annotated[
        Path | None,
        typer.Option("--map", metavar="FILE", help="Lanes and road surface, in the frame of the ego's poses."),
    ] = None,
    require: Annotated[
        list[str] | None,
        typer.Option(
            metavar="TARGET",
            help="Exit with status 1 unless this is shown to be met: a rate of wrong frames such as 0.01/frame, "
            "miss=10/hour or ghost=1e-3/frame, or pac. May be repeated.",
        ),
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
) -> None:
    """Judge whether sensors are good enough, alone and by majority vote, and find where they fail.

    \b
    Example:
      duecare validate path/to/log --sensors camera,radar,lidar --require 0.01/frame --out out/validate
    """
    from duecare.cli.config import read_config, with_flags
    from duecare.core.parallel.workers import use_workers

    given = read_config(config, overrides)
    flags = {
        "--require": ("validation.require", [*given.validation.require, *require] if require else None),
        "--assume-c": ("validation.assumed_c", assume_c),
        "--pac-frames": ("validation.pac.frames", None if pac_frames is None else _pac_frames(pac_frames)),
    }
    settings = with_flags(given, flags).validation
    names = None if sensors is None else [name.strip() for name in sensors.split(",")]
    with use_workers(workers, ray):
        summary = run_validation(log, out, settings, names, policy, tracking_uri, map_path)

    from duecare.reports.validate.verdict import verdict

    for warning in summary["warnings"]:
        print(f"warning: {warning}", file=sys.stderr)
    print(f"{verdict(summary)}\nReport: {out / 'report.html'}")
    if tracking_uri:
        print(f"MLflow: {mlflow_hint(summary['tracking_uri'])}")
    if unmet := {target: found for target, found in summary["requirements"].items() if found != "met"}:
        print("\n".join(f"required {target}: {found}" for target, found in unmet.items()), file=sys.stderr)
        raise typer.Exit(1)


def _pac_frames(text: str) -> int | str:
    if text != "all" and not text.isdecimal():
        raise InputError(f"expected a number of frames or 'all', got '{text}'", field="--pac-frames")
    return text if text == "all" else int(text)


def run_validation(
    log: Path,
    out: Path,
    settings: "ValidationSettings",
    sensors: list[str] | None = None,
    policy: str = "planner",
    tracking_uri: str | None = None,
    map_path: Path | None = None,
) -> dict[str, Any]:
    """Write summary.json, report.html and critical_frames.csv in `out`, and return the summary."""
    check_writable(out)
    if (Path(policy) / "summary.json").is_file() and out.resolve() == Path(policy).resolve():
        raise InputError("would overwrite the training run's own summary; use another folder", file=out, field="--out")

    from duecare.datasets.logs.formats import open_log
    from duecare.validation.run import validate_log

    with noting_inputs(noted_inputs()), scratch_under(out) as scratch:
        opened = open_log(log, sensors, map_path, scratch)
        tracker = None
        if tracking_uri:
            from duecare.tracking.store import resolve_uri
            from duecare.tracking.tracker import Tracker
            from duecare.validation.tracking import log_validation

            tracker = Tracker(resolve_uri(tracking_uri, out), name=f"validate {log.resolve().name}")
        with tracker.running() if tracker else nullcontext():
            result = validate_log(opened, settings, policy, scratch)
            if tracker:
                result.summary.update(run_id=tracker.run_id, tracking_uri=tracker.uri)
            _write(result, out)
            if tracker:
                log_validation(tracker, result.summary)
                for name in _FILES:
                    tracker.log_file(out / name)
    return result.summary


def _write(result: "Validation", out: Path) -> None:
    from duecare.core.files import write_json
    from duecare.reports.spreadsheet import write_csv
    from duecare.reports.validate.report import write_report

    write_json(out / "summary.json", result.summary)
    write_csv(out / "critical_frames.csv", result.failures.critical_frames)
    write_report(result, out / "report.html")
