"""Score thresholds. A drive's threshold is the user's, or the one with the best F1 on all the other drives.

The latter is used only if it gains at least 0.02 over keeping everything. A log of one drive keeps everything and
warns.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from duecare.validation.judging.latest_report import in_view, is_judged, objects_to_rank
from duecare.validation.judging.matching import Matcher
from duecare.validation.judging.placing import PlacedDrive
from duecare.validation.settings import ValidationSettings

_WORTHWHILE = 0.02  # the gain in F1 below which every detection is kept
Thresholds = dict[str, dict[str, float | None]]  # per sensor and drive; None keeps every detection


@dataclass(frozen=True)
class ScoreCounts:
    """One sensor on one drive."""

    objects: int  # in the truth
    scores: np.ndarray  # rounded down to two digits
    detections: np.ndarray  # (2, scores): how many were matched, and how many reported


def count_scores(drive: PlacedDrive, sensors: Sequence[str], settings: ValidationSettings) -> dict[str, ScoreCounts]:
    truth = drive.truth
    matcher = Matcher(drive.truth, drive.path, settings)
    counts = {}
    for name in sensors:
        seen = objects_to_rank(drive, name)
        expected = truth["in_scope"] & in_view(drive, name, truth) & drive.coverage[name][truth["step"]]
        partner = matcher.match(seen, by_score=True)
        judged = is_judged(drive, name, seen, partner, expected)
        scores, which = np.unique(_rounded_down(seen["score"][judged]), return_inverse=True)
        detections = [np.bincount(rows, minlength=len(scores)) for rows in (which[partner[judged] >= 0], which)]
        counts[name] = ScoreCounts(int(expected.sum()), scores, np.array(detections, np.int32))
    return counts


def choose_thresholds(
    counts: Mapping[str, Mapping[str, ScoreCounts]], sensors: Sequence[str], settings: ValidationSettings
) -> tuple[Thresholds, list[str]]:
    """From the counts of each drive, with any warnings."""
    thresholds: Thresholds = {name: dict.fromkeys(counts, given) for name, given in settings.thresholds.items()}
    warnings = []
    for name in (name for name in sensors if name not in settings.thresholds):
        scored = {drive: own[name] for drive, own in counts.items() if name in own}
        thresholds[name] = _held_out(scored) if scored else {}
        if len(scored) == 1:
            warnings.append(
                f"{name} has scores, but there is no other drive to choose a threshold on, so every detection counts. "
                f"Set validation.thresholds.{name}."
            )
    return thresholds, warnings


def _held_out(counts: Mapping[str, ScoreCounts]) -> dict[str, float | None]:
    scores = np.unique(np.concatenate([own.scores for own in counts.values()]))

    def on_all_scores(own: ScoreCounts) -> np.ndarray:
        detections = np.zeros((2, len(scores)), int)
        detections[:, np.searchsorted(scores, own.scores)] = own.detections
        return detections

    objects = sum(own.objects for own in counts.values())
    total = sum(map(on_all_scores, counts.values()))
    return {name: _best(scores, total - on_all_scores(own), objects - own.objects) for name, own in counts.items()}


def _best(scores: np.ndarray, detections: np.ndarray, objects: int) -> float | None:
    falling = np.flatnonzero(detections[1])[::-1]
    if not len(falling):
        return None
    matched, reported = detections[:, falling].cumsum(axis=1)
    f1 = 2 * matched / (reported + objects)
    return float(scores[falling[f1.argmax()]]) if f1.max() > f1[-1] + _WORTHWHILE else None


def _rounded_down(scores: np.ndarray) -> np.ndarray:
    scale = 10.0 ** (1 - np.floor(np.log10(np.maximum(np.abs(scores), 1e-6))))
    return np.floor(scores * scale) / scale
