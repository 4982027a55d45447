"""Validation from end to end: survey the drives, judge each, look closer at the worst, and summarise."""

import tempfile
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path

from duecare.core.errors import InputError
from duecare.core.parallel.workers import spread
from duecare.core.spool import Spool
from duecare.core.version import __version__
from duecare.datasets.logs.log import Log
from duecare.validation.checkpoint import Checkpoint
from duecare.validation.doubts import log_doubts
from duecare.validation.evidence import Evidence
from duecare.validation.failures.episodes import ErrorEpisode
from duecare.validation.failures.excerpts import Excerpt, excerpt
from duecare.validation.judging.survey import make_plan
from duecare.validation.judging.warnings import Warnings
from duecare.validation.pac.measure import measure_pac
from duecare.validation.passes import Judging, judge_log, survey_log
from duecare.validation.schema import ValidationSummary
from duecare.validation.settings import ValidationSettings
from duecare.validation.statistics.targets import NO_WORSE, PAC
from duecare.validation.summary import summarise


@dataclass(frozen=True)
class Findings:
    """The summary, and what it was made from."""

    summary: ValidationSummary
    evidence: Evidence


@dataclass(frozen=True)
class Validation(Findings):
    """With the table of every wrong frame."""

    critical_frames: Spool


def validate_log(
    log: Log,
    settings: ValidationSettings,
    policy: str | None = None,
    scratch: Path | None = None,
    resumable: bool = False,
) -> Validation:
    """Judge an opened log. PAC is measured with the Q of `policy`, and skipped without one.

    Drives wait between the passes in `scratch`, which every worker must see, or else in the system's folder.
    A `resumable` run has `scratch` to itself. It goes on from what is there, and leaves its own progress there.
    """
    check_settings(log, settings, policy)
    settings = settings.model_copy(update={"kinds": settings.kinds or log.kinds})
    with nullcontext(scratch) if scratch and resumable else tempfile.TemporaryDirectory(dir=scratch) as folder:
        checkpoint = Checkpoint(Path(folder))
        if resumable:
            checkpoint.resume(log, settings)
        survey = survey_log(log, checkpoint, settings)
        plan, warnings = make_plan(survey, log.sensors, settings)
        judging = Judging(checkpoint.store, plan, settings)
        totals, sightings = judge_log(judging, checkpoint)
        if log.map_path and totals.off_map == totals.frames:
            problem = "the ego is never on this map; give its x, y and heading in the map's frame"
            raise InputError(problem, file=log.map_path, field="--map")
        excerpts = list(spread(lambda episode: _excerpt(judging, episode), totals.episodes.items))
        pac = measure_pac(judging, policy) if policy else None
    tallies = {name: own.tally for name, own in totals.sensors.items()}
    warnings += log_doubts(log, tallies, sightings, survey.warnings.doubts)
    evidence = Evidence(
        log=str(log.path),
        map=str(log.map_path) if log.map_path else None,
        simulated=log.simulated,
        notes=list(log.notes),
        rig=log.rig,
        settings=settings,
        plan=plan,
        totals=totals,
        excerpts=excerpts,
        pac=pac,
        warnings=Warnings.of(warnings) + survey.warnings,
        critical_rows=checkpoint.critical_frames.rows,
        version=__version__,
    )
    return Validation(summarise(evidence), evidence, checkpoint.critical_frames)


def check_settings(log: Log, settings: ValidationSettings, policy: str | None) -> None:
    """Refuse those that do not fit the log, or each other."""
    if PAC in settings.require and not (policy and settings.pac.frames):
        raise InputError("pac is required, so it cannot be skipped", field="--pac-frames")
    if NO_WORSE in settings.require and settings.baseline is None:
        raise InputError("no-worse is required, so name the sensor to compare with", field="--baseline")
    if settings.baseline is not None and settings.baseline not in log.sensors:
        raise InputError(f"expected one of {', '.join(log.sensors)}, got '{settings.baseline}'", field="--baseline")
    if settings.baseline is not None and len(log.sensors) == 1:
        raise InputError(f"there is no other sensor to compare with {settings.baseline}", field="--baseline")
    for name in settings.thresholds:
        if name not in log.sensors:
            raise InputError(f"expected one of {', '.join(log.sensors)}", field=f"validation.thresholds.{name}")


def _excerpt(judging: Judging, episode: ErrorEpisode) -> Excerpt:
    return excerpt(judging.of(episode.drive), judging.plan.thresholds_on(episode.drive), episode)
