"""A sensor whose objects lie off the truth's in a way that its mount, its anchor or its clock would explain."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from duecare.core.jit.records import Array, Record
from duecare.core.reading import Doubt
from duecare.core.units import Metres
from duecare.datasets.logs.conventions.doubts import Subject
from duecare.datasets.logs.conventions.points import Neighbours, Points, Rigid, fit_rigid, fit_shift, fit_with_delay
from duecare.datasets.logs.conversion import centres

_FEWEST = 10  # detections
_LEAST_GAIN = 0.25  # metres off the median error, below which nothing is worth a doubt
_CLEARLY_LESS = 0.5  # of the median error as it stands
_NOISY_LESS = 0.7  # will do instead, where that gains a metre
_EXPLAINED = 2.5  # metres of median error that may be left
_AS_GOOD = 1.15
_LEAST_SHIFT = 0.4  # metres
_LEAST_YAW = 0.015  # radians
_LONGEST_DELAY = 0.6  # seconds
_OFFSETS = np.linspace(-_LONGEST_DELAY, _LONGEST_DELAY, 25)
_ANCHORS = {"rear": "the middle of its rear face", "nearest": "its nearest point"}


class Sighting(Record):
    """A true or a detected object, in the ego's coordinates."""

    frame: int
    place: complex  # m
    drift: complex  # m/s at which its place changes, in the frame that the sensor reports in
    axis: complex  # a unit vector along it
    length: Metres
    width: Metres


class _Explanation(NamedTuple):
    left: np.ndarray  # metres from each detection to the truth
    finding: str
    mend: Mapping[str, object]
    settled: bool  # the rig already speaks of it
    otherwise: str

    @property
    def error(self) -> float:
        return float(np.median(self.left))


def placement_doubt(sensor: Subject, truth: Array[Sighting], seen: Array[Sighting]) -> Doubt | None:
    """From a sample of frames. Of explanations that fit about as well, the simplest is named first."""
    if min(len(seen), len(truth)) < _FEWEST:
        return None
    true_points = Neighbours(_points(truth))
    error = true_points.error(_points(seen))
    if error < _LEAST_GAIN:
        return None
    found = _explanations(sensor, truth, seen, true_points)
    best = min(one.error for one in found)
    clear = best < _CLEARLY_LESS * error or (best < _NOISY_LESS * error and error - best > 1)
    if not clear or error - best < _LEAST_GAIN or best > _EXPLAINED:
        return None
    fitting = [one for one in found if one.error <= _AS_GOOD * best + 0.02]
    if any(one.settled for one in fitting):
        return None
    least = min(_spread(one.left) for one in fitting)
    first, *others = (one for one in fitting if _spread(one.left) <= least + 0.02 + 0.1 * best)
    rivals = [*{f"`{sensor.lines(one.mend)}`": None for one in others if one.mend.keys().isdisjoint(first.mend)}][:2]
    also = f"These fit about as well: {' or '.join(rivals)}. " if rivals else ""
    finding = f"{first.finding} That would take its median error from {error:.2g} to {first.error:.2f} m."
    return sensor.doubt(finding, first.mend, also + first.otherwise)


def _spread(distances: np.ndarray) -> float:
    """Unlike the median, it shows what fits all but a few objects: only a truck tells an anchor from a mounting."""
    return float(np.minimum(distances, _EXPLAINED).mean())


def _points(objects: Array[Sighting]) -> Points:
    return Points(objects["frame"], objects["place"])


