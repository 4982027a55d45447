"""How bad each missed frame is, and what margin on the safe distance would have cured it."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from duecare.validation.judging.judge import Judge, View
from duecare.validation.judging.onsets import BITS, carried
from duecare.validation.statistics.errors import DriveVerdicts, Verdicts

VOTE = ""  # in place of a sensor's name, which is never empty


class Grades(NamedTuple):
    """Of one view, per frame, in metres and seconds. The first four are NaN where nothing was missed."""

    depth: np.ndarray  # by which the deepest missed object was inside its safe distance
    needed: np.ndarray  # the margin that makes each missed object itself dangerous; infinite if none does
    cured_at: np.ndarray  # the margin at which, besides, the view limits the ego in every direction that it should
    seconds: np.ndarray  # of the unbroken run of missed frames that this one is in
    ghost_at: np.ndarray  # the margin from which the frame is a ghost; NaN where the view did not cover it


def grade(judge: Judge, views: Mapping[str, View], verdicts: DriveVerdicts) -> dict[str, Grades]:
    """By sensor, and under VOTE."""
    truth = judge.truth
    rows = np.flatnonzero(truth["dangerous"] & truth["in_scope"])
    slack = np.column_stack([_slack_of_truth(view)[rows] for view in views.values()])
    grades = {}
    for own, (name, view) in enumerate(views.items()):
        expected = view.expected[rows]
        grades[name] = _grades(judge, rows[expected], slack[expected, own], view.verdicts, view.onset)
    by_vote = carried(slack, judge.voters(views, rows))
    return grades | {VOTE: _grades(judge, rows, by_vote, verdicts.vote, judge.vote_onset(views))}


def run_numbers(mask: np.ndarray) -> np.ndarray:
    """For each true entry, the number of the unbroken run that it is in."""
    return np.cumsum(np.diff(np.flatnonzero(mask), prepend=-2) > 1) - 1


def _slack_of_truth(view: View) -> np.ndarray:
    """Per true object, how far its detection is from being dangerous; infinite if it has none."""
    slack = np.full(len(view.expected), np.inf)
    matched = view.judged & (view.partner >= 0)
    slack[view.partner[matched]] = view.seen["slack"][matched]
    return slack


def _grades(judge: Judge, rows: np.ndarray, slack: np.ndarray, verdicts: Verdicts, onset: np.ndarray) -> Grades:
    """`rows` are the dangerous true objects that the view answers for, and `slack` is what it makes of each."""
    overlooked = verdicts.overlooked
    step = judge.truth["step"][rows]
    missed = (judge.truth["says"][rows] & overlooked[step]) > 0
    depth, needed, seconds = np.full((3, judge.frames), np.nan)
    np.fmax.at(depth, step[missed], judge.truth["depth"][rows][missed])
    np.fmax.at(needed, step[missed], np.maximum(slack[missed], 0))
    runs = run_numbers(overlooked > 0)
    seconds[overlooked > 0] = np.bincount(runs)[runs] * np.nan_to_num(judge.duration)
    every_direction = np.where(overlooked[:, None] & BITS, onset, 0).max(axis=1)
    ghost_at = np.where(verdicts.truth[:, None] & BITS, np.inf, np.maximum(onset, 0)).min(axis=1)
    cured_at = np.maximum(needed, every_direction)
    return Grades(depth, needed, cured_at, seconds, np.where(verdicts.covered, ghost_at, np.nan))
