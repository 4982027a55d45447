"""What a sensor, or the vote, made of each true object on one drive, and what it saw that was not there."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from duecare.sensing.error_profile import ERRORS
from duecare.validation.judging.grading import VOTE
from duecare.validation.judging.judge import Judge, View
from duecare.validation.judging.latest_report import in_view
from duecare.validation.judging.placing import Objects, PlacedDrive, take, velocity_of

_MEASURED = ("s", "d", "speed", "lat_speed")  # as ERRORS
_SAME_OBJECT = 3.0  # metres within which two places are one object's
_GHOST_REACH = 5.0  # metres to each side of the ego. A ghost farther out does not bear on it


class Reports(NamedTuple):
    expected: np.ndarray  # per true object, whether this view answers for it
    errors: np.ndarray  # (true objects, ERRORS) along and across the lane, NaN where it was not reported
    ghosts: Objects
    covered: np.ndarray  # per frame


def reports_of(judge: Judge, views: Mapping[str, View]) -> dict[str, Reports]:
    """By sensor, and under VOTE."""
    sensors = {name: _of_sensor(judge, view) for name, view in views.items()}
    return sensors | {VOTE: _of_vote(judge.drive, sensors)}


def predecessors(objects: Objects, time: np.ndarray) -> np.ndarray:
    """Each one's row in the frame before, or -1: by its id or, without one, by where it was heading."""
    step = objects["step"]
    found = np.full(len(objects), -1)
    named = np.flatnonzero(objects["id"] > 0)
    order = named[np.lexsort((step[named], objects["id"][named]))]
    follows = (np.diff(objects["id"][order]) == 0) & (np.diff(step[order]) == 1)
    found[order[1:][follows]] = order[:-1][follows]
    nameless = np.flatnonzero(objects["id"] == 0)
    if len(nameless):
        own = take(objects, nameless)
        onward = own["position"] + velocity_of(own) * np.diff(time, append=time[-1])[own["step"]]
        nearest = _nearest(own["position"], own["step"], onward, own["step"] + 1)
        found[nameless] = np.append(nameless, -1)[nearest]
    return found


def _of_sensor(judge: Judge, view: View) -> Reports:
    truth = judge.truth
    seen = view.seen
    matched = np.flatnonzero(view.judged & (view.partner >= 0))
    partner = view.partner[matched]
    errors = np.full((len(truth), len(ERRORS)), np.nan)
    for column, name in enumerate(_MEASURED):
        errors[partner, column] = seen[name][matched] - truth[name][partner]
    near = np.abs(seen["d"] - judge.drive.path.d[seen["step"]]) <= _GHOST_REACH
    ghosts = take(seen, view.judged & (view.partner < 0) & seen["obstacle"] & near)
    return Reports(view.expected & truth["obstacle"], errors, ghosts, view.verdicts.covered)


def _of_vote(drive: PlacedDrive, sensors: Mapping[str, Reports]) -> Reports:
    """An object counts if half or more of those who could see it report it, and is at the median of their reports."""
    covered = np.all([own.covered for own in sensors.values()], axis=0)
    voters = np.sum([own.expected for own in sensors.values()], axis=0)
    ordered = np.sort([own.errors for own in sensors.values()], axis=0)  # NaN comes last
    votes = (~np.isnan(ordered[..., 0])).sum(axis=0)
    rows = np.arange(len(votes))
    median = (ordered[np.maximum(votes - 1, 0) // 2, rows] + ordered[votes // 2, rows]) / 2
    median[2 * votes < voters] = np.nan
    ghosts = _shared_ghosts(drive, sensors)
    return Reports((voters > 0) & covered[drive.truth["step"]], median, take(ghosts, covered[ghosts["step"]]), covered)


def _shared_ghosts(drive: PlacedDrive, sensors: Mapping[str, Reports]) -> Objects:
    """Those that carry the vote, each as the first sensor to report it has it."""
    ghosts = [own.ghosts for own in sensors.values()]
    shared = []
    for place, own in enumerate(ghosts):
        votes = np.array([_nearest(own["position"], own["step"], one["position"], one["step"]) >= 0 for one in ghosts])
        voters = np.sum([in_view(drive, name, own) for name in sensors], axis=0)
        shared.append(take(own, (2 * votes.sum(axis=0) >= voters) & ~votes[:place].any(axis=0)))
    joined = np.concatenate(shared, dtype=shared[0].dtype).view(shared[0].dtype)
    joined["id"] = 0  # each sensor numbers its own
    return joined  # type: ignore[return-value]


def _nearest(position: np.ndarray, step: np.ndarray, others: np.ndarray, their_step: np.ndarray) -> np.ndarray:
    """For each position, the row among `others` of the same object in the same step, or -1."""
    if not (len(position) and len(others)):
        return np.full(len(position), -1)
    tree = KDTree(np.column_stack([others.real, others.imag, 2 * _SAME_OBJECT * their_step]))
    points = np.column_stack([position.real, position.imag, 2 * _SAME_OBJECT * step])
    rows = tree.query(points, distance_upper_bound=_SAME_OBJECT)[1]
    return np.where(rows < len(others), rows, -1)
