"""The two passes over a log's drives, by whatever workers are in use.

One drive's share of the first is `survey_drive` in judging/survey.py, and of the second `judge_drive` in totals.py.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import pandas as pd

from duecare.core.parallel.workers import spread
from duecare.core.progress import progress
from duecare.core.spool import Spool
from duecare.datasets.logs.log import Log
from duecare.validation.judging.judge import Judge
from duecare.validation.judging.sightings import Sightings, pooled
from duecare.validation.judging.survey import DriveStore, Plan, Survey, survey_drive
from duecare.validation.settings import ValidationSettings
from duecare.validation.totals import Totals, judge_drive

T = TypeVar("T")


@dataclass(frozen=True)
class Judging:
    """All that it takes to judge any drive, and light enough to send to a worker."""

    store: DriveStore
    plan: Plan
    settings: ValidationSettings

    def of(self, drive: str) -> Judge:
        return Judge(self.store.get(drive), self.settings)


class Judged(NamedTuple):
    totals: Totals
    critical_frames: Spool
    sightings: dict[str, Sightings]  # by sensor


def survey_log(log: Log, store: DriveStore, settings: ValidationSettings) -> Survey:
    """Read and place each drive, and leave it in the store."""
    surveys = _each_drive(sorted(log.drives), "Reading drives", lambda name: survey_drive(log, name, store, settings))
    survey = next(surveys)
    for more in surveys:
        survey += more
    return survey


def judge_log(judging: Judging) -> Judged:
    """Judge each drive that the survey left in the store, and add up the results."""
    plan = judging.plan
    totals = None
    critical = Spool()
    sampled = []
    for one in _each_drive(
        list(plan.frames), "Judging drives", lambda name: judge_drive(judging.of(name), plan, judging.settings)
    ):
        if totals is None:
            totals = one.totals
        else:
            totals += one.totals
        critical.append(pd.DataFrame(one.critical, copy=False))
        if any(len(own.seen) for own in one.sightings.values()):
            sampled.append(one.sightings)
    assert totals is not None
    return Judged(totals, critical, {name: pooled([own[name] for own in sampled]) for name in plan.grids})


def _each_drive(drives: Sequence[str], title: str, work: Callable[[str], T]) -> Iterator[T]:
    with progress(title, len(drives)) as update:
        for done, result in enumerate(spread(work, drives)):
            yield result
            update(done + 1, drives[done])
