"""Notices, from where the objects are, that a sensor's frames or drives are not those of the truth.

What each finding leads to:

- A frame or a drive that the ego table lacks: error.
- Objects fit the truth's previous or next frame, no constant offset or scale explains it, and a frame at the drive's
  end is left empty: error: frames numbered from 1 and from 0.
- The same with no empty frame, as from a late sensor: warning.
- Objects fit another drive's truth, or form tracks that fit their own no better than chance: error: the drives do not
  match.
- The truth has no rows for a drive, or KITTI has no labels for it: warning.

If a sensor really errs in such a way, exempt it in `log.json`: `{"format_version": 1, "aligned": ["radar"]}`.

The comparison needs 20 detections in a drive, and cannot see a shift that is smaller than the sensor's own error.

nuScenes and Argoverse 2 are tied by tokens and timestamps. Results for another split, or in the wrong frame of
reference, are errors there.
"""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from duecare.core.errors import InputError
from duecare.datasets.logs.conventions.doubts import the_sensor
from duecare.datasets.logs.conventions.frames import in_time
from duecare.datasets.logs.conventions.points import Neighbours, Points, fit_rigid
from duecare.datasets.logs.log import Drive, Log

_MOST_FRAMES, _MOST_DRIVES = 2000, 30  # looked at, per drive and in search of the right drive
_FEWEST = 20  # detections that any conclusion takes
_GLANCE = 300  # detections
_GATE = 2.0
_GATE_PER_METRE = 0.1
_STILL = 0.02  # metres; a smaller difference speaks for neither numbering
_CLEAR_MAJORITY = 0.7
_SIGMAS = 4.0
_CLEARLY_LESS = 0.7
_WORST_SCALE = 0.3
_MOST = 0.6  # a share of the detections that another drive does not explain by luck
_MOVING, _RICH = 10, 30  # squares of 2 m that objects visit
_APART = 1e4  # metres between frames, so that one tree serves them all


def check_numbering(log: Log, drive: Drive, sensor: str, path: Path) -> Iterator[str]:
    """Raises if the sensor's file is numbered otherwise than the truth's, and gives warnings where it may be."""
    everything = drive.sensors[sensor]
    timed = sensor in drive.clocks
    comparable = everything[in_time(everything, drive)] if timed else everything
    seen = _surest(comparable, drive.coverage[sensor], len(drive.truth))
    if len(seen) < _FEWEST:
        return
    if drive.truth.empty:
        yield f"The truth has no rows for drive {drive.name}, so all that {sensor} reports there counts as false."
        return
    escape = f'If the sensor really errs so, put {{"format_version": 1, "aligned": ["{sensor}"]}} in log.json'
    truth = _Truth(_points(drive.truth), seen[:, 0])
    for lag in () if timed else (1, -1):
        if not _fits_better(truth, seen, lag):
            continue
        finding = f"in drive {drive.name}, {sensor}'s frame n shows the truth's frame n {'-' if lag > 0 else '+'} 1"
        own, other = (_typical(_unbiased_errors(truth, seen, shift)) for shift in (0, lag))
        clear = other + _STILL < _CLEARLY_LESS * own
        copy = other <= own + _STILL and _is_shifted_copy(drive, everything, truth, seen, lag)
        if copy or (clear and _leaves_room(drive, everything, lag)):
            first, second = (sensor, "the truth") if lag > 0 else ("the truth", sensor)
            problem = f"{finding}: {first} seems to number frames from 1 and {second} from 0. {escape}"
            raise InputError(problem, file=path, field="frame")
        if clear and not (subject := the_sensor(log, sensor)).setup.states("latency", "time_offset"):
            late = round(lag * float(drive.ego["time"].diff().median()), 3)
            mend = {"time_offset": -late} | ({"latency": late} if lag > 0 else {})
            otherwise = "Until then it is judged as it is numbered. If that is right, state `latency: 0` there."
            yield subject.doubt(f"Check the timing: {finding}.", mend, otherwise)
    if mismatch := _foreign(log, drive, sensor, truth, seen):
        raise InputError(f"{sensor}'s objects in drive {drive.name} {mismatch}. {escape}", file=path, field="drive")


def _points(objects: pd.DataFrame) -> np.ndarray:
    return np.column_stack([objects[name].to_numpy(float) for name in ("step", "x", "y")])


