"""The first pass over a log: each drive is read and placed once, and says what the others must know to be judged."""

import pickle
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from duecare.core.distribution import Distribution
from duecare.datasets.logs.log import EGO_NUMBERS, Drive
from duecare.validation.judging.levels import Levels
from duecare.validation.judging.placing import PlacedDrive, place_drive
from duecare.validation.judging.thresholds import ScoreCounts, count_scores
from duecare.validation.settings import ValidationSettings

_BUSY = 3  # true objects in a frame that no working sensor would all overlook


@dataclass(frozen=True)
class Survey:
    counts: dict[str, ScoreCounts]
    scores: dict[str, Distribution]
    occlusion: dict[str, Levels]  # of the true objects that each sensor is judged on
    conditions: pd.DataFrame  # per frame
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Shelf:
    """Placed drives, by number, in a scratch folder that only this run writes to."""

    folder: Path

    def put(self, number: int, drive: PlacedDrive) -> None:
        with (self.folder / f"{number}.drive").open("wb") as file:
            pickle.dump(drive, file, pickle.HIGHEST_PROTOCOL)

    def get(self, number: int) -> PlacedDrive:
        with (self.folder / f"{number}.drive").open("rb") as file:
            return pickle.load(file)


def survey_drive(drive: Drive, number: int, shelf: Shelf, settings: ValidationSettings) -> Survey:
    placed = place_drive(drive, settings)
    shelf.put(number, placed)
    truth = placed.truth
    occlusion = {}
    for name, covered in placed.coverage.items():
        codes, counts = np.unique(truth["occluded"][truth["in_scope"] & covered[truth["step"]]], return_counts=True)
        occlusion[name] = Levels(placed.words[codes], counts)
    scores = {name: Distribution(seen["score"].to_numpy(float)) for name, seen in drive.sensors.items()}
    unset = [name for name in scores if scores[name].count and name not in settings.thresholds]
    conditions = drive.ego.drop(columns=["frame", "time", *EGO_NUMBERS], errors="ignore")
    warnings = drive.warnings + _silences(drive, truth["step"][truth["in_scope"]])
    return Survey(count_scores(placed, unset, settings), scores, occlusion, conditions, warnings)


def _silences(drive: Drive, true_steps: np.ndarray) -> tuple[str, ...]:
    """Gaps in a recording that no coverage table owns up to."""
    advice = "That counts as seeing nothing; if nothing was recorded, say so in coverage/."
    silent = np.bincount(true_steps, minlength=len(drive.ego)) >= (1 if len(drive.sensors) >= _BUSY else _BUSY)
    silent &= np.any(list(drive.coverage.values()), axis=0)
    warnings = []
    for name, seen in drive.sensors.items():
        silent[seen["step"].to_numpy()] = False
        if seen.empty and drive.coverage[name][true_steps].any():
            warnings.append(f"{name} has no rows for drive {drive.name}. {advice}")
    if silent.any():
        where = f"{silent.sum()} frames of drive {drive.name}, the first being {drive.ego['frame'][silent].iloc[0]}"
        warnings.append(f"Every sensor is silent, though the truth has objects, in {where}. {advice}")
    return tuple(warnings)
