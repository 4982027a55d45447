"""duecare demo"""

import textwrap
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from duecare.cli.options import ConfigFile, Overrides, Overwrite


def demo(
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where the reports go.  [default: out/demo, then out/demo-2]")
    ] = None,
    config: ConfigFile = None,
    overrides: Overrides = None,
    overwrite: Overwrite = False,
) -> None:
    """Train a policy, compare it with the baselines and validate three simulated sensors, in a few minutes.

    Example: duecare demo --out out/demo
    """
    from duecare.jobs.demo import demo, fresh_folder, mlflow_command

    out = out or fresh_folder()
    summary = demo(out, config=config, settings=overrides, overwrite=overwrite, announce=partial(print, flush=True))

    from duecare.reports.demo.report import findings

    for job, finding in findings(summary).items():
        print("\n" + textwrap.fill(finding, 100, initial_indent=f"{job:10}", subsequent_indent=" " * 10))
    print("\nReports, which the first one links:")
    for page in ("report.html", *summary["reports"].values()):
        print(f"  {out / page}")
    print(f"\nTo open MLflow:\n  {mlflow_command(summary['training']['tracking_uri'])}")
