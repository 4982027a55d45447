"""The μ-lateral velocity, which tells a lateral manoeuvre from a wobble."""

import numpy as np

from duecare.core.jit.kernel import kernel

_PATIENCE = 10.0  # seconds; whatever takes longer to move by μ/2 is at rest
_WOBBLING = 0.3  # m/s; a faster move is no wobble, even if the track ends before it has gone far


@kernel
def mu_lateral_velocity(time: np.ndarray, d: np.ndarray, mu: float, out: np.ndarray) -> None:
    """For one track: the mean speed until it has moved by μ/2, or 0 if it first comes back to where it is.

    Where the track ends sooner, the mean speed until its end stands in.
    """
    last = len(time) - 1
    for now in range(last):
        out[now] = 0.0
        side = np.sign(d[now + 1] - d[now])
        for later in range(now + 1, last + 1):
            moved = side * (d[later] - d[now])
            taken = time[later] - time[now]
            if moved <= 0 or taken > _PATIENCE:
                break
            if moved >= mu / 2 and later > now + 1:
                taken -= (time[later] - time[later - 1]) * (moved - mu / 2) / abs(d[later] - d[later - 1])
                moved = mu / 2
            if moved >= mu / 2 or later == last:
                out[now] = side * moved / taken
                break
    out[last] = out[last - 1] if last > 0 else 0.0


def without_wobbles(d: np.ndarray, lat_speed: np.ndarray, mu: float) -> np.ndarray:
    """For one track: its m/s to the left, but 0 through each slow move that stays within μ/2 metres of its middle."""
    moving = np.flatnonzero(lat_speed)
    starts = np.append(0, moving[1:][np.diff(np.sign(lat_speed[moving])) != 0])
    short = np.abs(np.diff(d[starts], append=d[-1])) < mu
    slow = np.maximum.reduceat(np.abs(lat_speed), starts) < _WOBBLING
    return np.where(np.repeat(short & slow, np.diff(starts, append=len(d))), 0.0, lat_speed)
