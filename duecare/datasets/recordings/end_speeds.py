"""Mend the velocities at the ends of Argoverse 2's tracks, which are often 0, or half the truth, or still rising to it.

The positions tell the truth, but not by one difference. They look smoothed over 21 steps with each track's end point
repeated beyond its end, so the first step is half as long as it was, and the ninth a tenth too long.
"""

import numpy as np
import pandas as pd

_STEP = 0.1  # seconds
_HALF_WINDOW = 10  # steps
_FITTED = 20  # steps at each end
_SLOWEST = 1.0  # m/s: under this, a moving track is not told from one that slides
_TOO_SLOW, _SOUND = 0.75, 0.92  # shares of the speed that the positions show
_SHORTEST_STEP = 0.25  # of that which the speed would give
_AGREE = 0.3  # of the way, by which positions and velocities may differ further in


def with_true_end_speeds(tracks: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """`tracks` is sorted by road user and time. Also gives the ids that were mended. Positions stay as recorded."""
    time = tracks["time"].to_numpy()
    place = tracks["x"].to_numpy() + 1j * tracks["y"].to_numpy()
    velocity = tracks["vx"].to_numpy() + 1j * tracks["vy"].to_numpy()
    mended = []
    for name, own in tracks.groupby("id").indices.items():
        for rows, sign in ((own[:_FITTED], 1), (own[::-1][:_FITTED], -1)):
            if len(rows) == _FITTED and np.allclose(np.diff(time[rows]), sign * _STEP):
                better = _first_velocities(place[rows], sign * velocity[rows])
                velocity[rows[: len(better)]] = sign * better
                if len(better):
                    mended.append(str(name))
    return tracks.assign(vx=velocity.real, vy=velocity.imag), list(dict.fromkeys(mended))


def _first_velocities(place: np.ndarray, given: np.ndarray) -> np.ndarray:
    """In place of the first that are too slow; none if the first is sound, or if the track is unsound throughout."""
    inner = slice(-_HALF_WINDOW // 2, None)
    shown = np.diff(place[inner]).mean() / _STEP
    if abs(shown) < _SLOWEST or abs(given[inner].mean() - shown) > _AGREE * abs(shown):
        return given[:0]
    fitted = _fitted_velocities(place - place[0])
    if abs(given[0]) >= min(_TOO_SLOW * abs(fitted[0]), abs(fitted[0]) - _SLOWEST):
        return given[:0]
    if (np.diff(place[:2]) / _STEP / fitted[0]).real < _SHORTEST_STEP:  # it did stand, and then drove off
        return given[:0]
    share = np.abs(given) / np.maximum(np.abs(fitted), 1e-9)
    sound = int(np.argmax(share >= min(_SOUND, _SOUND * share.max())))
    return fitted[:sound] + (given[sound] - fitted[sound])


def _fitted_velocities(place: np.ndarray) -> np.ndarray:
    """Those of a steady acceleration. The fit is free in how far the smoothing has drawn the first positions in."""
    steps = np.arange(len(place))
    time = steps * _STEP
    terms = np.column_stack([np.ones(len(time)), time, time**2 / 2, _smoothing_error(steps)])
    _, speed, acceleration, _ = np.linalg.lstsq(terms, place, rcond=None)[0]
    return speed + acceleration * time


def _smoothing_error(steps: np.ndarray) -> np.ndarray:
    """In steps of travel, for a Savitzky-Golay filter of the second order that repeats the first point."""
    offsets = np.arange(-_HALF_WINDOW, _HALF_WINDOW + 1)
    weights = np.linalg.pinv(np.vander(offsets, 3))[-1]
    return np.maximum(steps[:, None] + offsets, 0) @ weights - steps
