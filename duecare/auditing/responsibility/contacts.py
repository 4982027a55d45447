"""Where rectangles begin to overlap, and whether that is a crash or only an error of measurement.

Doubt goes to the crash: a contact is put down to noise only if the tracks show noise and nothing speaks of an impact.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from duecare.auditing.tracks.noise import estimate_noise
from duecare.auditing.tracks.samples import Samples
from duecare.core.jit.records import Array
from duecare.road.rectangles import Rectangle

_APART = 5.0  # seconds without contact after which the same two can collide anew
_SPAN = 0.3  # seconds before and after the first touch
_WATCHED = 0.5  # seconds for which a contact must be seen not to deepen, if the two are not seen to part
_SIGMAS = 4.0
_CLEAN = 0.002  # metres, and m/s: noise that a script or a simulator stays within
_AT_REST, _CLOSING, _JOLT, _PASSING = 0.15, 1.0, 0.5, 3.0  # m/s
_SHARE_IF_PASSING = 0.4  # of the depth allowed
_DRAWBAR, _TOWED_FOR = 2.0, 20.0  # metres


@dataclass(frozen=True)
class Contact:
    first: np.ndarray  # the pair of samples
    is_noise: bool
    unfelt: bool  # the tracks are noisy, and run on as before
    evidence: dict[str, float | None]


def find_contacts(
    touching: np.ndarray, samples: Samples, rectangles: Array[Rectangle], trailers: np.ndarray, most_depth: float
) -> list[Contact]:
    """In order of time. `trailers` flags each road user. With `most_depth` 0, every one is a crash."""
    if not len(touching):
        return []
    tracks = samples.track[touching]
    order = np.lexsort((touching[:, 0], tracks[:, 1], tracks[:, 0]))
    touching = touching[order]
    tracks = tracks[order]
    time = samples["time"]
    begins = np.diff(tracks, axis=0).any(axis=1) | (np.diff(time[touching[:, 0]]) > _APART)
    noise = _noise_in_the_world(samples)
    noise *= (noise > [_least_noise(samples, names) for names in ("xy", ("vx", "vy"))]).any(axis=1, keepdims=True)
    parts = np.split(touching, np.flatnonzero(begins) + 1)
    contacts = [_weigh(pairs, samples, rectangles, noise, trailers, most_depth) for pairs in parts]
    return sorted(contacts, key=lambda contact: time[contact.first[0]])


def _noise_in_the_world(samples: Samples) -> np.ndarray:
    """Per road user, in position and in speed. Smoothed recordings show theirs only while road users move."""
    found = np.zeros((samples.track[-1] + 1, 2))
    for which in (samples.measured, samples.measured & (np.hypot(samples["vx"], samples["vy"]) > _AT_REST)):
        for axis in "xy" if which.any() else ():
            columns = samples["time"], samples.track, samples[axis], samples[f"v{axis}"]
            noise = np.transpose(estimate_noise(*(column[which] for column in columns)))
            found[: len(noise)] = np.maximum(found[: len(noise)], noise)
    return found


def _least_noise(samples: Samples, names: Iterable[str]) -> float:
    """What stands out from the rounding of those columns."""
    values = np.concatenate([samples[name][samples.measured] for name in names])
    steps = (step for step in (0.1, 0.01) if np.abs(values / step - np.rint(values / step)).max() < 1e-3)
    return max(_CLEAN, 0.6 * next(steps, 0.0))


def _weigh(
    pairs: np.ndarray,
    samples: Samples,
    rectangles: Array[Rectangle],
    noise: np.ndarray,
    trailers: np.ndarray,
    most_depth: float,
) -> Contact:
    time = samples["time"]
    first = pairs[0]
    last = pairs[-1]
    position_noise, speed_noise = np.hypot(*noise[samples.track[first]])
    depths, normals = _penetration(rectangles[pairs[:, 0]], rectangles[pairs[:, 1]])
    depth = depths.max()
    normal = normals[np.argmax(depths)]
    bounds = [np.searchsorted(samples.stretch, samples.stretch[first], side) - first for side in ("left", "right")]
    moments = np.arange(bounds[0].max(), bounds[1].min())
    together = first[:, None] + moments
    velocity = samples["vx"][together] + 1j * samples["vy"][together]
    since = time[together[0]] - time[first[0]]
    relative = velocity[0] - velocity[1]
    closing = (relative * np.conj(normal)).real
    before = (np.abs(since) < _SPAN + 1e-6) & (moments < 0)
    after = (since < _SPAN + 1e-6) & (moments > 0)
    approach = before if before.any() else moments == 0
    closing_speed = closing[approach].mean()
    passing_speed = abs(relative[approach].mean())
    jolt = closing_speed - closing[after].mean() if after.any() else None

    doubt = _SIGMAS * speed_noise / approach.sum() ** 0.5
    measured = most_depth > 0 and position_noise + speed_noise > 0
    if passing_speed < _PASSING:  # jitter averages out of a contact that lasts
        lasting = uniform_filter1d(_penetration(*rectangles[together])[0], (np.abs(since) < _SPAN).sum())
        lasting = lasting[np.isin(together[0], pairs[:, 0])]
        shallow = depth <= most_depth + _SIGMAS * position_noise and lasting.max() <= most_depth
    else:
        shallow = depth <= _SHARE_IF_PASSING * most_depth
    watched = time[together[0, -1]] > time[last[0]] or since[-1] >= _WATCHED
    unfelt = jolt is not None and jolt <= max(_JOLT, 2**0.5 * doubt)
    gentle = unfelt and closing_speed <= max(_CLOSING, doubt)
    standing = np.abs(velocity[:, np.abs(since) <= _WATCHED].mean(axis=1)).max() < _AT_REST
    never_apart = moments[0] == 0 and passing_speed < _PASSING  # one track begins inside the other
    towed = trailers[samples.track[first]].any() and _move_as_one(rectangles[together])
    is_noise = measured and (never_apart or (gentle and watched and (shallow or standing or towed)))
    evidence = {"duration": time[last[0]] - time[first[0]], "depth": depth, "closing_speed": closing_speed}
    evidence |= {"speed_change": jolt, "position_noise": position_noise, "speed_noise": speed_noise}
    rounded = {name: None if value is None else round(value, 3) + 0.0 for name, value in evidence.items()}
    return Contact(first, bool(is_noise), bool(measured and unfelt), rounded)


def _move_as_one(rectangles: Array[Rectangle]) -> bool:
    """Whether the two rows are never far apart, however far they go."""
    places = rectangles["x"] + 1j * rectangles["y"]
    gap = np.abs(places[0] - places[1]) - rectangles["length"].sum(axis=0) / 2
    return bool(gap.max() < _DRAWBAR and abs(places[0, -1] - places[0, 0]) > _TOWED_FOR)


def _penetration(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The shortest move of each rectangle b that parts it from a: metres, and its direction as a complex number."""
    axes = np.exp(1j * np.array([one["heading"] + turn for one in (a, b) for turn in (0, np.pi / 2)]))
    apart = ((b["x"] - a["x"] + 1j * (b["y"] - a["y"])) * np.conj(axes)).real
    depths = -np.abs(apart)
    for one in (a, b):
        turned = axes * np.exp(-1j * one["heading"])
        depths += (one["length"] * np.abs(turned.real) + one["width"] * np.abs(turned.imag)) / 2
    least = depths.argmin(axis=0), np.arange(len(a))
    return depths[least], np.where(apart < 0, -axes, axes)[least]
