"""How vehicles are driven, in the terms of the RSS parameters. Every count adds up over drives."""

import numpy as np

from duecare.auditing.summary import DrivingSummary, FollowingSet
from duecare.auditing.tracks.samples import Samples
from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Array
from duecare.rss.distances import same_direction
from duecare.rss.situation import Body, Kind

SHARES = (0.5, 0.9, 0.99)
FOLLOWS_WITHIN = 100.0  # metres
_BRAKINGS = (4.0, 6.0, 8.0)  # values of brake_min
_RESPONSE_TIMES = np.arange(61) / 20
_BIN, _BINS = 0.05, 1000  # m/s²
_SPAN = 0.5  # seconds over which a rate is measured
_MOVING = 1.0  # m/s


class Following:
    """For each sample, the nearest vehicle that is ahead in its path and goes the same way."""

    def __init__(self, samples: int) -> None:
        self._gap = np.full(samples, np.inf)
        self._front = Body.zeros(samples)

    def note(self, bodies: Array[Body], pairs: np.ndarray) -> None:
        """Both are (n, 2): pairs of bodies in common coordinates, and their samples."""
        lead = np.diff(bodies["s"])[:, 0] * bodies["direction"][:, 0]
        gap = np.abs(lead) - bodies["half_length"].sum(axis=1)
        in_path = np.abs(np.diff(bodies["d"])[:, 0]) < bodies["half_width"].sum(axis=1)
        alike = (np.diff(bodies["direction"])[:, 0] == 0) & (bodies["kind"] != Kind.PEDESTRIAN).all(axis=1)
        rows = np.flatnonzero(in_path & alike & (gap > 0) & (gap < FOLLOWS_WITHIN))
        front = (lead[rows] > 0).astype(int)
        rear = pairs[rows, 1 - front]
        np.minimum.at(self._gap, rear, gap[rows])
        nearest = gap[rows] == self._gap[rear]
        self._front[rear[nearest]] = bodies[rows[nearest], front[nearest]]

    def counts(self, bodies: Array[Body], measured: np.ndarray) -> np.ndarray:
        """Per braking, how many samples of following are safe under none of the response times, the first, two..."""
        which = np.flatnonzero(measured & (self._gap < np.inf) & (bodies["speed"] > _MOVING))
        counts = np.zeros((len(_BRAKINGS), len(_RESPONSE_TIMES) + 1), int)
        rear = bodies[which]
        front = self._front[which]
        for row, braking in zip(counts, _BRAKINGS, strict=True):
            rear["rss"]["brake_min"] = braking
            _count_safe(rear, front, self._gap[which], _RESPONSE_TIMES, row)
        return counts


@kernel
def _count_safe(rear: np.ndarray, front: np.ndarray, gap: np.ndarray, times: np.ndarray, counts: np.ndarray) -> None:
    for row in range(len(rear)):
        safe = 0
        while safe < len(times):
            rear[row].rss.response_time = times[safe]
            if gap[row] <= same_direction(rear[row].speed, front[row].speed, rear[row].rss, front[row].rss):
                break
            safe += 1
        counts[safe] += 1


def rate_counts(samples: Samples, bodies: Array[Body], counted: np.ndarray) -> np.ndarray:
    """A histogram each for acceleration, braking and lateral acceleration, over the `counted` samples in motion."""
    time = samples["time"]
    size = len(counted)
    clock = time[:size] + samples.stretch[:size] * (time.max() + 1)
    start = np.flatnonzero(counted & samples.measured[:size])
    end = np.minimum(np.searchsorted(clock, clock[start] + _SPAN - 1e-3), size - 1)
    known = (samples.stretch[end] == samples.stretch[start]) & (time[end] - time[start] > _SPAN - 1e-3) & counted[end]
    known &= np.maximum(bodies["speed"][start], bodies["speed"][end]) > _MOVING
    start = start[known]
    end = end[known]
    sideways = samples["vd" if "vd" in samples.columns else "vy"]
    onward, across = ((speed[end] - speed[start]) / (time[end] - time[start]) for speed in (bodies["speed"], sideways))
    rates = (onward[onward > 1e-9], -onward[onward < -1e-9], np.abs(across))
    return np.array(
        [np.bincount(np.minimum(np.rint(rate / _BIN), _BINS).astype(int), None, _BINS + 1) for rate in rates]
    )


def summarise(rates: np.ndarray, following: np.ndarray) -> DrivingSummary:
    """The sums of `rate_counts` and `Following.counts`, as quantiles. What nothing was seen of is None."""
    acceleration, braking_rate, lateral = map(_quantiles, rates)
    total = following[0].sum()
    sets: list[FollowingSet] = []
    for braking, counts in zip(_BRAKINGS, following, strict=True):
        if total:
            safe = 1 - np.cumsum(counts)[:-1] / total
            longest = {f"p{100 * share:g}": max(_RESPONSE_TIMES[safe >= share], default=None) for share in SHARES}
            sets.append({"brake_min": braking, "longest_response_time": longest, "safe_share": safe.tolist()})
    return {
        "acceleration": acceleration,
        "braking": braking_rate,
        "lateral_acceleration": lateral,
        "following": {"samples": total, "response_times": _RESPONSE_TIMES.tolist(), "sets": sets},
    }


def _quantiles(counts: np.ndarray) -> dict[str, float | None]:
    found = {"samples": counts.sum()}
    for share in SHARES:
        index = np.searchsorted(np.cumsum(counts), share * counts.sum())
        found[f"p{100 * share:g}"] = round(index * _BIN, 2) if counts.any() else None
    return found
