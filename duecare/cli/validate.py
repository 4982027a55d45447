"""duecare validate"""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from duecare.cli.config import read_config
from duecare.cli.options import ConfigFile, Out, Overrides
from duecare.core.errors import InputError
from duecare.validation.settings import ValidationSettings


def validate(
    log: Annotated[Path, typer.Argument(metavar="LOG", help="A log folder or a KITTI tracking folder.")],
    out: Out,
    sensors: Annotated[
        str | None, typer.Option(metavar="A,B,C", help="The subsystems to judge; all by default.")
    ] = None,
    config: ConfigFile = None,
    overrides: Overrides = None,
) -> None:
    """Measure sensors' safety-critical misses and ghosts, alone and by majority vote.

    Example: duecare validate path/to/log --sensors camera,radar,lidar --out out/validate
    """
    from duecare.reports.validate import verdict

    names = None if sensors is None else [name.strip() for name in sensors.split(",")]
    summary = run_validation(log, out, read_config(config, overrides).validation, names)
    for warning in summary["warnings"]:
        print(f"warning: {warning}", file=sys.stderr)
    print(f"{verdict(summary)}\nReport: {out / 'report.html'}")


def run_validation(
    log: Path, out: Path, settings: ValidationSettings, sensors: list[str] | None = None
) -> dict[str, Any]:
    """Write summary.json and report.html in `out`, and return the summary."""
    from duecare.core.files import write_json
    from duecare.datasets.formats import open_log
    from duecare.reports.validate import write_report
    from duecare.validation.run import validate_log

    result = validate_log(open_log(log, sensors), settings)
    try:
        write_json(out / "summary.json", result.summary)
        write_report(result, out / "report.html")
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", file=out, field="--out") from None
    return result.summary
