"""nuPlan's bounds on the ego's motion, which it took from its own expert drivers."""

import numpy as np

from duecare.core.clock import TICK
from duecare.evaluation.scoring.sightings import Driven

_WINDOW = 11  # ticks, which span a second
BOUNDS = {
    "acceleration": (-4.05, 2.40),  # m/s²
    "lateral acceleration": (-4.89, 4.89),
    "yaw rate": (-0.95, 0.95),  # rad/s
    "yaw acceleration": (-1.93, 1.93),  # rad/s²
    "jerk along": (-4.13, 4.13),  # m/s³
    "jerk": (0.0, 8.37),
}


def discomforts(driven: Driven) -> list[str]:
    """The names of the bounds that the drive broke."""
    if len(driven.ego) < 3:
        return []
    heading = np.unwrap(driven.ego["heading"])
    accel = _rate(np.diff(driven.places) / TICK if driven.velocity is None else driven.velocity)
    felt = accel * np.exp(-1j * _middles((heading[1:] + heading[:-1]) / 2, len(accel)))
    yaw_rate = _rate(heading)
    motion = (felt.real, felt.imag, yaw_rate, _rate(yaw_rate), _rate(felt.real), np.abs(_rate(accel)))
    return [
        name
        for (name, (low, high)), values in zip(BOUNDS.items(), motion, strict=True)
        if not low <= values.min() <= values.max() <= high
    ]


def _rate(values: np.ndarray) -> np.ndarray:
    """The least-squares slope in each whole window, per second: Savitzky and Golay's derivative."""
    size = min(_WINDOW, len(values))
    if size < 2:
        return np.zeros(1)
    offsets = np.arange(size) - (size - 1) / 2
    return np.correlate(values, offsets / (offsets @ offsets * TICK), "valid")


def _middles(values: np.ndarray, count: int) -> np.ndarray:
    """The values at the middles of `count` windows."""
    return values[(len(values) - count) // 2 :][:count]
