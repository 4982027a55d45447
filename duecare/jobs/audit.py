"""duecare.audit"""

import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from duecare.core.errors import InputError
from duecare.datasets.io.frames import naming_rows, path_of
from duecare.jobs.arguments import PathArgument, optional_path
from duecare.jobs.config import Overrides
from duecare.jobs.log import Table, as_source
from duecare.jobs.output import claim
from duecare.jobs.result import Result, result_of, write_files
from duecare.jobs.running import configured, print_warnings, working
from duecare.jobs.scratch import scratch_under

if TYPE_CHECKING:
    from duecare.auditing.run import Audit


def audit(
    recording: Table,
    *,
    map: PathArgument | None = None,
    workers: int | None = None,
    ray: str | None = None,
    config: PathArgument | None = None,
    settings: Overrides | None = None,
    out: PathArgument | None = None,
    overwrite: bool = False,
) -> Result:
    """Find the dangerous situations in recorded traffic, and who was responsible for each collision.

    `recording` is a track table as a DataFrame (a world frame; metres, seconds and radians), or the path of a
    recording or of a folder of them. The keywords are the flags of `duecare audit`. The result's table is `situations`.
    """
    source = as_source(recording, "tracks")
    map_path = optional_path(map, "map")
    folder = None if out is None else claim(out, overwrite)
    if folder and isinstance(source, Path):
        _spare_evaluation(source, folder)

    with configured(config, settings) as given:
        from duecare.auditing.run import audit_recordings  # the kernels load only once the arguments have passed
        from duecare.datasets.recordings.sources import open_recordings

        with scratch_under(folder) as scratch, working(workers, ray), naming_rows([source]):
            opened, refused = open_recordings(source, map_path, scratch)
            found = audit_recordings(path_of(source), opened, given.audit, refused)
        result = result_of(found.summary, partial(_write_report, found), situations=found.situations)
        if folder:
            write_files(result, folder)
    for refusal in refused:
        print(f"refused: {refusal}", file=sys.stderr)
    print_warnings(result["warnings"])
    return result


def _spare_evaluation(recording: Path, out: Path) -> None:
    if out.resolve() in (recording.resolve(), recording.resolve().parent) and (out / "episodes.csv").is_file():
        raise InputError("would overwrite the evaluation's own summary; use another folder", file=out, field="--out")


def _write_report(found: "Audit", path: Path) -> None:
    from duecare.reports.audit.report import write_report

    write_report(found, path)
