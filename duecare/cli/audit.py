"""duecare audit"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from duecare.cli.options import ConfigFile, Out, Overrides, Ray, Workers
from duecare.cli.output import check_writable
from duecare.cli.scratch import scratch_under
from duecare.core.errors import InputError

_PRINTED = 5  # collisions, and as many contacts that are only noise


def audit(
    recording: Annotated[
        Path,
        typer.Argument(
            metavar="RECORDING",
            help="A track table in CSV or Parquet; CommonRoad, Argoverse 2, NGSIM or highD; a map; or a folder.",
        ),
    ],
    out: Out,
    map_file: Annotated[
        Path | None,
        typer.Option(
            "--map",
            metavar="FILE",
            help="CommonRoad, OpenDRIVE, Argoverse 2 or a built map; replaces the recording's own.",
        ),
    ] = None,
    workers: Workers = None,
    ray: Ray = None,
    config: ConfigFile = None,
    overrides: Overrides = None,
) -> None:
    """Find the dangerous situations in recorded traffic, and who was responsible for each collision.

    \b
    Example:
      duecare audit tracks.csv --set audit.rss.human.response_time=1 --out out/audit
      duecare audit tracks.csv --map junction.xodr --out out/junction
    """
    from duecare.cli.config import read_config
    from duecare.core.parallel.workers import use_workers
    from duecare.datasets.recordings.sources import open_recordings

    settings = read_config(config, overrides).audit
    check_writable(out)
    if out.resolve() in (recording.resolve(), recording.resolve().parent) and (out / "episodes.csv").is_file():
        raise InputError("would overwrite the evaluation's own summary; use another folder", file=out, field="--out")

    from duecare.auditing.run import audit_recordings
    from duecare.core.files import write_json
    from duecare.reports.audit.report import verdict, write_report
    from duecare.reports.spreadsheet import write_csv

    with scratch_under(out) as scratch, use_workers(workers, ray):
        opened, refused = open_recordings(recording, map_file, scratch)
        result = audit_recordings(recording, opened, settings, refused)
    write_json(out / "summary.json", result.summary)
    write_csv(out / "situations.csv", result.situations)
    write_report(result, out / "report.html")
    for refusal in refused:
        print(f"refused: {refusal}", file=sys.stderr)
    for warning in result.summary["warnings"]:
        print(f"warning: {warning}", file=sys.stderr)
    print(verdict(result.summary))
    for collision in result.summary["collisions"][:_PRINTED]:
        print(f"  Drive {collision['drive']}, {collision['time']:.1f} s. {collision['why']}")
    for contact in result.summary["noise_contacts"][:_PRINTED]:
        who = " and ".join(contact["ids"])
        depth = contact["depth"]
        print(f"  Drive {contact['drive']}, {contact['time']:.1f} s. No crash: {who} overlap by {depth:.2f} m.")
    if more := sum(len(result.summary[key][_PRINTED:]) for key in ("collisions", "noise_contacts")):
        print(f"  The report has {more:,} more.")
    print(f"Report: {out / 'report.html'}")
