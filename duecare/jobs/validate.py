"""`duecare.validate`: `open_log` reads a log, `validate_log` judges it, and the Result writes the files when asked."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from duecare.core.errors import InputError
from duecare.datasets.io.frames import naming_rows
from duecare.datasets.logs.log_folder import LogTables
from duecare.jobs.arguments import PathArgument, as_count, as_flag, as_names, as_path, optional_path, optional_text
from duecare.jobs.config import Config, Overrides, with_flags
from duecare.jobs.log import Log, as_rig, log_tables
from duecare.jobs.output import claim, spare_training_runs
from duecare.jobs.policies import PolicyArgument, policy_name
from duecare.jobs.result import Result, add_file, result_of, write_files
from duecare.jobs.running import configured, print_warnings, working
from duecare.jobs.scratch import unfinished_under, was_writing
from duecare.reports.spreadsheet import write_csv_parts
from duecare.tracking.tracker import Tracker, tracked

if TYPE_CHECKING:
    from duecare.validation.run import Findings, Validation


def validate(
    log: Log | PathArgument,
    *,
    sensors: Sequence[str] | str | None = None,
    map: PathArgument | None = None,
    rig: Mapping[str, object] | PathArgument | None = None,
    require: Sequence[str] | str | None = None,
    baseline: str | None = None,
    assume_c: float | None = None,
    policy: PolicyArgument = "planner",
    pac_frames: int | str | None = None,
    tracking_uri: str | None = None,
    workers: int | None = None,
    ray: str | None = None,
    config: PathArgument | Config | None = None,
    settings: Overrides | None = None,
    out: PathArgument | None = None,
    overwrite: bool = False,
) -> Result:
    """Judge whether sensors are good enough, alone and by majority vote, and find where they fail.

    `log` is a `Log`, or the path of a log folder or of KITTI, nuScenes or Argoverse 2 data. The keywords are the flags
    of `duecare validate`. A target in `require` that is not met raises nothing: `result["requirements"]` has the
    verdict on each. The result's table is `critical_frames`. With `out`, an interrupted run on files goes on when it
    is called again.
    """
    source = log_tables(log) if isinstance(log, Log) else as_path(log, "log", "a duecare.Log or a path")
    names = None if sensors is None else as_names(sensors, "sensors")
    map_path = optional_path(map, "map")
    name_of_policy = policy_name(policy)
    uri = optional_text(tracking_uri, "tracking_uri")
    folder = None if out is None else claim(out, as_flag(overwrite, "overwrite") or was_writing(as_path(out, "out")))
    if folder:
        spare_training_runs(folder, [name_of_policy])

    with configured(config, settings) as given:
        required = [*given.validation.require, *as_names(require, "require")] if require else None
        flags = {
            "--require": ("validation.require", required),
            "--baseline": ("validation.baseline", optional_text(baseline, "baseline")),
            "--assume-c": ("validation.assumed_c", assume_c),
            "--pac-frames": ("validation.pac.frames", _pac_frames(pac_frames)),
        }
        validation_settings = with_flags(given, flags).validation
        if names and validation_settings.baseline and validation_settings.baseline not in names:
            names = [*names, validation_settings.baseline]

        from duecare.datasets.logs.formats import open_log  # the kernels load only once the arguments have passed
        from duecare.validation.run import check_settings, validate_log

        tables = source.sources() if isinstance(source, LogTables) else []
        resumable = folder is not None and isinstance(source, Path)  # a DataFrame may have changed unnoticed
        with working(workers, ray), unfinished_under(folder) as unfinished, naming_rows(tables):
            stated = log.rig if rig is None and isinstance(log, Log) else rig
            opened = open_log(source, names, map_path, unfinished.scratch, as_rig(stated))
            check_settings(opened, validation_settings, name_of_policy)  # a typing error must not cost the progress
            with tracked(uri, f"validate {opened.path.resolve().name}") as tracker:
                validation = validate_log(opened, validation_settings, name_of_policy, unfinished.take_up(), resumable)
                result = _result(validation)
                unfinished.begin_writing()
                if tracker:
                    _log_run(tracker, result, folder or unfinished.scratch)
                elif folder:
                    write_files(result, folder)
    print_warnings(result["warnings"])
    return result


def _pac_frames(given: int | str | None) -> int | str | None:
    if not isinstance(given, str):
        return None if given is None else as_count(given, "pac_frames", least=0)
    if given != "all" and not given.isdecimal():
        raise InputError(f"expected a number of frames or 'all', got '{given}'", field="--pac-frames")
    return given if given == "all" else int(given)


def validation_result(findings: "Findings") -> Result:
    """With every file but the critical frames."""
    from duecare.sensing.error_profile import PROFILES
    from duecare.validation.evidence import EVIDENCE
    from duecare.validation.fitting.fit import write_profiles

    result = result_of(findings.summary, partial(_write_report, findings))
    add_file(result, EVIDENCE, findings.evidence.write)
    add_file(result, PROFILES, partial(write_profiles, findings.evidence))
    return result


def _result(validation: "Validation") -> Result:
    from duecare.validation.evidence import CRITICAL_FRAMES

    result = validation_result(validation)
    wrong = validation.critical_frames
    add_file(result, CRITICAL_FRAMES, lambda path: write_csv_parts(path, wrong.parts()), wrong.table)
    return result


def _write_report(findings: "Findings", path: Path) -> None:
    from duecare.reports.validate.report import write_report

    write_report(findings, path)


def _log_run(tracker: Tracker, result: Result, folder: Path) -> None:
    """The files are written in `folder`, and copied to the store from there."""
    from duecare.validation.tracking import log_validation

    result.update(run_id=tracker.run_id, tracking_uri=tracker.uri)
    files = write_files(result, folder)
    log_validation(tracker, result)
    for file in files:
        tracker.log_file(file)
