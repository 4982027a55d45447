"""All that the rates, the bounds and the verdict need to know of the frames. It adds up over drives."""

import zlib
from collections.abc import Iterable
from copy import deepcopy
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from duecare.core.sums import Additive
from duecare.sensing.vote import errors_needed
from duecare.validation.statistics.counts import Count, Timeline
from duecare.validation.statistics.dependence import JointCount, count_jointly
from duecare.validation.statistics.errors import PAPER_KINDS, TARGET_KINDS, DriveVerdicts, Error, Verdicts

_GROUPS = 251  # of drives. Held-out tests need the sums of whole drives, and memory allows only so many


@dataclass
class ViewSums(Additive):
    """Of one sensor, or of the vote, over the frames that it covered."""

    errors: dict[str, Count]  # by Error
    dangerous: int
    dangerous_outside: int  # frames whose only danger lies outside the field of view

    @property
    def frames(self) -> int:
        return self.errors[Error.MISS].frames


@dataclass
class FrameSums(Additive):
    """Of one drive or of many."""

    drives: list[str]
    sensors: dict[str, ViewSums]
    vote: ViewSums
    pairs: dict[tuple[str, str], dict[str, JointCount]]  # then by Error
    # Frames in which the vote errs although too few sensors do to carry it, since fewer than all can see there.
    thinly_covered: Count
    pairwise: Count  # those, and each frame weighted by the pairs that err in it; see pairwise.py


def sum_frames(drive: DriveVerdicts, burst_gap: float) -> FrameSums:
    timeline = Timeline(drive.time, drive.duration, burst_gap)
    vote = drive.vote
    wrong = {name: {error: own.wrong(error) for error in Error} for name, own in drive.sensors.items()}
    pairs: dict[tuple[str, str], dict[str, JointCount]] = {}
    for a, b in combinations(drive.sensors, 2):
        both_cover = drive.sensors[a].covered & drive.sensors[b].covered
        pairs[a, b] = {
            kind: count_jointly(wrong[a][kind], wrong[b][kind], vote.possible(kind), both_cover, timeline)
            for kind in (*PAPER_KINDS, *TARGET_KINDS)
        }
    thin = np.zeros(len(drive.time), bool)
    erring_pairs = np.zeros(len(drive.time))
    for kind, needed in zip(TARGET_KINDS, errors_needed(len(wrong)), strict=True):
        erring = np.sum([own[kind] for own in wrong.values()], axis=0)
        thin |= vote.wrong(kind) & (erring < needed)
        erring_pairs += erring * (erring - 1) / max(needed * (needed - 1), 1)
    thinly_covered, pairwise = (timeline.count(weight, vote.covered) for weight in (thin, erring_pairs + thin))
    sensors = {name: _sum_view(own, vote, timeline) for name, own in drive.sensors.items()}
    return FrameSums([drive.drive], sensors, _sum_view(vote, vote, timeline), pairs, thinly_covered, pairwise)


def _sum_view(view: Verdicts, vote: Verdicts, timeline: Timeline) -> ViewSums:
    dangerous = view.possible(Error.MISS)
    return ViewSums(
        {error: timeline.count(view.wrong(error), view.covered) for error in Error},
        int((dangerous & view.covered).sum()),
        int((vote.possible(Error.MISS) & ~dangerous & view.covered).sum()),
    )


def group_of(drive: str) -> int:
    """It depends on the name alone, so a drive is in the same group however the log is cut up."""
    return zlib.crc32(drive.encode(errors="replace")) % _GROUPS


def total(groups: Iterable[FrameSums]) -> FrameSums:
    """The groups stay as they are."""
    first, *others = groups
    found = deepcopy(first)
    for group in others:
        found += group
    return found
