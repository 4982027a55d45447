"""Smoothing both ways in time. It looks ahead, so it is for the ego's pose and the truth, never for a sensor."""

import numpy as np

from duecare.core.jit.kernel import allocating_kernel

WINDOW = 1.25  # seconds


@allocating_kernel
def smooth(time: np.ndarray, values: np.ndarray, series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Complex `values` and their rates, from a parabola fitted around each. Rows are sorted by series, then time.

    A series of two rows gets a line, and a single row a rate of 0.
    """
    level = values.copy()
    rate = np.full(len(values), 0j)
    for row in range(len(values)):
        low = high = row
        while True:  # grow toward the nearer neighbour, so that the window keeps its length at the ends
            before = time[row] - time[low - 1] if low > 0 and series[low - 1] == series[row] else np.inf
            after = time[high + 1] - time[row] if high + 1 < len(time) and series[high + 1] == series[row] else np.inf
            span = before + time[high] - time[row] if before < after else after + time[row] - time[low]
            if span == np.inf or (span > WINDOW and high - low >= 2):
                break
            low, high = (low - 1, high) if before < after else (low, high + 1)
        count = high - low + 1
        if count == 1:
            continue
        middle = time[low : high + 1].sum() / count
        square = cube = 0.0
        for i in range(low, high + 1):
            square += (time[i] - middle) ** 2
            cube += (time[i] - middle) ** 3
        mean = 0j
        slope = 0j
        bend = 0j
        norm = 0.0
        for i in range(low, high + 1):  # least squares on orthogonal polynomials
            t = time[i] - middle
            value = values[i] - values[row]
            parabola = t * t - cube / square * t - square / count
            mean = mean + value / count
            slope = slope + value * t / square
            bend = bend + value * parabola
            norm = norm + parabola**2
        t = time[row] - middle
        bend = bend / norm if count > 2 else 0j
        level[row] += mean + slope * t + bend * (t * t - cube / square * t - square / count)
        rate[row] = slope + bend * (2 * t - cube / square)
    return level, rate
