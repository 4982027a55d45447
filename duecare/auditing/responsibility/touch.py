"""The measures of one contact between two tracks. Plane vectors are complex."""

import numpy as np

from duecare.auditing.tracks.samples import Samples
from duecare.core.jit.records import Array
from duecare.road.rectangles import Rectangle

SPAN = 0.3  # seconds before and after the first touch


class Touch:
    """Arrays of shape (2, n) hold the two tracks at the n moments that both are seen without a break."""

    def __init__(self, pairs: np.ndarray, samples: Samples, rectangles: Array[Rectangle]) -> None:
        """`pairs` are the samples that overlap, in order of time."""
        time = samples["time"]
        first = pairs[0]
        starts, ends = (np.searchsorted(samples.stretch, samples.stretch[first], side) for side in ("left", "right"))
        self.moments = np.arange((starts - first).max(), (ends - first).min())  # counted from the first touch
        together = first[:, None] + self.moments
        self.since = time[together[0]] - time[first[0]]  # seconds
        self.duration = time[pairs[-1, 0]] - time[first[0]]
        self.touches = np.isin(together[0], pairs[:, 0])
        self.bodies = rectangles[together]
        self.place = self.bodies["x"] + 1j * self.bodies["y"]
        self.velocity = samples["vx"][together] + 1j * samples["vy"][together]
        self.outlived_by = time[ends - 1].max() - time[together[0, -1]]  # seconds for which one of them is still seen
        self.age = time[first[0]] - time[starts].max()  # seconds for which the newer track has been seen
        self.is_new = time[starts].max() > 0  # it began after the drive did

        depths, normals = penetration(rectangles[pairs[:, 0]], rectangles[pairs[:, 1]])
        self.depth = depths.max()
        self.normal = normals[np.argmax(depths)]  # from the first to the second
        relative = self.velocity[0] - self.velocity[1]
        closing = (relative * np.conj(self.normal)).real
        before = (np.abs(self.since) < SPAN + 1e-6) & (self.moments < 0)
        after = (self.since < SPAN + 1e-6) & (self.moments > 0)
        self.approach = before if before.any() else self.moments == 0
        self.closing_speed = closing[self.approach].mean()
        self.passing_speed = abs(relative[self.approach].mean())
        self.jolt = self.closing_speed - closing[after].mean() if after.any() else None

    def speeds(self, seconds: float) -> np.ndarray:
        """Of each, from its mean velocity within so many seconds of the first touch."""
        return np.abs(self.velocity[:, np.abs(self.since) <= seconds].mean(axis=1))


def penetration(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The shortest move of each rectangle b that parts it from a: metres, and its direction as a complex number."""
    axes = np.exp(1j * np.array([one["heading"] + turn for one in (a, b) for turn in (0, np.pi / 2)]))
    apart = ((b["x"] - a["x"] + 1j * (b["y"] - a["y"])) * np.conj(axes)).real
    depths = -np.abs(apart)
    for one in (a, b):
        turned = axes * np.exp(-1j * one["heading"])
        depths += (one["length"] * np.abs(turned.real) + one["width"] * np.abs(turned.imag)) / 2
    least = depths.argmin(axis=0), np.arange(len(a))
    return depths[least], np.where(apart < 0, -axes, axes)[least]
