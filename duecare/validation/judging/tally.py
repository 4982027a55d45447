"""What one sensor's objects add up to. Each drive gives a tally, so that no table of all objects is ever needed."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from duecare.core.distribution import SmallDistribution
from duecare.core.sums import Additive
from duecare.datasets.kinds import kind_of
from duecare.datasets.logs.conventions.blind_sectors import RING, sector_of
from duecare.datasets.logs.conventions.frames import MOVING
from duecare.validation.judging.judge import Pairs
from duecare.validation.judging.levels import UNKNOWN, Scale
from duecare.validation.judging.placing import PlacedDrive, lane_of, place_of, velocity_of

ERRORS = ("lateral", "longitudinal", "lateral_velocity", "longitudinal_velocity", "speed")
BOX_ERRORS = ("heading", "length", "width")
BIASES = ("x", "y", "vx", "vy", *BOX_ERRORS)
OUTCOMES = ("matched", "missed", "false_positive")
_RANGE_EDGES = (0, 10, 20, 30, 50, 75, 100, 150)
RANGES = (*(f"{low}–{high} m" for low, high in pairwise(_RANGE_EDGES)), f"{_RANGE_EDGES[-1]} m or more")
_BAND = 10  # metres
_Key = tuple[str | float, ...]


@dataclass
class Tally(Additive):
    """A key is a topic and then what the topic is divided by, such as ("range", "0–10 m", "missed")."""

    counts: Counter[_Key] = field(default_factory=Counter)
    errors: defaultdict[_Key, SmallDistribution] = field(default_factory=lambda: defaultdict(SmallDistribution))

    def under(self, topic: str) -> dict[tuple, int]:
        return {key[1:]: count for key, count in self.counts.items() if key[0] == topic and count}


def tally_objects(pairs: Pairs, drive: PlacedDrive, sensor: str, occlusion: Scale | None) -> Tally:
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
    tally.errors.update({("all", name): SmallDistribution(values) for name, values in errors.items()})
    for topic, side in (("true kind", real), ("seen kind", seen)):
        tally.counts.update({(topic, words[code]): 1 for code in np.flatnonzero(np.bincount(side["kind"])) if code})
    for side in (drive.truth, seen):  # with true objects that are not judged
        tally.counts.update({("any kind", words[code]): 1 for code in np.flatnonzero(np.bincount(side["kind"]))})
    bearing_on_safety = seen["kind"][pairs.false & seen["dangerous"]]
    tally.counts.update({("ghost kind", words[code]): 1 for code in np.unique(bearing_on_safety) if code})

    for name in ("kind", "state"):
        both = (real[name].astype(np.int64) * len(words) + seen[name])[(real[name] > 0) & (seen[name] > 0)]
        codes, firsts, counts = np.unique(both, return_index=True, return_counts=True)
        for place in np.argsort(firsts):
            true, said = (words[code].strip().lower() for code in divmod(codes[place], len(words)))
            if name == "kind" and kind_of(true).name == kind_of(said).name:
                said = true
            tally.counts[name, true, said] += int(counts[place])
    lane, seen_lane = (lane_of(side, drive.path)[matched & real["obstacle"]] for side in (real, seen))
    in_ego_lane = (lane == 0) | (seen_lane == 0)
    for topic, wrong in (("lane", lane != seen_lane), ("ego_lane", (lane != seen_lane)[in_ego_lane])):
        tally.counts.update({(topic, "compared"): len(wrong), (topic, "wrong"): int(wrong.sum())})

    # A false positive goes by its own range and class, and has no occlusion.
    distance, kind = (np.where(pairs.false, seen[name], real[name]) for name in ("range", "kind"))
    groups = {
        "range": _groups(range_band(distance), RANGES),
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
                tally.errors[topic, value, name] += SmallDistribution(errors[name][rows])
    bands, which = np.unique(np.where(matched, distance // _BAND, -1), return_inverse=True)
    for middle, rows in _groups(np.where(matched, which, -1), ((bands + 0.5) * _BAND).tolist()):
        for name in ("lateral", "longitudinal", "speed"):
            tally.errors["band", middle, name] = SmallDistribution(errors[name][rows])
    _tally_biases(tally, pairs, drive)
    _tally_whereabouts(tally, pairs)
    if timed := drive.timed.get(sensor):
        tally.errors["timing", "period"] = SmallDistribution(np.array([timed.schedule.period]))
        tally.errors["timing", "age"] = SmallDistribution(timed.schedule.age[np.unique(timed.schedule.steps)])
    return tally


def range_band(distance: np.ndarray) -> np.ndarray:
    """Indices into RANGES, from metres."""
    return np.searchsorted(_RANGE_EDGES, distance, "right") - 1


def _tally_biases(tally: Tally, pairs: Pairs, drive: PlacedDrive) -> None:
    """Signed errors along the ego's axes. A heading or a size is compared only where both sides give one."""
    real = pairs.real
    seen = pairs.seen
    place = place_of(seen) - place_of(real)
    with np.errstate(invalid="ignore"):
        velocity = (velocity_of(seen) - velocity_of(real)) / drive.path.forward[pairs.step]
    signed = {"x": place.real, "y": place.imag, "vx": velocity.real, "vy": velocity.imag}
    signed["heading"] = np.angle(seen["axis"] * real["axis"].conjugate())[real["has_heading"] & seen["has_heading"]]
    signed |= {name: (seen[name] - real[name])[real["has_size"] & seen["has_size"]] for name in ("length", "width")}
    tally.errors.update({("bias", name): SmallDistribution(values) for name, values in signed.items()})
    tally.errors.update({("all", name): SmallDistribution(np.abs(signed[name])) for name in BOX_ERRORS})
    ego_speed = drive.path.speed[pairs.step]
    telling = ~seen["estimated"] & (np.abs(ego_speed) > MOVING)
    share = velocity.real[telling] / ego_speed[telling]  # -1 if relative
    tally.errors["all", "speed_of_ego"] = SmallDistribution(share)


def _tally_whereabouts(tally: Tally, pairs: Pairs) -> None:
    """Where around the ego the true objects were found, and where they were not."""
    real = pairs.real
    place = place_of(real)
    for outcome, rows in (("matched", pairs.matched), ("missed", pairs.missed)):
        sectors, counts = np.unique(sector_of(place[rows]), return_counts=True)
        tally.counts.update({("sector", int(at), outcome): int(n) for at, n in zip(sectors, counts, strict=True)})
    for outcome, rows in (("matched", pairs.matched), ("missed danger", pairs.missed & real["dangerous"])):
        rings, counts = np.unique(real["range"][rows] // RING, return_counts=True)
        tally.counts.update({("ring", int(at), outcome): int(n) for at, n in zip(rings, counts, strict=True)})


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
