"""Which report of a sensor stands at each frame, where the sensor has a clock of its own. Times are in seconds."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from duecare.datasets.logs.rig import SensorSetup

SAME_TIME = 6e-4  # times that were rounded to milliseconds differ by up to this
_OVERDUE = 1.5  # periods; a longer wait for the next report is a dropout and not jitter
_LONGEST_PERIOD = 1.0  # a sensor that is silent for longer has not merely a slow clock
_FEWEST_GAPS = 3  # that it takes to tell a period
_STAGGERED = 1.8  # distinct times between two sightings of one object, beyond which each has a time of its own


@dataclass(frozen=True)
class Clock:
    """What a reader knows of a sensor whose rows have a `time`."""

    reports: np.ndarray | None = None  # when it reported, even nothing; by default the times of its rows
    listed: np.ndarray | None = None  # the times in its coverage table
    listed_period: float | None = None  # for how long each of those counts; by default their usual gap


@dataclass(frozen=True)
class Schedule:
    """Row `rows[i]` of the sensor's table stands at frame `steps[i]`. The steps rise."""

    rows: np.ndarray
    steps: np.ndarray
    age: np.ndarray  # per frame: since the standing report was measured, or the most that could be
    period: float
    covered: np.ndarray  # per frame


def schedule(seen: pd.DataFrame, clock: Clock, setup: SensorSetup, frames: np.ndarray, ego: np.ndarray) -> Schedule:
    """`seen` is sorted by `time`. `frames` are the times to judge, and `ego` those of the whole ego table."""
    time = seen["time"].to_numpy(float)
    spacing = usual_gap(ego) or _LONGEST_PERIOD
    reports = distinct(time) if clock.reports is None or setup.rate else clock.reports + setup.time_offset
    period = 1 / setup.rate if setup.rate else _period(reports, spacing)
    report = latest(reports, time)
    begin = reports[report]
    end = overdue_at(reports, period)[report]
    if clock.reports is None and (sweep := _sweep_period(seen, reports)):
        period = 1 / setup.rate if setup.rate else sweep
        begin = time
        end = _superseded_at(seen, period)

    acted_on = frames - setup.latency + SAME_TIME
    first = np.searchsorted(acted_on, begin)
    counts = np.searchsorted(acted_on, end) - first
    rows = np.repeat(np.arange(len(time)), counts)
    steps = first[rows] + np.arange(len(rows)) - np.repeat(np.cumsum(counts) - counts, counts)
    order = np.argsort(steps, kind="stable")

    age = np.full(len(frames), setup.latency + period)
    age[steps[::-1]] = (frames[steps] - time[rows])[::-1]  # the oldest row of each frame is written last
    covered = acted_on >= _first_due(reports, period, ego[0])
    if clock.listed is not None:
        listed = clock.listed + setup.time_offset
        covered &= within(listed, frames - setup.latency, clock.listed_period or _period(listed, period))
    return Schedule(rows[order], steps[order], age, period, covered)


def distinct(times: np.ndarray) -> np.ndarray:
    """In rising order, and each once."""
    ordered = np.sort(times)
    return ordered[np.diff(ordered, prepend=-np.inf) > SAME_TIME / 2]


def latest(times: np.ndarray, at: np.ndarray) -> np.ndarray:
    """The index of the last of the rising `times` that is not after each of `at`, or -1."""
    return np.searchsorted(times, at + SAME_TIME / 2, "right") - 1


def nearest(times: np.ndarray, at: np.ndarray) -> np.ndarray:
    """The index of the closest of the rising `times` to each of `at`."""
    return np.searchsorted((times[1:] + times[:-1]) / 2, at)


def usual_gap(times: np.ndarray) -> float | None:
    """Between rising times. Dropouts do not count, even if they are most of the gaps."""
    gaps = np.diff(times)
    if not len(gaps):
        return None
    short = np.quantile(gaps, 0.1, method="lower")
    return float(gaps[gaps <= (_OVERDUE + 0.1) * short].mean())


def overdue_at(reports: np.ndarray, period: float) -> np.ndarray:
    """When each report ceases to stand: at the next one, or, if that never comes on time, when it was due."""
    following = np.append(reports[1:], np.inf)
    return np.where(following - reports <= _OVERDUE * period, following, reports + period)


def within(listed: np.ndarray, at: np.ndarray, period: float) -> np.ndarray:
    """Whether one of the rising times `listed` still stands at each of `at`."""
    index = np.searchsorted(listed, at + SAME_TIME, "right") - 1
    return at + SAME_TIME < np.append(overdue_at(listed, period), -np.inf)[index]


def _period(reports: np.ndarray, otherwise: float) -> float:
    gap = usual_gap(reports) if len(reports) > _FEWEST_GAPS else None
    return gap if gap and gap <= max(_LONGEST_PERIOD, otherwise) * 1.05 else otherwise


def _first_due(reports: np.ndarray, period: float, start: float) -> float:
    """When the drive's first report was due. The one that stood until then was made before the log began."""
    if not len(reports):
        return start
    if reports[0] <= start:
        return float(reports[0])
    gaps = np.diff(reports)
    unevenness = np.abs(gaps[gaps <= _OVERDUE * period] - period).max(initial=0)
    jitter = unevenness if unevenness > 2 * SAME_TIME else 0.0
    skipped = np.floor((reports[0] - start - jitter + SAME_TIME) / period)
    return float(reports[0] - period * max(skipped, 0))


def _sweep_period(seen: pd.DataFrame, reports: np.ndarray) -> float | None:
    """A spinning lidar may stamp each object as the beam passes it. Its period then shows in each object's times."""
    named = seen[seen["id"] != ""]
    if len(named) < len(seen) or len(reports) <= _FEWEST_GAPS:
        return None
    own = named.groupby("id")["time"].diff().median()
    return float(own) if own > _STAGGERED * np.diff(reports).mean() else None


def _superseded_at(seen: pd.DataFrame, period: float) -> np.ndarray:
    """`overdue_at` for each object by itself."""
    time = seen["time"].to_numpy(float)
    following = seen.groupby("id")["time"].shift(-1).to_numpy(float)
    return np.where(following - time <= _OVERDUE * period, following, time + period)
