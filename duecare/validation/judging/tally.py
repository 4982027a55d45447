"""What one sensor's objects add up to. Each drive gives a tally, so that no table of all objects is ever needed."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Self

import numpy as np

from duecare.core.distribution import Distribution
from duecare.validation.judging.judge import Pairs
from duecare.validation.judging.levels import UNKNOWN, Scale
from duecare.validation.judging.placing import PlacedDrive, lane_of

ERRORS = ("lateral", "longitudinal", "lateral_velocity", "longitudinal_velocity", "speed")
OUTCOMES = ("matched", "missed", "false_positive")
_RANGE_EDGES = (0, 10, 20, 30, 50, 75, 100, 150)
RANGES = (*(f"{low}–{high} m" for low, high in pairwise(_RANGE_EDGES)), f"{_RANGE_EDGES[-1]} m or more")
_BAND = 10  # metres
_Key = tuple[str | float, ...]


@dataclass
class Tally:
    """A key is a topic and then what the topic is divided by, such as ("range", "0–10 m", "missed")."""

    counts: Counter[_Key] = field(default_factory=Counter)
    errors: defaultdict[_Key, Distribution] = field(default_factory=lambda: defaultdict(Distribution))  # absolute

    def __iadd__(self, other: "Tally") -> Self:
        self.counts.update(other.counts)
        for key, errors in other.errors.items():
            self.errors[key] += errors
        return self

    def under(self, topic: str) -> dict[tuple, int]:
        return {key[1:]: count for key, count in self.counts.items() if key[0] == topic and count}


def tally_objects(pairs: Pairs, drive: PlacedDrive, occlusion: Scale | None) -> Tally:
    real = pairs.real
    seen = pairs.seen
    matched = pairs.matched
    words = drive.words
    tally = Tally()
    outcome = pairs.missed + 2 * pairs.false
    errors = _errors(pairs, drive.path.lane_width[pairs.step])
    tally.counts.update({("all", word): int((outcome == code).sum()) for code, word in enumerate(OUTCOMES)})
    tally.counts.update(
        {("tracked",): int(seen["estimated"].sum()), ("scored",): int((~np.isnan(seen["score"])).sum())}
    )
    tally.errors.update({("all", name): Distribution(values) for name, values in errors.items()})
    for topic, side in (("true kind", real), ("seen kind", seen)):
        tally.counts.update({(topic, words[code]): 1 for code in np.flatnonzero(np.bincount(side["kind"])) if code})

    for name in ("kind", "state"):
        both = (real[name].astype(np.int64) * len(words) + seen[name])[(real[name] > 0) & (seen[name] > 0)]
        codes, firsts, counts = np.unique(both, return_index=True, return_counts=True)
        for place in np.argsort(firsts):
            true, said = (words[code].strip().lower() for code in divmod(codes[place], len(words)))
            tally.counts[name, true, said] += int(counts[place])
    lane, seen_lane = (lane_of(side, drive.path)[matched & real["obstacle"]] for side in (real, seen))
    in_ego_lane = (lane == 0) | (seen_lane == 0)
    for topic, wrong in (("lane", lane != seen_lane), ("ego_lane", (lane != seen_lane)[in_ego_lane])):
        tally.counts.update({(topic, "compared"): len(wrong), (topic, "wrong"): int(wrong.sum())})

    # A false positive goes by its own range and class, and has no occlusion.
    distance, kind = (np.where(pairs.false, seen[name], real[name]) for name in ("range", "kind"))
    groups = {
        "range": _groups(np.searchsorted(_RANGE_EDGES, distance, "right") - 1, RANGES),
        "class": _groups(kind, [UNKNOWN, *words[1:]]),
    }
    if occlusion:
        codes, which = np.unique(real["occluded"], return_inverse=True)
        names, level = np.unique(occlusion.name(words[codes]), return_inverse=True)
        groups["occlusion"] = _groups(np.where(pairs.false, -1, level[which]), names.tolist())
    for topic, members in groups.items():
        for value, rows in members:
            counts = np.bincount(outcome[rows], minlength=len(OUTCOMES)).tolist()
            tally.counts.update({(topic, value, word): count for word, count in zip(OUTCOMES, counts, strict=True)})
            for name in ("lateral", "longitudinal"):
                tally.errors[topic, value, name] += Distribution(errors[name][rows])
    bands, which = np.unique(np.where(matched, distance // _BAND, -1), return_inverse=True)
    for middle, rows in _groups(np.where(matched, which, -1), ((bands + 0.5) * _BAND).tolist()):
        for name in ("lateral", "longitudinal", "speed"):
            tally.errors["band", middle, name] = Distribution(errors[name][rows])
    return tally


def _errors(pairs: Pairs, lane_width: np.ndarray) -> dict[str, np.ndarray]:
    """NaN where there is no match."""
    real = pairs.real
    off = {name: np.abs(pairs.seen[name] - real[name]) for name in ("x", "y", "s", "d", "speed", "lat_speed")}
    lateral = off["d"] / lane_width
    longitudinal = off["s"] / np.maximum(np.abs(real["s"]), 1)
    metres = np.hypot(off["x"], off["y"])
    return {
        "lateral": lateral,
        "longitudinal": longitudinal,
        "lateral_velocity": off["lat_speed"] / lane_width,
        "longitudinal_velocity": off["speed"] / np.maximum(np.abs(real["speed"]), 1),
        "speed": off["speed"],
        "metres": metres,
        "ego_relative": metres / np.maximum(real["range"], 1),
        "semantic": np.maximum(lateral, longitudinal),
    }


def _groups(codes: np.ndarray, names: Sequence[str | float]) -> Iterator[tuple[str | float, np.ndarray]]:
    """The rows that have each name. A code of -1 has none."""
    for code in np.flatnonzero(np.bincount(codes + 1)[1:]).tolist():
        yield names[code], np.flatnonzero(codes == code)
