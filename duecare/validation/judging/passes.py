"""The two passes over a log's drives, by whatever workers are in use, and what they add up to."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from duecare.core.distribution import Distribution
from duecare.core.parallel.workers import spread
from duecare.core.progress import progress
from duecare.datasets.logs.log import Log
from duecare.validation.judging.critical_frames import critical_frames, joined
from duecare.validation.judging.drive import judge_drive
from duecare.validation.judging.judge import Judge
from duecare.validation.judging.levels import Levels, Scale
from duecare.validation.judging.survey import Shelf, survey_drive
from duecare.validation.judging.tally import Tally
from duecare.validation.judging.thresholds import Thresholds, choose_thresholds
from duecare.validation.judging.tradeoff import COUNTS, score_grid
from duecare.validation.settings import ValidationSettings

T = TypeVar("T")


@dataclass(frozen=True)
class Judging:
    """All that it takes to judge any drive, and light enough to send to a worker."""

    shelf: Shelf
    numbers: dict[str, int]
    thresholds: Thresholds
    settings: ValidationSettings

    def of(self, drive: str) -> tuple[Judge, dict[str, float | None]]:
        """With each sensor's threshold there."""
        placed = self.shelf.get(self.numbers[drive])
        return Judge(placed, self.settings), {name: self.thresholds[name].get(drive) for name in placed.sensors}


@dataclass(frozen=True)
class Totals:
    """The mappings are by sensor."""

    frames: pd.DataFrame  # duecare.validation.drive describes it
    errors: pd.DataFrame  # the critical frames
    tallies: dict[str, Tally]
    tradeoff: dict[str, list[dict[str, Any]]]
    occlusion: dict[str, Scale | None]
    warnings: list[str]
    judging: Judging


def add_up(log: Log, settings: ValidationSettings, scratch: Path) -> Totals:
    shelf = Shelf(scratch)
    numbers = {name: number for number, name in enumerate(log.drives)}
    scores = {name: Distribution() for name in log.sensors}
    levels = {name: Levels(np.zeros(0, object), np.zeros(0, int)) for name in log.sensors}
    warnings: list[str] = []
    counts = {}
    conditions = []
    surveys = _each_drive(
        log, "Reading drives", lambda name: survey_drive(log.read(name), numbers[name], shelf, settings)
    )
    for drive, survey in surveys:
        counts[drive] = survey.counts
        conditions.append(survey.conditions)
        warnings += survey.warnings
        for name in log.sensors:
            scores[name] += survey.scores[name]
            levels[name] += survey.occlusion[name]
    thresholds, doubts = choose_thresholds(counts, log.sensors, settings)
    judging = Judging(shelf, numbers, thresholds, settings)
    grids = {name: score_grid(own, settings.failures.score_steps) for name, own in scores.items()}
    occlusion = {name: own.scale() if own.any_given else None for name, own in levels.items()}

    tallies = {name: Tally() for name in log.sensors}
    curves = {name: np.zeros((len(grid), len(COUNTS)), int) for name, grid in grids.items()}
    frame_parts = []
    errors = []
    for _, result in _each_drive(log, "Judging drives", lambda name: judge_drive(*judging.of(name), grids, occlusion)):
        frame_parts.append(result.frames)
        errors.append(result.errors)
        for name in log.sensors:
            tallies[name] += result.tallies[name]
            curves[name] += result.tradeoff[name]
    frames = pd.DataFrame(joined(frame_parts), copy=False)
    frames = frames.join(pd.concat(conditions, ignore_index=True).add_prefix("condition."))
    tradeoff = {
        name: [
            {"threshold": t, **dict(zip(COUNTS, row, strict=True))} for t, row in zip(grid, curves[name], strict=True)
        ]
        for name, grid in grids.items()
    }
    return Totals(
        frames,
        critical_frames(errors, frames),
        tallies,
        tradeoff,
        occlusion,
        list(dict.fromkeys(doubts + warnings)),
        judging,
    )


def _each_drive(log: Log, title: str, work: Callable[[str], T]) -> Iterator[tuple[str, T]]:
    with progress(title, len(log.drives)) as update:
        for done, result in enumerate(spread(work, log.drives)):
            yield log.drives[done], result
            update(done + 1, log.drives[done])
