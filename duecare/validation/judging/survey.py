"""The first pass over a log: each drive is read and placed once, and says what the others must know to be judged."""

import hashlib
import pickle
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from duecare.core.distribution import Distribution
from duecare.core.sums import Additive
from duecare.datasets.logs.log import Drive, Log
from duecare.validation.judging.levels import Levels, Scale, as_texts
from duecare.validation.judging.motion import fill_velocities
from duecare.validation.judging.placing import PlacedDrive, place_drive
from duecare.validation.judging.thresholds import ScoreCounts, Thresholds, choose_thresholds, count_scores
from duecare.validation.judging.tradeoff import score_grid
from duecare.validation.judging.warnings import Warnings
from duecare.validation.settings import ValidationSettings

_BUSY = 3  # true objects in a frame that no working sensor would all overlook
_SAMPLED_ROWS, _SAMPLED_DRIVES = 1200, 60  # per sensor, to look for conventions in


@dataclass
class Survey(Additive):
    """Of one drive or of many."""

    frames: dict[str, int]  # by drive
    counts: dict[str, dict[str, ScoreCounts]]  # by drive and sensor
    scores: dict[str, Distribution]
    occlusion: dict[str, Levels]  # of the true objects that each sensor is judged on
    conditions: dict[str, Levels]
    warnings: Warnings


@dataclass(frozen=True)
class Plan:
    """What the survey settles for all drives. The last four are by sensor, or by condition."""

    frames: dict[str, int]  # by drive
    thresholds: Thresholds
    grids: dict[str, list[float]]  # the thresholds of the trade-off
    occlusion: dict[str, Scale | None]
    conditions: dict[str, Scale]

    def thresholds_on(self, drive: str) -> dict[str, float | None]:
        return {name: self.thresholds[name].get(drive) for name in self.grids}

    def rows_to_sample(self, drive: str) -> int:
        return _SAMPLED_ROWS // len(self._sampled) if drive in self._sampled else 0

    @cached_property
    def _sampled(self) -> set[str]:
        return set(list(self.frames)[:: len(self.frames) // _SAMPLED_DRIVES + 1])


@dataclass(frozen=True)
class DriveStore:
    """Placed drives, in a scratch folder that only this run writes to."""

    folder: Path

    def put(self, drive: PlacedDrive) -> None:
        with self._file(drive.name).open("wb") as file:
            pickle.dump(drive, file, pickle.HIGHEST_PROTOCOL)

    def get(self, drive: str) -> PlacedDrive:
        with self._file(drive).open("rb") as file:
            return pickle.load(file)

    def has(self, drive: str) -> bool:
        return self._file(drive).is_file()

    def _file(self, drive: str) -> Path:
        return self.folder / f"{hashlib.sha256(ascii(str(drive)).encode()).hexdigest()[:32]}.drive"


def prepared(drive: Drive, log: Log, settings: ValidationSettings) -> PlacedDrive:
    """Placed, and with the truth's velocities: ready for a Judge."""
    placed = place_drive(drive, settings, log.rig)
    fill_velocities(placed.truth, placed.path, hindsight=True)
    return placed


def survey_drive(log: Log, name: str, store: DriveStore, settings: ValidationSettings) -> Survey:
    """Read one drive, place it in lane coordinates, leave it in the store, and count what the Plan needs."""
    drive = log.read(name)
    placed = prepared(drive, log, settings)
    store.put(placed)
    truth = placed.truth
    occlusion = {}
    for sensor, covered in placed.coverage.items():
        codes, counts = np.unique(truth["occluded"][truth["in_scope"] & covered[truth["step"]]], return_counts=True)
        occlusion[sensor] = Levels(placed.words[codes], counts)
    scores = {sensor: Distribution(seen["score"].to_numpy(float)) for sensor, seen in drive.sensors.items()}
    unset = [sensor for sensor in scores if scores[sensor].count and sensor not in settings.thresholds]
    conditions = {key: Levels(*np.unique(as_texts(own), return_counts=True)) for key, own in placed.conditions.items()}
    warnings = Warnings.of([*drive.warnings, *_silences(drive, truth["step"][truth["in_scope"]])])
    scored = {name: count_scores(placed, unset, settings)}
    return Survey({name: len(placed.frame)}, scored, scores, occlusion, conditions, warnings)


def make_plan(survey: Survey, sensors: Sequence[str], settings: ValidationSettings) -> tuple[Plan, list[str]]:
    """Settle the score thresholds and the scales that all drives share. Returns any warnings too."""
    thresholds, warnings = choose_thresholds(survey.counts, sensors, settings)
    plan = Plan(
        survey.frames,
        thresholds,
        {name: score_grid(survey.scores[name], settings.failures.score_steps) for name in sensors},
        {name: own.scale() if own.any_given else None for name, own in survey.occlusion.items()},
        {name: own.scale() for name, own in survey.conditions.items()},
    )
    return plan, warnings


def _silences(drive: Drive, true_steps: np.ndarray) -> list[str]:
    """Gaps in a recording that no coverage table owns up to."""
    advice = "That counts as seeing nothing; if nothing was recorded, say so in coverage/."
    silent = np.bincount(true_steps, minlength=len(drive.ego)) >= (1 if len(drive.sensors) >= _BUSY else _BUSY)
    silent &= np.any(list(drive.coverage.values()), axis=0)
    warnings = []
    for name, seen in drive.sensors.items():
        silent[drive.schedules[name].steps if name in drive.schedules else seen["step"].to_numpy()] = False
        if seen.empty and drive.coverage[name][true_steps].any():
            warnings.append(f"{name} has no rows for drive {drive.name}. {advice}")
    if silent.any():
        where = f"{silent.sum()} frames of drive {drive.name}, the first being {drive.ego['frame'][silent].iloc[0]}"
        warnings.append(f"Every sensor is silent, though the truth has objects, in {where}. {advice}")
    return warnings