def _surest(seen: pd.DataFrame, covered: np.ndarray, true_objects: int) -> np.ndarray:
    """Rows of step, x and y, without the clutter that low scores bring."""
    judged = seen["labelled"].to_numpy(bool) & covered[seen["step"].to_numpy()]
    points = _points(seen)[judged]
    score = seen["score"].to_numpy(float)[judged]
    if not np.isnan(score).all():
        points = points[np.argsort(-score, kind="stable")[: max(min(len(score), true_objects) // 2, _FEWEST)]]
    steps = np.unique(points[:, 0])
    return points[np.isin(points[:, 0], steps[:: len(steps) // _MOST_FRAMES + 1])]


class _Truth:
    """The true objects around the given steps."""

    def __init__(self, points: np.ndarray, steps: np.ndarray) -> None:
        near = np.isin(points[:, 0], np.unique(steps)[:, None] + (-1, 0, 1))
        self.points = np.vstack([points[near], [-_APART, 0, 0]])  # never empty
        self._tree = KDTree(self.points * (_APART, 1, 1), balanced_tree=False, compact_nodes=False)

    def offsets(self, seen: np.ndarray, lag: int = 0) -> np.ndarray:
        """From the nearest true object `lag` frames earlier to each detection, as x + iy; infinite with none near."""
        distance, row = self._tree.query((seen - (lag, 0, 0)) * (_APART, 1, 1))
        offset = (seen - self.points[row])[:, 1:] @ np.array([1, 1j])
        return np.where(distance <= _GATE + _GATE_PER_METRE * np.hypot(seen[:, 1], seen[:, 2]), offset, np.inf)

    def share_found(self, seen: np.ndarray) -> float:
        return float(np.isfinite(self.offsets(seen)).mean())


def _fits_better(truth: _Truth, seen: np.ndarray, lag: int) -> bool:
    """A sign test: most detections have a true object, and it is nearer in the neighbouring frame than in their own."""
    if len(seen) > 2 * _GLANCE:
        wins, losses, _ = _sign_test(truth, _glance(seen), lag)
        if wins < losses:
            return False
    wins, losses, found = _sign_test(truth, seen, lag)
    return bool(
        found > 0.5
        and wins >= max(_CLEAR_MAJORITY * (wins + losses), len(seen) / 10)
        and wins - losses >= _SIGMAS * np.sqrt(wins + losses)
    )


def _sign_test(truth: _Truth, seen: np.ndarray, lag: int) -> tuple[int, int, float]:
    """How many fit the other frame better, how many their own, and the share that has a true object in the other."""
    own = np.abs(truth.offsets(seen))
    other = np.abs(truth.offsets(seen, lag))
    return (other + _STILL < own).sum(), (own + _STILL < other).sum(), np.isfinite(other).mean()


def _glance(seen: np.ndarray) -> np.ndarray:
    """Enough of them to clear a sensor that is plainly in order."""
    return seen[:: len(seen) // _GLANCE + 1]


def _unbiased_errors(truth: _Truth, seen: np.ndarray, lag: int) -> np.ndarray:
    """What is left once a constant offset and a wrong scale are taken out. Among parked cars they look like a lag."""
    given = seen[:, 1] + 1j * seen[:, 2]
    fits = []
    terms = np.column_stack([np.ones(len(seen)), given])
    for placed in (given, given * 0.85, given * 1.15, given - 3, given + 3):
        for _ in range(4):
            offset = truth.offsets(np.column_stack([seen[:, 0], placed.real, placed.imag]), lag)
            error = np.abs(offset)
            fits.append(error)
            found = np.isfinite(error)
            if found.sum() < _FEWEST / 2:
                break
            found &= error <= 3 * np.median(error[found])
            fit = np.linalg.lstsq(terms[found], (placed - offset)[found] - given[found])[0]
            if abs(fit[1]) > _WORST_SCALE:
                break
            placed = given + terms @ fit
    return min(fits, key=_typical)


def _typical(errors: np.ndarray) -> float:
    return float(np.minimum(errors, _GATE).mean())


def _leaves_room(drive: Drive, seen: pd.DataFrame, lag: int) -> bool:
    """Renumbering empties a frame at one end. A sensor that is merely late need not."""
    if lag > 0:
        return bool(seen["step"].min() > 0)
    return bool(drive.truth["step"].min() > 0 or seen["step"].max() < len(drive.ego) - 1)


def _is_shifted_copy(drive: Drive, everything: pd.DataFrame, truth: _Truth, seen: np.ndarray, lag: int) -> bool:
    """Where all moves alike, a lag and a bias differ only in that the lag fits exactly and moves the first frame."""
    exact = _typical(np.abs(truth.offsets(seen, lag))) < _typical(np.abs(truth.offsets(seen))) / 3
    return exact and everything["step"].min() == drive.truth["step"].min() + lag


def _foreign(log: Log, drive: Drive, sensor: str, truth: _Truth, seen: np.ndarray) -> str | None:
    """Why the detections seem to come from another drive, if they do."""
    if truth.share_found(_glance(seen)) > (1 + _MOST) / 2:
        return None
    share = truth.share_found(seen)
    if share > _MOST or _squares(seen) < _MOVING:
        return None
    # Chance is how well they fit the truth at other times.
    steps = np.sort(seen[:, 0])
    order = np.argsort(seen[:, 0], kind="stable")
    shuffled = (np.column_stack([np.roll(steps, len(seen) * n // 6), seen[order, 1:]]) for n in range(1, 6))
    if share > 1.5 * np.mean([truth.share_found(points) for points in shuffled]) + 0.1:
        return None
    for name in islice((name for name in log.drives if name != drive.name), _MOST_DRIVES):
        other = _Truth(_points(log.read(name).truth), seen[:, 0])
        if other.share_found(seen) > max(0.8, share + 0.4):
            return f"fit the truth of drive {name}, and not their own: the drives seem to be mixed up"
    if any(setup.states("frame") and setup.frame == "ego" for setup in (log.rig.truth, log.rig.of(sensor))):
        return None  # the user vouches for the axes
    rich = min(_squares(seen), _squares(truth.points)) >= _RICH
    if (
        rich
        and _persist(seen)
        and np.isfinite(_unbiased_errors(truth, seen, 0)).mean() <= _MOST
        and not _turned(truth, seen)
    ):
        return "fit the truth no better than chance: they seem to come from another drive, or to use other axes"
    return None


def _turned(truth: _Truth, seen: np.ndarray) -> bool:
    """Whether a mounting would explain it, which the check of the whole log then names."""
    true_points, points = (Points(rows[:, 0], rows[:, 1] + 1j * rows[:, 2]) for rows in (truth.points, seen))
    neighbours = Neighbours(true_points)
    return neighbours.share_near(fit_rigid(neighbours, points)(points)) > _MOST


def _squares(points: np.ndarray) -> int:
    return len(np.unique(points[:, 1:] // 2, axis=0))


def _persist(seen: np.ndarray) -> bool:
    """Whether the detections form tracks, as those of real objects do and clutter does not."""
    themselves = _Truth(seen, seen[:, 0])
    return bool(np.isfinite(themselves.offsets(seen, 1)).mean() > 0.6)
