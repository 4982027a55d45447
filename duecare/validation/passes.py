"""The two passes over a log's drives, by whatever workers are in use.

One drive's share of the first is `survey_drive` in judging/survey.py, and of the second `judge_drive` in totals.py.

- Workers: `--workers N` processes share the drives, one per core by default. `--ray local` or `--ray ADDRESS` uses a
  Ray cluster, whose workers must see the input and `--out` under the same paths. The figures are the same either way.
- Disk: log folders and track tables are sorted by drive, whatever the order of their rows, into a hidden `.scratch-*`
  folder under `--out`. It takes about 300 bytes per object row, and is removed at the end. After `kill -9` of `audit`,
  delete it yourself.
- Memory: each worker holds one drive, so cut a drive of millions of rows into several. The main process of `validate`
  holds sums, a bounded sample of frames and the worst drives and episodes. Its wrong frames wait on disk. Each drive
  adds its name and, unless the score thresholds are fixed, a few kilobytes of counts. Speed has measurements. That of
  `audit` grows with the rows of `situations.csv`.
- Whole files: nuScenes tables, Argoverse 2 detections and each NGSIM, highD or inD file are read into memory whole.
- Quantiles: a median or percentile is exact up to 10,000 values in `validate`, and 100,000 in `audit`. Beyond that it
  comes from a histogram, and is within 0.05% of the exact one, as are the metres along a margin's curve. Counts and
  rates are always exact.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import pandas as pd

from duecare.core.parallel.workers import spread
from duecare.core.progress import progress
from duecare.core.sums import added
from duecare.datasets.logs.log import Log
from duecare.validation.checkpoint import Checkpoint
from duecare.validation.judging.judge import Judge
from duecare.validation.judging.sightings import Sightings, pooled
from duecare.validation.judging.survey import DriveStore, Plan, Survey, survey_drive
from duecare.validation.settings import ValidationSettings
from duecare.validation.totals import JudgedDrive, Totals, judge_drive

T = TypeVar("T")


@dataclass(frozen=True)
class Judging:
    """All that it takes to judge any drive, and light enough to send to a worker."""

    store: DriveStore
    plan: Plan
    settings: ValidationSettings

    def of(self, drive: str) -> Judge:
        return Judge(self.store.get(drive), self.settings)

    def judge(self, drive: str) -> JudgedDrive:
        return judge_drive(self.of(drive), self.plan, self.settings)


def survey_log(log: Log, checkpoint: Checkpoint, settings: ValidationSettings) -> Survey:
    """Read and place each drive that the checkpoint lacks, and leave it in the store."""
    state = checkpoint.state
    work = partial(survey_drive, log, store=checkpoint.store, settings=settings)
    for one in _each_drive(sorted(log.drives), state.surveyed, "Reading drives", work):
        state.survey = added(state.survey, one) if state.survey else one
        checkpoint.save_if_due()
    assert state.survey
    return state.survey


def judge_log(judging: Judging, checkpoint: Checkpoint) -> tuple[Totals, dict[str, Sightings]]:
    """Judge the drives that are left, and add them to the checkpoint. The sightings are by sensor."""
    state = checkpoint.state
    for one in _each_drive(list(judging.plan.frames), state.judged, "Judging drives", judging.judge):
        state.totals = added(state.totals, one.totals) if state.totals else one.totals
        checkpoint.critical_frames.append(pd.DataFrame(one.critical, copy=False))
        if any(len(own.seen) for own in one.sightings.values()):
            state.sightings.append(one.sightings)
        state.judged += 1
        checkpoint.save_if_due()
    assert state.totals
    return state.totals, {name: pooled([own[name] for own in state.sightings]) for name in judging.plan.grids}


def _each_drive(drives: Sequence[str], first: int, title: str, work: Callable[[str], T]) -> Iterator[T]:
    with progress(title, len(drives)) as update:
        for done, result in enumerate(spread(work, drives[first:]), first):
            yield result
            update(done + 1, drives[done])
