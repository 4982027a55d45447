"""Tables that are keyed by frame, and yet seem to run slower than the frames."""

from collections.abc import Iterator

import numpy as np

from duecare.core.reading import Doubt
from duecare.datasets.logs.conventions.doubts import the_sensor
from duecare.datasets.logs.log import Drive, Log

_FEWEST_GAPS = 4
_SLOWER = 1.2  # frames per report; a sensor that skips fewer is taken to drop them
_WINDOW = 8  # gaps, over which a clock keeps its pace and chance does not
_LONGEST_GAP = 2.5  # seconds; after a longer silence there was just nothing to see


def pace_doubts(log: Log, drive: Drive) -> Iterator[Doubt]:
    """Key frames in the truth, and slow sensors."""
    time = drive.ego["time"].to_numpy(float)
    true_steps = np.unique(drive.truth["step"])
    reported = {name: np.unique(seen["step"]) for name, seen in drive.sensors.items()}
    if drive.motion is None and (rate := _slower_rate(true_steps, time[true_steps])):
        between = (np.setdiff1d(steps, true_steps) for steps in reported.values())
        if any(len(steps) >= _FEWEST_GAPS for steps in between):
            yield Doubt(
                f"The truth has rows at only about {rate:.2g} Hz, which looks like key frames. In the others, all that "
                "a sensor reports counts as false. List the frames that were labelled in coverage/truth.csv."
            )
    for name, steps in reported.items():
        covered = drive.coverage[name]
        if name in drive.clocks or not (rate := _slower_rate(np.cumsum(covered)[steps[covered[steps]]], time[steps])):
            continue
        if np.isin(true_steps[covered[true_steps]], steps, invert=True).sum() >= _FEWEST_GAPS:
            sensor = the_sensor(log, name)
            finding = (
                f"It has rows at only about {rate:.2g} Hz, and counts as seeing nothing in between. "
                "It looks like a slower sensor."
            )
            otherwise = (
                f"Or give it a `time` column, or list its frames in coverage/{name}.csv. "
                "If it really drops those frames, state the frames' own rate."
            )
            yield sensor.doubt(finding, {"rate": float(f"{rate:.2g}")}, otherwise)


def _slower_rate(steps: np.ndarray, time: np.ndarray) -> float | None:
    """In Hz, if the steps follow a steady clock that is slower than the frames'."""
    if len(steps) <= _FEWEST_GAPS:
        return None
    gaps = np.diff(steps)
    usual = np.median(gaps)
    gaps = gaps[gaps <= max(1.5 * usual, usual + 1)]
    seconds = np.diff(time)
    seconds = seconds[seconds <= 2.2 * np.median(seconds)].mean()
    if len(gaps) < max(_FEWEST_GAPS, 0.7 * len(steps)) or gaps.mean() < _SLOWER or seconds > _LONGEST_GAP:
        return None
    sums = np.convolve(gaps, np.ones(_WINDOW), "valid") if len(gaps) >= 2 * _WINDOW else None
    steady = sums is not None and (np.abs(sums - sums.mean()) < 1).mean() >= 0.85
    return 1 / seconds if steady or (gaps >= 2).mean() >= 0.95 else None
