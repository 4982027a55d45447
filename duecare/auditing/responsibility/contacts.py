"""Where rectangles begin to overlap, and whether that is a crash or only an error of measurement.

Doubt goes to the crash: a contact is put down to noise only if the tracks show noise and nothing speaks of an impact.

An overlap that is no crash goes to `noise_contacts`, with its `cause`, `depth`, `closing_speed`, `speed_change` and
the noise of the tracks; a collision has the same figures under `contact`. The cause is one of the last list's,
`different levels` where Waymo's heights show a bridge, or one of the next list's. The latter need tracks that show
more noise than their rounding, so they never hold in clean or simulated tables. `noise_depth: 0` turns off all but the
bridge.

- `new track`: one begins inside the other, or touches it within its first 0.5 s at under 5 m/s between them. As the
  drive begins, only the former, and under 3 m/s.
- `slide`: both stand still by their velocities. Or one moves 0.5 m or more that its velocity denies, and put where
  that velocity takes it, stays clear.
- `at a standing vehicle`: a pedestrian touches a vehicle at rest.
- `graze`: they close at up to 1 m/s, lose at most 0.5 m/s on contact, and overlap by at most `noise_depth` (0.5 m);
  0.2 m if they pass at 3 m/s or more. The drive goes on long enough to show it.

One road user may have several tracks. They are no danger to each other, and `same_road_user` lists them. They are
together from the moment that both are seen; two that come together have collided. The causes:

- `trailer`: is a trailer that keeps within 4 m behind another vehicle, and mostly within 1.5 m.
- `rider`: is a bicycle, a pram or the like, within 0.5 m of a person.
- `tracked twice`: has a quarter of its body inside a longer track of like size; half, if so when the drive begins. Not
  in simulated traffic.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import uniform_filter1d

from duecare.auditing.responsibility.touch import SPAN, Touch, penetration
from duecare.auditing.tracks.noise import estimate_noise
from duecare.auditing.tracks.pairing import Pairing
from duecare.auditing.tracks.samples import Samples
from duecare.core.jit.records import Array
from duecare.road.rectangles import Rectangle

_APART = 5.0  # seconds without contact after which the same two can collide anew
_WATCHED = 0.5  # seconds for which a contact must be seen not to deepen, if the two are not seen to part
_SIGMAS = 4.0
_CLEAN = 0.002  # metres, and m/s: noise that a script or a simulator stays within
_AT_REST, _CLOSING, _JOLT, _PASSING = 0.15, 1.0, 0.5, 3.0  # m/s
_SHARE_IF_PASSING = 0.4  # of the depth allowed
_SETTLING = 0.5 + 1e-6  # seconds
_UNSETTLED = 5.0  # m/s by which the first velocities of a track may be off
_RECKONED = 2.0  # seconds before the first touch
_DENIED = 0.5  # of a movement
_LEAST_SLIDE = 0.5  # metres
_BRAKING = 1.5  # m/s that brakes may take off across the first touch


@dataclass(frozen=True)
class Contact:
    first: np.ndarray  # the pair of samples
    cause: str | None  # why it is no crash
    unfelt: bool  # the tracks are noisy, and run on as before
    evidence: dict[str, float | None]


def find_contacts(
    touching: np.ndarray, pairing: Pairing, rectangles: Array[Rectangle], most_depth: float
) -> list[Contact]:
    """In order of time. With `most_depth` 0, none is put down to an error of measurement."""
    if not len(touching):
        return []
    samples = pairing.samples
    tracks = samples.track[touching]
    order = np.lexsort((touching[:, 0], tracks[:, 1], tracks[:, 0]))
    touching = touching[order]
    tracks = tracks[order]
    time = samples["time"]
    begins = np.diff(tracks, axis=0).any(axis=1) | (np.diff(time[touching[:, 0]]) > _APART)
    noise = _noise_in_the_world(samples)
    noise *= (noise > [_least_noise(samples, names) for names in ("xy", ("vx", "vy"))]).any(axis=1, keepdims=True)
    parts = np.split(touching, np.flatnonzero(begins) + 1)
    contacts = [_weigh(Touch(pairs, samples, rectangles), pairs[0], pairing, noise, most_depth) for pairs in parts]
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


def _weigh(touch: Touch, first: np.ndarray, pairing: Pairing, noise: np.ndarray, most_depth: float) -> Contact:
    tracks = pairing.samples.track[first]
    position_noise, speed_noise = np.hypot(*noise[tracks])
    measured = most_depth > 0 and position_noise + speed_noise > 0
    doubt = _SIGMAS * speed_noise / touch.approach.sum() ** 0.5
    unfelt = touch.jolt is not None and touch.jolt <= max(_JOLT, 2**0.5 * doubt)
    cause = None
    if pairing.user[tracks[0]] == pairing.user[tracks[1]]:
        cause = max(pairing.cause[tracks])
    elif pairing.on_two_levels(first[None])[0]:
        cause = "different levels"
    elif measured:
        slow = touch.closing_speed <= max(_CLOSING, doubt)
        signs = {
            "new track": _is_new_track(touch),
            "at a standing vehicle": _walks_up(touch, pairing.on_foot[tracks]),
            "slide": _stand(touch, unfelt) or _slides(touch, slow, most_depth),
            "graze": slow and _runs_on(touch, unfelt) and _is_shallow(touch, most_depth, position_noise),
        }
        cause = next((name for name, shown in signs.items() if shown), None)
    evidence = {"duration": touch.duration, "depth": touch.depth, "closing_speed": touch.closing_speed}
    evidence |= {"speed_change": touch.jolt, "position_noise": position_noise, "speed_noise": speed_noise}
    rounded = {name: None if value is None else round(value, 3) + 0.0 for name, value in evidence.items()}
    return Contact(first, cause, bool(measured and unfelt), rounded)


def _is_new_track(touch: Touch) -> bool:
    """One track begins inside the other, or a tracker's first guesses at it put it there."""
    if touch.moments[0] == 0:
        return touch.is_new or touch.passing_speed < _PASSING
    return touch.is_new and touch.age <= _SETTLING and touch.passing_speed < _UNSETTLED


