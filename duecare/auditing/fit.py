"""Signs that a drive is not what the audit takes it for."""

import numpy as np

from duecare.auditing.tracks.samples import Samples
from duecare.datasets.io.units import DEGREES, looks_like_degrees

# What each sign means for the results. Those in ROAD put every verdict on the drive in doubt.
ROAD = {
    "crossing": "Vehicles cross or turn off the x axis",
    "bend": "The road seems to bend, or to run at an angle to the x axis",
    "two-way": "Much of the traffic runs toward -x, and all of it counts as driving the wrong way",
}
WARNINGS = {
    **{
        sign: f"{text}. The audit takes the road to be straight with traffic toward +x, so its verdicts there are in "
        "doubt. Give a map with --map, or add the lane coordinates s, d, vs and vd."
        for sign, text in ROAD.items()
    },
    "off the map": "Most of the driving is not on the map's lanes, so the verdicts there are in doubt. The map and the "
    "tracks should be in the same coordinates.",
    "no lanes": "The map has no lane for vehicles, so the road is taken to be straight with traffic toward +x.",
    "own lanes": "The table's own lane coordinates are not used, since there is a map.",
    "routes": "Road users are on several routes. Without a map, only pairs on the same route are judged.",
    "ground": "Road users are on open ground, where the audit finds collisions but judges no danger and no response.",
    "speeds": "The velocities do not match the change of position. They should be in m/s and in the world frame, with "
    "positions in metres and times in seconds.",
    "degrees": DEGREES,
    "gaps": "Some tracks jump, or have gaps too long to fill. Nothing is judged across those.",
    "clocks": "Road users were sampled at different moments, and are interpolated onto one clock.",
    "noise": "Some tracks are so noisy that weak braking or a slow drift may pass as proper.",
}
_NOISY, _NOISY_SIDEWAYS = 0.5, 0.05  # m/s; the second is what smoothing leaves


def misfits(samples: Samples, on_foot: np.ndarray, noise: np.ndarray, on_route: np.ndarray | None) -> set[str]:
    """Keys of WARNINGS. `on_route` is per sample, or None without a map."""
    x, y, vx, vy = (samples[name] for name in ("x", "y", "vx", "vy"))
    signs = {
        "routes": "route" in samples.columns and np.ptp(samples["route"]) > 0,
        "ground": "open_ground" in samples.columns and samples["open_ground"].any(),
        "degrees": "s" not in samples.columns and looks_like_degrees(samples["heading"], vx + 1j * vy),
        "gaps": samples.stretch[-1] > samples.track[-1] + 1,
        "clocks": not samples.aligned,
        "noise": noise["speed"].max() > _NOISY or noise["lat_speed"].max() > _NOISY_SIDEWAYS,
    }
    step = np.where(np.diff(samples.stretch) == 0, np.diff(samples["time"]), 0.0)

    def total(per_step: np.ndarray) -> np.ndarray:
        return np.bincount(samples.track[1:], per_step * (step > 0) * ~on_foot[1:])

    moved = total(np.diff(x)) + 1j * total(np.diff(y))
    claimed = total((vx[1:] + vx[:-1]) / 2 * step) + 1j * total((vy[1:] + vy[:-1]) / 2 * step)
    far = np.maximum(np.abs(moved), np.abs(claimed)) > 10
    signs["speeds"] = 2 * (np.abs(moved - claimed) > 0.25 * np.abs(moved))[far].sum() >= max(far.sum(), 1)
    if on_route is not None:
        driving = ~on_foot & (np.hypot(vx, vy) > 1)
        signs["off the map"] = 2 * on_route[driving].sum() < driving.sum()
    elif "s" not in samples.columns and far.any():
        across = (np.abs(vy) > np.maximum(0.7 * np.abs(vx), 2.5))[1:]
        signs["crossing"] = (total(across * step) >= 1.0).any()
        aside = np.abs(moved.imag[far])
        along = np.abs(moved.real[far])
        # One vehicle may be changing lanes; most of them, or all of a few by the same slope, are following the road.
        slopes = moved.imag[far] / np.maximum(along, 1.0) * np.sign(moved.real[far])
        most = len(aside) >= 4 and np.median(aside) > 1.5 and np.median(np.abs(slopes)) > 0.01
        slanted = len(aside) >= 2 and aside.min() > 1.5 and np.ptp(slopes) < 0.5 * np.abs(slopes).min()
        signs["bend"] = not signs["crossing"] and (aside.max() > 15 or most or slanted)
        against = (moved.real[far] < 0).sum()
        signs["two-way"] = against >= 2 and against >= far.sum() / 4
    return {sign for sign, seen in signs.items() if seen}
