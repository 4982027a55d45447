"""Where new drives contradict a map. Only what enough of them had in view can count as gone.

`--update` aligns new drives to the map and averages what agrees, weighted by drives. What they did not see is kept.
Marks and landmarks that were `added`, `moved` or `removed` are changed in the map and listed under `changes` in the
summary. A change takes three drives in one update, and a mark must change over 10 m. New road is added without being
called a change.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from duecare.mapping.geometry import Dots, dots_of, frames_in_view, runs, stacked
from duecare.mapping.landmarks import nearest, pooled
from duecare.mapping.marks import KNOWN, Cloud
from duecare.mapping.model import MARK, CrowdMap, Landmarks, Mark, centre_dots, mark_dots
from duecare.mapping.settings import MapSettings

_LANDMARK_VIEW, _MARK_VIEW = (40.0, 15.0), (25.0, 6.0)  # metres ahead and aside, well within any camera's reach
_FRAMES = 4  # in view, for a drive to have had its chance
_GONE = 0.2  # the share of those drives that may still have seen it
_FURTHEST_MOVE = 5.0
_FURTHEST_MARK_MOVE = 1.6
_SHORTEST = 10  # metres of a mark


class Change(NamedTuple):
    change: str  # added, removed or moved
    kind: str
    x: float
    y: float
    moved_by: float | None = None
    length: float | None = None  # of a mark


def passes(points: np.ndarray, poses: Sequence[np.ndarray], view: tuple[float, float] = _LANDMARK_VIEW) -> np.ndarray:
    """How many drives had each point in view."""
    return sum((frames_in_view(points, one, *view) >= _FRAMES for one in poses), np.zeros(len(points), int))


def _surveyed(points: np.ndarray, old: CrowdMap, view: tuple[float, float], least: int) -> np.ndarray:
    """Elsewhere, something new is more map and not a changed road."""
    lanes = stacked([centre_dots(lane) for lane in old.lanes if old.lane_drives[lane.id] >= least])
    return frames_in_view(points, lanes, *view) >= 3 * _FRAMES


def revise_landmarks(
    old: CrowdMap, fresh: Landmarks, poses: Sequence[np.ndarray], settings: MapSettings
) -> tuple[Landmarks, list[Change]]:
    known = old.landmarks
    least = settings.change_drives
    distance, index = nearest(fresh.kind, fresh.xyz, known)
    # The mean of few drives is itself uncertain.
    fewest = np.minimum(fresh.drives, known.drives[index]) if len(known.kind) else fresh.drives
    same = distance < settings.change_distance * (1 + 2 / fewest)
    chances = passes(known.xyz, poses)
    gone = (chances >= least) & (np.bincount(index[same], fresh.drives[same], len(chances)) <= _GONE * chances)
    new = ~same & (fresh.drives >= np.maximum(least, 2 * _GONE * passes(fresh.xyz, poses)))
    changes = []
    unexplained = gone.copy()
    for one, surveyed in zip(np.flatnonzero(new), _surveyed(fresh.xyz[new], old, _LANDMARK_VIEW, least), strict=True):
        kind = str(fresh.kind[one])
        x, y, _ = fresh.xyz[one]
        if distance[one] < _FURTHEST_MOVE and unexplained[index[one]]:
            unexplained[index[one]] = False
            changes.append(Change("moved", kind, x, y, distance[one]))
        elif surveyed:
            changes.append(Change("added", kind, x, y))
    changes += [Change("removed", str(known.kind[one]), *known.xyz[one, :2]) for one in np.flatnonzero(unexplained)]
    confirming = same & ~np.isin(index, np.flatnonzero(gone))
    return pooled([known.where(~gone), fresh.where(confirming | new)], 3 * settings.change_distance)[0], changes


def revise_marks(
    old: CrowdMap, fresh: list[Mark], cloud: Cloud, poses: Sequence[np.ndarray], settings: MapSettings
) -> tuple[Cloud, np.ndarray, list[Change]]:
    """The points of the old marks that still hold, those that do not, and the changes."""
    least = settings.change_drives
    known = mark_dots(old.marks)
    now = mark_dots(fresh)
    offsets = known.offsets(cloud.dots)
    on = offsets.within(settings.change_distance)
    still_seen = np.bincount(offsets.nearest[on], minlength=len(known.dots))
    chances = passes(known.dots, poses, _MARK_VIEW)
    traced = now.offsets(known.dots)
    moved = traced.within(_FURTHEST_MARK_MOVE)
    if moved.any():  # whoever saw a new mark beside an old one would have seen that too
        moved[moved] = ~known.offsets(now.dots[traced.nearest[moved]]).within(settings.change_distance)
        chances[moved] = np.maximum(chances[moved], least)
    doubted = (chances >= least) & ~traced.within(settings.change_distance, along=3)
    gone = np.zeros(len(known.dots), bool)
    changes = []
    first = 0
    for mark in old.marks:
        for start, stop in runs(doubted[first : first + len(mark.xyz)]):
            part = slice(first + start, first + stop)
            if stop - start < _SHORTEST or still_seen[part].sum() > 2 * _GONE * chances[part].sum():
                continue
            gone[part] = True
            x, y, _ = mark.xyz[(start + stop) // 2]
            by = float(np.abs(traced.across[part][moved[part]]).max()) if moved[part].mean() > 0.5 else None
            changes.append(Change("removed" if by is None else "moved", MARK, x, y, by, stop - start))
        first += len(mark.xyz)
    vacated = Dots(known.dots[gone], directed=False)
    for mark in fresh:
        dots = dots_of(mark.xyz)
        new = ~known.offsets(dots).within(2 * settings.change_distance, along=3)
        new &= ~vacated.offsets(dots).within(_FURTHEST_MARK_MOVE, along=3)
        for start, stop in runs(new & _surveyed(dots, old, _MARK_VIEW, least) if new.any() else new):
            if stop - start >= _SHORTEST:
                x, y = dots[(start + stop) // 2, :2]
                changes.append(Change("added", MARK, x, y, None, stop - start))
    weight = np.repeat([float(mark.drives) for mark in old.marks], [len(mark.xyz) for mark in old.marks])
    return Cloud(known.dots[~gone], np.full(np.sum(~gone), KNOWN), weight[~gone]), vacated.dots, changes