def _walks_up(touch: Touch, on_foot: np.ndarray) -> bool:
    """As one does to get in, to load it or to squeeze past."""
    vehicle_speeds = touch.speeds(_WATCHED)[~on_foot]
    return bool(on_foot.any() and vehicle_speeds.max() < _AT_REST and touch.closing_speed < _PASSING)


def _runs_on(touch: Touch, unfelt: bool) -> bool:
    """With no impact, as far as can be seen. Where the whole drive ends in the contact, nothing can be."""
    watched = touch.since[-1] > touch.duration or touch.since[-1] >= _WATCHED
    one_is_lost = touch.outlived_by >= _WATCHED
    return (unfelt and watched) or (one_is_lost and (unfelt or touch.jolt is None))


def _stand(touch: Touch, unfelt: bool) -> bool:
    return bool((unfelt or touch.jolt is None) and touch.speeds(_WATCHED).max() < _AT_REST)


def _slides(touch: Touch, slow: bool, most_depth: float) -> bool:
    """Whether they stay apart once a track that slides is put where its own velocity takes it.

    A track slides if that velocity denies most of its movement. If they close fast, they must be seen to run on,
    and not even graze.
    """
    if not (slow or (touch.jolt is not None and touch.jolt < _BRAKING and touch.since[-1] >= _WATCHED)):
        return False
    start = np.searchsorted(touch.since, -_RECKONED)
    place = touch.place[:, start:]
    claimed = cumulative_trapezoid(touch.velocity[:, start:], touch.since[start:], initial=0)
    moved = place - place[:, :1]
    touches = touch.touches[start:]
    denied = np.abs(moved - claimed)[:, touches].max(axis=1)
    sliding = denied > np.maximum(_DENIED * np.abs(moved)[:, touches].max(axis=1), _LEAST_SLIDE)
    reckoned = np.where(sliding[:, None], place[:, :1] + claimed, place)
    bodies = touch.bodies[:, start:].copy()
    bodies["x"] = reckoned.real
    bodies["y"] = reckoned.imag
    meanwhile = touch.since[start:] <= touch.duration + _WATCHED
    return bool(sliding.any() and penetration(*bodies)[0][meanwhile].max() <= (most_depth if slow else 0))


def _is_shallow(touch: Touch, most_depth: float, position_noise: float) -> bool:
    if touch.passing_speed >= _PASSING:
        return bool(touch.depth <= _SHARE_IF_PASSING * most_depth)
    lasting = uniform_filter1d(penetration(*touch.bodies)[0], (np.abs(touch.since) < SPAN).sum())  # without jitter
    return bool(touch.depth <= most_depth + _SIGMAS * position_noise and lasting[touch.touches].max() <= most_depth)