def _explanations(
    sensor: Subject, truth: Array[Sighting], seen: Array[Sighting], true_points: Neighbours
) -> list[_Explanation]:
    """Each cause alone and with one other, the simplest first."""
    given = _points(seen)
    anchored = []
    pairs = []
    for anchor, words in _ANCHORS.items() if sensor.setup.anchor == "centre" else ():
        sizes = seen["axis"], seen["length"], seen["width"]
        centred = given.at(centres(given.place, *sizes, anchor, sensor.setup.mount.place))
        finding = f"It seems to give each object by {words}, and not by its centre."
        otherwise = "If not, state `anchor: centre` there."
        stated = sensor.setup.states("anchor")
        alone = _Explanation(true_points.distances(centred), finding, {"anchor": anchor}, stated, otherwise)
        anchored.append(alone)
        pairs.append(_both(alone, _mistimed(sensor, truth, centred, _best_offset(truth, centred))))
        for fit in (fit_shift(true_points, centred), fit_rigid(true_points, centred)):
            if _is_a_mount(fit):
                pairs.append(_both(alone, _mounted(sensor, fit, centred, true_points)))
    rigid = fit_rigid(true_points, given)
    late_rigid, offset = fit_with_delay(true_points, truth["drift"], given, rigid)
    if _is_a_mount(late_rigid):
        late = _mistimed(sensor, truth, late_rigid(given), offset)
        pairs.append(_both(_mounted(sensor, late_rigid, given, true_points), late))
    found = [
        *anchored,
        _mounted(sensor, fit_shift(true_points, given), given, true_points),
        _mistimed(sensor, truth, given, _best_offset(truth, given)),
        _mounted(sensor, rigid, given, true_points),
        *pairs,
    ]
    return [one for one in found if sensor.setup.frame != "world" or "mount" not in one.mend]


def _is_a_mount(fit: Rigid) -> bool:
    """And not just a polish on another cause."""
    return abs(fit.shift) > _LEAST_SHIFT or abs(fit.yaw) > _LEAST_YAW


def _both(first: _Explanation, second: _Explanation) -> _Explanation:
    """`second` explains what `first` leaves."""
    finding = f"{first.finding} {second.finding}"
    otherwise = f"{first.otherwise} {second.otherwise}"
    return _Explanation(
        second.left, finding, {**first.mend, **second.mend}, first.settled and second.settled, otherwise
    )


def _mounted(sensor: Subject, fit: Rigid, seen: Points, truth: Neighbours) -> _Explanation:
    setup = sensor.setup
    applied = setup.frame == "sensor"
    place = fit.shift + (setup.mount.place * np.exp(1j * fit.yaw) if applied else 0)
    yaw = fit.yaw + (setup.mount.yaw if applied else 0)
    mount = {"x": _rounded(place.real, 2), "y": _rounded(place.imag, 2), "yaw": _rounded(yaw, 3)}
    where = f"{mount['x']:g} m ahead of the ego's centre and {mount['y']:g} m to its left"
    turned = f", turned by {np.degrees(yaw):.1f}°" if mount["yaw"] else ""
    finding = f"It seems to measure from its own mounting, {where}{turned}."
    only_frame_lacks = (setup.mount.place or setup.mount.yaw) and abs(setup.mount.place - place) < 1
    settled = (
        setup.states("mount") if applied else setup.states("frame") or (setup.states("mount") and not only_frame_lacks)
    )
    otherwise = "If it really errs so, state its `frame` and `mount` as they are."
    return _Explanation(truth.distances(fit(seen)), finding, {"frame": "sensor", "mount": mount}, settled, otherwise)


def _moved_on(truth: Array[Sighting], seconds: float) -> Neighbours:
    return Neighbours(Points(truth["frame"], truth["place"] + seconds * truth["drift"]))


def _best_offset(truth: Array[Sighting], seen: Points) -> float:
    def error(offset: float) -> float:
        return _spread(_moved_on(truth, offset).distances(seen))

    coarse = min(_OFFSETS, key=error)
    return float(min(coarse + np.linspace(-0.02, 0.02, 5), key=error))


def _mistimed(sensor: Subject, truth: Array[Sighting], seen: Points, offset: float) -> _Explanation:
    offset = _rounded(np.clip(offset, -_LONGEST_DELAY, _LONGEST_DELAY), 2)
    finding = f"It seems to show the world as it was {abs(offset):g} s {'before' if offset < 0 else 'after'} its rows'"
    finding += " times, as where those include its latency." if offset < 0 else " times."
    mend = {"time_offset": offset} | ({"latency": -offset} if offset < 0 else {})
    settled = sensor.setup.states("time_offset", "latency")
    return _Explanation(
        _moved_on(truth, offset).distances(seen), finding, mend, settled, "If not, state `latency: 0` there."
    )


def _rounded(value: float, digits: int) -> float:
    return round(float(value), digits) + 0.0
