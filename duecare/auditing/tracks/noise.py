"""How noisy each track is, told from the track itself, and the smoothing of lateral positions.

Noise is estimated for each track, as white noise. Lateral positions are smoothed to suit it; longitudinal speeds are
used as given. The response time runs only while the danger exceeds the noise. A response is improper when, over some
span, it falls short by more than `speed_tolerance` plus 4.5 standard deviations, or carries the body farther than the
braking would have. So doubt favours the driver, and heavy noise mostly ends in nobody being shown responsible. Lane
coordinates that agree with their speeds to the last digit, as a simulator's do, are judged as they stand, with no
tolerance.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

from duecare.core.jit.kernel import allocating_kernel

_MEDIAN_OF_NORMAL = 0.6745  # of its absolute value, in standard deviations
_STEADY = 0.3  # seconds either side


def mismatch(time: np.ndarray, position: np.ndarray, speed: np.ndarray) -> np.ndarray:
    """Per step, the metres by which the change of position differs from what the speeds say."""
    return np.diff(position) - (speed[1:] + speed[:-1]) / 2 * np.diff(time)


def estimate_noise(
    time: np.ndarray, track: np.ndarray, position: np.ndarray, speed: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Per track, the standard deviations of white noise in position and in speed along one axis.

    Noise is roughness, but so is harsh driving. Only noise also makes positions and speeds disagree, so each estimate
    is the lesser of what the two signs suggest.
    """
    steps = np.diff(time)
    steps[np.diff(track) != 0] = np.nan
    uneven = np.where(np.abs(np.diff(steps)) < 0.2 * steps[1:], 0.0, np.nan)
    apart = mismatch(time, position, speed) + 0 * steps
    rough_position = np.diff(position, 3) + uneven[1:] + uneven[:-1]
    position_noise = np.minimum(_spread(rough_position, track) / 20**0.5, _spread(apart, track) / 2**0.5)
    rough_speed = np.diff(speed, 2) + uneven
    speed_noise = np.minimum(_spread(rough_speed, track) / 6**0.5, _spread(apart / steps, track) * 2**0.5)
    return position_noise, speed_noise


def _spread(values: np.ndarray, track: np.ndarray) -> np.ndarray:
    """Per track, a standard deviation from the median. A short track may be calm by luck: the drive's is a floor."""
    known = ~np.isnan(values)
    sizes = np.abs(values[known])
    owner = track[: len(values)][known]
    counts = np.bincount(owner, minlength=track[-1] + 1)
    if not len(sizes):
        return np.zeros(len(counts))
    middles = np.minimum(np.cumsum(counts) - counts + (counts - 1) // 2, len(sizes) - 1)
    medians = np.where(counts > 0, sizes[np.lexsort((sizes, owner))][middles], 0.0)
    return np.maximum(medians, np.median(sizes)) / _MEDIAN_OF_NORMAL


def steadied(time: np.ndarray, position: np.ndarray) -> np.ndarray:
    """One track's positions with its speed averaged over a short span. A steady drift stays as it is."""
    if len(time) < 3:
        return position
    steps = np.diff(time)
    speed = uniform_filter1d(np.diff(position) / steps, 2 * round(_STEADY / steps.mean()) + 1)
    moved = np.append(0.0, np.cumsum(speed * steps))
    return moved + (position - moved).mean()


@allocating_kernel
def smooth(
    time: np.ndarray, position: np.ndarray, speed: np.ndarray, position_noise: float, speed_noise: float
) -> np.ndarray:
    """The likeliest positions of one track, given its positions and speeds: a Kalman filter, run forth and back."""
    best = position.copy()
    variance = np.full(len(time), position_noise**2)
    for now in range(1, len(time)):
        step = time[now] - time[now - 1]
        expected = best[now - 1] + (speed[now - 1] + speed[now]) / 2 * step
        doubt = variance[now - 1] + (speed_noise * step) ** 2
        gain = doubt / (doubt + position_noise**2)
        best[now] = expected + gain * (position[now] - expected)
        variance[now] = (1 - gain) * doubt
    for now in range(len(time) - 2, -1, -1):
        step = time[now + 1] - time[now]
        expected = best[now] + (speed[now] + speed[now + 1]) / 2 * step
        best[now] += variance[now] / (variance[now] + (speed_noise * step) ** 2) * (best[now + 1] - expected)
    return best
