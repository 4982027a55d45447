"""Wrong frames, counted in bursts. The counts of several drives add up to those of all."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, slots=True)
class Count:
    """Of some frames, those that are wrong. The last four fields give the variance between drives."""

    count: float = 0  # whole, unless the frames were weighted
    frames: int = 0
    seconds: float = 0.0
    untimed: int = 0  # frames that have no duration of their own, and so are not in `seconds`
    bursts: int = 0
    longest: float = 0
    burst_squares: float = 0
    drives: int = 0
    count_squares: float = 0
    products: float = 0  # of each drive's count and frames
    frame_squares: int = 0

    def __add__(self, other: "Count") -> "Count":
        return Count(
            self.count + other.count,
            self.frames + other.frames,
            self.seconds + other.seconds,
            self.untimed + other.untimed,
            self.bursts + other.bursts,
            max(self.longest, other.longest),
            self.burst_squares + other.burst_squares,
            self.drives + other.drives,
            self.count_squares + other.count_squares,
            self.products + other.products,
            self.frame_squares + other.frame_squares,
        )

    @property
    def variance(self) -> float:
        """Of the count: that of independent bursts, or that between drives if they differ by more."""
        return float(max(self.burst_squares, self.between_drives))

    @property
    def between_drives(self) -> float:
        """The variance of the count, going by how the drives' rates differ."""
        if self.drives < 2:
            return 0.0
        rate = self.count / self.frames
        between = self.count_squares - 2 * rate * self.products + rate**2 * self.frame_squares
        return max(self.drives / (self.drives - 1) * between, 0.0)


class Timeline:
    """Counts over frames that are sorted by drive and time. Times are in seconds."""

    def __init__(
        self, time: np.ndarray, duration: np.ndarray | float, burst_gap: float, drive: np.ndarray | None = None
    ) -> None:
        """`duration` is NaN in a drive of one frame. `drive` numbers the drives from 0, if there are several."""
        durations = np.broadcast_to(duration, time.shape)
        self._time = time
        self._drive = np.zeros(len(time), np.intp) if drive is None else drive
        self._untimed = np.isnan(durations)
        self._duration = np.nan_to_num(durations)
        self._gap = np.maximum(burst_gap, self._duration) + self._duration / 2  # neighbouring frames always join

    def begins(self, rows: np.ndarray) -> np.ndarray:
        """Which of these rows, in rising order, begin a burst."""
        begins = np.ones(len(rows), bool)
        begins[1:] = (np.diff(self._drive[rows]) != 0) | (np.diff(self._time[rows]) > self._gap[rows[1:]])
        return begins

    def count(self, wrong: np.ndarray, among: np.ndarray) -> Count:
        """`among` is a mask of the frames. `wrong` is one too, or gives each frame a weight."""
        rows = np.flatnonzero((wrong != 0) & among)
        frames = np.bincount(self._drive[among])
        exposure = {
            "frames": int(frames.sum()),
            "untimed": int(np.count_nonzero(self._untimed & among)),
            "drives": int(np.count_nonzero(frames)),
            "frame_squares": int(frames @ frames),
        }
        seconds = float(self._duration[among].sum())
        if not len(rows):
            return Count(seconds=seconds, **exposure)
        weights = wrong[rows] * 1
        lengths = np.add.reduceat(weights, np.flatnonzero(self.begins(rows)))
        counts = np.bincount(self._drive[rows], weights, len(frames))
        return Count(
            count=weights.sum().item(),
            seconds=seconds,
            bursts=len(lengths),
            longest=lengths.max(initial=0).item(),
            burst_squares=(lengths @ lengths).item(),
            count_squares=float(counts @ counts),
            products=float(counts @ frames),
            **exposure,
        )
