"""One drive's tracks on a common clock, with short gaps filled in."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from duecare.core.clock import TICK
from duecare.datasets.recordings.recording import TIME_DECIMALS

_INTERPOLATED = ("x", "y", "vx", "vy", "s", "d", "vs", "vd")
_JUMP = 10.0  # metres in one step, beyond anything that the speed explains


@dataclass(frozen=True)
class Samples:
    """An entry per sample, by road user and then by time. Within a stretch, the next entry is the next frame."""

    columns: dict[str, np.ndarray]  # the table's numbers; `time` counts from `origin`
    origin: float
    frame: np.ndarray
    track: np.ndarray  # the road user's number
    stretch: np.ndarray  # a track, or a part of it between long gaps or jumps
    source: np.ndarray  # the table's row at or before the sample
    measured: np.ndarray  # not filled in
    of_row: np.ndarray  # the sample nearest to each row of the table
    aligned: bool  # the road users were sampled at the same moments
    real: np.ndarray  # the sample itself, or the one that it is a copy of

    def __getitem__(self, name: str) -> np.ndarray:
        return self.columns[name]

    def take(self, which: np.ndarray, stretch: np.ndarray) -> "Samples":
        """Copies of some samples, in stretches of their own."""
        arrays = {name: getattr(self, name)[which] for name in ("frame", "track", "source", "measured", "real")}
        return replace(self, columns={name: self[name][which] for name in self.columns}, stretch=stretch, **arrays)


def resample(rows: pd.DataFrame, track: np.ndarray, max_gap: float) -> Samples:
    origin = float(rows["time"].min())
    time = np.round(rows["time"].to_numpy() - origin, TIME_DECIMALS)
    same = np.diff(track) == 0
    steps = np.diff(time)
    usual = float(np.median(steps[same])) if same.any() else TICK
    longest = max(max_gap, 1.5 * usual) + 1e-9
    clock, aligned = _clock(time, usual, longest)
    nearest = np.searchsorted((clock[1:] + clock[:-1]) / 2, time)

    moved = np.hypot(np.diff(rows["x"]), np.diff(rows["y"]))
    speed = np.hypot(rows["vx"], rows["vy"]).to_numpy()
    jumps = moved > _JUMP + 2 * (speed[1:] + speed[:-1]) * steps
    goes_on = np.append(same & (steps <= longest) & ~jumps, False)
    counts = np.where(goes_on, np.diff(nearest, append=0), 1)  # the frames that each row fills
    firsts = np.cumsum(counts) - counts
    source = np.repeat(np.arange(len(time)), counts)
    offset = np.arange(len(source)) - firsts[source]
    frame = nearest[source] + offset
    stretch = np.cumsum(~np.append(False, goes_on[:-1]))
    # Each stretch's last row looks back, since on an unaligned clock its frame may lie a little off it.
    other = np.where(goes_on, 1, np.where(np.append(False, goes_on[:-1]), -1, 0))[source] + source
    span = time[other] - time[source]
    share = np.divide(clock[frame] - time[source], span, out=np.zeros(len(span)), where=span != 0)

    columns = {"time": clock[frame]}
    for name in rows.columns.difference(["drive", "id", "kind", "time"]):
        values = rows[name].to_numpy()
        columns[name] = values[source]
        if name in _INTERPOLATED:
            columns[name] = values[source] + share * (values[other] - values[source])
    measured = offset == 0
    real = np.arange(len(source))
    return Samples(columns, origin, frame, track[source], stretch[source], source, measured, firsts, aligned, real)


def _clock(time: np.ndarray, usual: float, longest: float) -> tuple[np.ndarray, bool]:
    """The drive's moments, or steady ones if each road user has its own; then finer, so no crash slips through."""
    moments = np.unique(time)
    aligned = len(moments) < 2 or np.quantile(np.diff(moments), 0.25) > 0.6 * min(usual, TICK)
    if not aligned:
        moments = np.unique(np.round(moments / usual)) * usual
    steps = np.diff(moments, append=moments[-1])
    parts = np.where(steps <= longest, np.maximum(np.round(steps / TICK), 1), 1).astype(np.int64)
    part = np.arange(parts.sum()) - np.repeat(np.cumsum(parts) - parts, parts)
    return np.repeat(moments, parts) + part * np.repeat(steps / parts, parts), bool(aligned)
