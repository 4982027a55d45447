"""duecare audit"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

import typer

from duecare.cli.options import ConfigFile, Out, Overrides, Overwrite, Ray, Workers

if TYPE_CHECKING:
    from duecare.auditing.summary import AuditSummary

_PRINTED = 5  # collisions, and as many contacts that are only noise


def audit(
    recording: Annotated[
        Path,
        typer.Argument(
            metavar="RECORDING",
            help="A track table in CSV or Parquet; CommonRoad, Argoverse 2, Waymo, INTERACTION, NGSIM, highD or inD; "
            "a map; or a folder.",
        ),
    ],
    out: Out,
    map_file: Annotated[
        Path | None,
        typer.Option(
            "--map",
            metavar="FILE",
            help="Lanelet2, CommonRoad, OpenDRIVE, Argoverse 2 or a built map; replaces the recording's own.",
        ),
    ] = None,
    workers: Workers = None,
    ray: Ray = None,
    config: ConfigFile = None,
    overrides: Overrides = None,
    overwrite: Overwrite = False,
) -> None:
    """Find the dangerous situations in recorded traffic, and who was responsible for each collision.

    \b
    Example:
      duecare audit tracks.csv --set audit.rss.human.response_time=1 --out out/audit
      duecare audit tracks.csv --map junction.xodr --out out/junction
    """
    from duecare.jobs.audit import audit

    summary = audit(
        recording,
        map=map_file,
        workers=workers,
        ray=ray,
        config=config,
        settings=overrides,
        out=out,
        overwrite=overwrite,
    )

    from duecare.reports.audit.report import verdict

    print(verdict(cast("AuditSummary", summary)))
    for collision in summary["collisions"][:_PRINTED]:
        print(f"  Drive {collision['drive']}, {collision['time']:.1f} s. {collision['why']}")
    for contact in summary["noise_contacts"][:_PRINTED]:
        who = " and ".join(contact["ids"])
        depth = contact["depth"]
        when = f"Drive {contact['drive']}, {contact['time']:.1f} s"
        print(f"  {when}. No crash: {who} overlap by {depth:.2f} m ({contact['cause']}).")
    if more := sum(len(summary[key][_PRINTED:]) for key in ("collisions", "noise_contacts")):
        print(f"  The report has {more:,} more.")
    print(f"Report: {out / 'report.html'}")
