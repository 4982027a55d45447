"""Average precision over all of a sensor's scores, matched through our gate or by nuScenes' rule.

- `gate`: surest first, whatever the kind, with all judged objects in one curve. AP is the area under the best
  precision at each recall or beyond. By range, a detection goes by its true object's range.
- `nuscenes`: within a class, at 0.5, 1, 2 and 4 m between centres, for its ten classes within 30, 40 or 50 m. AP is
  the mean at 101 recalls, with recall and precision under 0.1 cut off. Overall it is the mean of the ten classes, or
  of those in `validation.kinds`; as in the devkit, one that the truth lacks counts as 0. Each band of range is matched
  by itself.

Beyond 10,000 detections in a curve, scores are pooled in bins at most 0.2% wide, so that memory stays flat. Equal
scores are then one point, where the devkit takes them in the file's order, so scores that are rounded to two digits
can move a rare class's AP by more than 0.001.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from duecare.core.jit.kernel import allocating_kernel
from duecare.core.sums import Additive
from duecare.datasets.kinds import kind_of
from duecare.validation.judging.judge import Judge, View
from duecare.validation.judging.latest_report import in_view, is_judged, objects_to_rank
from duecare.validation.judging.levels import UNKNOWN
from duecare.validation.judging.placing import Objects, PlacedDrive, place_of, take
from duecare.validation.judging.tally import RANGES, range_band
from duecare.validation.settings import ApRule, ValidationSettings
from duecare.validation.statistics.ranking import Ranking

# nuScenes' classes, and the metres within which each is judged.
_CLASS_RANGES = {
    **dict.fromkeys(("car", "truck", "bus", "trailer", "construction_vehicle"), 50.0),
    **dict.fromkeys(("pedestrian", "motorcycle", "bicycle"), 40.0),
    **dict.fromkeys(("traffic_cone", "barrier"), 30.0),
}
_CLASSES = list(_CLASS_RANGES)
_TOLERANCES = np.array([0.5, 1.0, 2.0, 4.0])  # metres between centres
_ALL = ""
_Key = tuple[str, str]  # a class and one of RANGES; either may be _ALL


@dataclass
class PrecisionSums(Additive):
    scored: int  # detections
    rankings: dict[_Key, Ranking]


def sum_precision(judge: Judge, sensor: str, view: View, rule: ApRule) -> PrecisionSums:
    """Of one drive. `view` is the sensor's at any threshold."""
    drive = judge.drive
    scored = int(np.count_nonzero(~np.isnan(drive.sensors[sensor]["score"])))
    seen = objects_to_rank(drive, sensor) if scored else view.seen
    if rule is ApRule.NUSCENES:
        seen = take(seen, seen["in_scope"] & in_view(drive, sensor, seen))
        return PrecisionSums(scored, dict(_rank_as_nuscenes(drive, take(drive.truth, view.expected), seen)))
    partner = judge.matcher.match(seen, by_score=True) if scored else view.partner
    judged = is_judged(drive, sensor, seen, partner, view.expected)
    return PrecisionSums(scored, dict(_rank(drive, view.expected, seen, partner, judged)))


def average_precision(
    sums: PrecisionSums, settings: ValidationSettings, kind: str = _ALL, band: str = _ALL
) -> float | None:
    """Of all objects, of one kind, or of one of RANGES. It is None without scores, or without a true object."""
    if not sums.scored:
        return None
    if settings.ap_rule is ApRule.GATE:
        return sums.rankings[kind, band].area() if (kind, band) in sums.rankings else None
    classes = [kind_of(kind).name] if kind else _CLASSES
    found = [sums.rankings[name, band].nuscenes_ap() for name in classes if (name, band) in sums.rankings]
    present = [value for value in found if value is not None]
    if not present:
        return None
    if kind or band:
        return sum(present) / len(present)
    # The devkit's mean counts a class that the truth lacks as 0.
    judged = {kind_of(name).name for name in settings.kinds or _CLASSES}.intersection(_CLASSES)
    return sum(present) / len(judged)


def _rank(
    drive: PlacedDrive, expected: np.ndarray, seen: Objects, partner: np.ndarray, judged: np.ndarray
) -> Iterator[tuple[_Key, Ranking]]:
    """As in the tally, a detection goes by its true object's kind and range, and a false one by its own."""
    truth = drive.truth
    scores = seen["score"][judged]
    partner = partner[judged]
    matched = partner >= 0
    yield (_ALL, _ALL), Ranking.of(drive.name, int(expected.sum()), scores, matched)
    by_kind = ([(word or UNKNOWN, _ALL) for word in drive.words], truth["kind"], seen["kind"])
    by_range = ([(_ALL, band) for band in RANGES], range_band(truth["range"]), range_band(seen["range"]))
    for keys, true_group, seen_group in (by_kind, by_range):
        group = seen_group[judged]
        group[matched] = true_group[partner[matched]]
        objects = np.bincount(true_group[expected], minlength=len(keys))
        for code in np.union1d(np.flatnonzero(objects), group):
            own = group == code
            yield keys[code], Ranking.of(drive.name, int(objects[code]), scores[own], matched[own])


def _rank_as_nuscenes(drive: PlacedDrive, truth: Objects, seen: Objects) -> Iterator[tuple[_Key, Ranking]]:
    """Each class is matched by itself, and then again within each band of range."""
    kinds = np.union1d(truth["kind"], seen["kind"])
    for name, reach in _CLASS_RANGES.items():
        codes = [code for code in kinds if kind_of(drive.words[code]).name == name]
        real, found = (take(side, np.isin(side["kind"], codes) & (side["range"] < reach)) for side in (truth, seen))
        yield (name, _ALL), _rank_by_distance(drive.name, real, found)
        real_band = range_band(real["range"])
        found_band = range_band(found["range"])
        for band in np.union1d(real_band, found_band):
            within = _rank_by_distance(drive.name, take(real, real_band == band), take(found, found_band == band))
            yield (name, RANGES[band]), within


def _rank_by_distance(drive: str, real: Objects, found: Objects) -> Ranking:
    turns = np.argsort(found["score"], kind="stable")[::-1].copy()
    starts = np.searchsorted(real["step"], found["step"], "left")
    ends = np.searchsorted(real["step"], found["step"], "right")
    matched = _take_nearest(place_of(real), place_of(found), turns, starts, ends)
    return Ranking.of(drive, len(real), found["score"], matched)


@allocating_kernel
def _take_nearest(
    real: np.ndarray, found: np.ndarray, turns: np.ndarray, starts: np.ndarray, ends: np.ndarray
) -> np.ndarray:
    """(detections, tolerances). In its turn each takes the nearest free object among its rows, `starts` to `ends`."""
    matched = np.zeros((len(found), len(_TOLERANCES)), np.bool_)
    for column in range(len(_TOLERANCES)):
        taken = np.zeros(len(real), np.bool_)
        for row in turns:
            least = math.inf
            nearest = -1
            for other in range(starts[row], ends[row]):
                apart = abs(real[other] - found[row])
                if apart < least and not taken[other]:
                    least = apart
                    nearest = other
            if least < _TOLERANCES[column]:
                taken[nearest] = True
                matched[row, column] = True
    return matched
