"""Drives in, a map out: align, cluster the landmarks, trace the marks, then lay the lanes.

1. Each drive's GPS and odometry are smoothed together, and DBSCAN clusters its landmark observations. What is seen
   fewer than three times is dropped.
2. Pairs of drives vote on the shift between their landmarks, and robust least squares gives each drive one. A drive
   that shares fewer than three landmarks with the rest is left out, with a warning.
3. Four times, the landmarks of all drives are clustered and every pose is fitted to them, along with the drive's GPS
   bias, odometer scale and gyro bias.
4. Marks are traced along the ridges of the pooled points, where at least two drives agree.
5. Lanes, their directions, forks and merges come from the driven paths, with lane changes cut out. The marks are their
   bounds. Without marks, as in a junction, a lane is the mean of the paths.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from duecare.core.errors import InputError
from duecare.core.progress import progress
from duecare.mapping.alignment import align
from duecare.mapping.changes import Change, passes, revise_landmarks, revise_marks
from duecare.mapping.geometry import pairs_within, runs, spaced, stacked, to_world
from duecare.mapping.lanes import build_lanes
from duecare.mapping.marks import Cloud, trace_marks
from duecare.mapping.model import CrowdMap, Drive, centre_dots, mark_dots
from duecare.mapping.settings import MapSettings

_SEEN_BY = 0.3  # the least share of the drives that had a landmark in view
_LONGEST_STEP = 25.0  # metres between frames; a path is not drawn across a longer gap
_IN_SIGHT = 60.0  # metres
_CREEPING = 3.0  # m/s; of a slower car's frames, only as many to the metre are used as at this speed
_LEAD = 20  # dots of an earlier map's lane that stand for a link to it


class Built(NamedTuple):
    """A map, and what became of the drives. Shifts are in metres, in the map's frame."""

    map: CrowdMap
    shifts: dict[str, np.ndarray]  # from each used drive's GPS to the map, on average
    left_out: list[str]
    changes: list[Change]


def build_map(
    drives: Sequence[Drive], settings: MapSettings, old: CrowdMap | None = None, simulated: bool = False
) -> Built:
    """With `old`, its next revision."""
    if old and not any(len(pairs_within(one.gps, old.landmarks.xyz, _IN_SIGHT)[0]) for one in drives):
        raise InputError("no drive comes near a landmark of the map; are both in the same frame?")
    drives = [_thinned(drive) for drive in drives]
    with progress("Mapping", 1.0) as update:
        aligned = align(drives, settings, old.landmarks if old else None, lambda done: update(0.5 * done, "aligning"))
        if not aligned.trajectories:
            whom = "the map" if old else "another"
            raise InputError(f"no drive has three landmarks in common with {whom}, so none can be aligned")
        used = [one.drive for one in aligned.trajectories]
        poses = [one.poses for one in aligned.trajectories]
        update(0.5, "lane marks")
        seen = [to_world(own[drive.marks.row], drive.marks.dots) for drive, own in zip(used, poses, strict=True)]
        owner = np.repeat(np.arange(len(seen)), [len(dots) for dots in seen])
        cloud = Cloud(stacked(seen), owner, np.ones(len(owner)))
        least = min(2, len(used))
        shifts = {drive.name: (own - drive.gps)[:, :3].mean(axis=0) for drive, own in zip(used, poses, strict=True)}
        poses = [own[drive.moving] for drive, own in zip(used, poses, strict=True)]
        paths = [(path, 1.0) for own in poses for path in _paths(own)]
        fresh = aligned.landmarks
        changes = list[Change]()
        if old is None:
            landmarks = fresh.where(fresh.drives >= np.maximum(least, _SEEN_BY * passes(fresh.xyz, poses)))
        else:
            least = settings.change_drives
            landmarks, changes = revise_landmarks(old, fresh, poses, settings)
            # A car that reports no marks at all says nothing against them.
            looking = [own for drive, own in zip(used, poses, strict=True) if len(drive.marks.row)]
            kept, vacated, more = revise_marks(old, trace_marks(cloud, least), cloud, looking, settings)
            cloud = Cloud(*map(np.concatenate, zip(cloud, kept, strict=True)))
            changes = changes + more
            paths += _earlier_paths(old, vacated)
        marks = trace_marks(cloud, least)
        update(0.8, "lanes")
        lanes, lane_drives = build_lanes(paths, mark_dots(marks), settings.lane_width)
        if not lanes:
            raise InputError("the drives cover too little road to make a lane of")
        update(1.0)
    count, revision = (old.drives + len(used), old.revision + 1) if old else (len(used), 1)
    made = CrowdMap(landmarks, marks, lanes, lane_drives, count, revision, simulated or bool(old and old.simulated))
    return Built(made, shifts, aligned.left_out, changes)


def _thinned(drive: Drive) -> Drive:
    """A car that waits or creeps looks at one place so often that its false observations would seem to recur."""
    share = np.minimum(np.abs(drive.speed) / _CREEPING, 1) * drive.moving
    kept = np.diff(np.floor(np.cumsum(share)), prepend=0) > 0
    marks, landmarks = (seen.where(kept[seen.row]) for seen in (drive.marks, drive.landmarks))
    return replace(drive, marks=marks, landmarks=landmarks)


def _paths(poses: np.ndarray) -> Iterator[np.ndarray]:
    steps = np.diff(poses[:, :2], axis=0)
    forward = steps[:, 0] * np.cos(poses[1:, 3]) + steps[:, 1] * np.sin(poses[1:, 3])
    for start, stop in runs((np.hypot(*steps.T) < _LONGEST_STEP) & (forward > -0.1)):  # reversing makes no lane
        yield spaced(poses[start : stop + 1])


def _earlier_paths(old: CrowdMap, vacated: np.ndarray) -> Iterator[tuple[np.ndarray, float]]:
    """The old lanes, except beside marks that have gone, and a short path over each link between them."""
    centres = {lane.id: centre_dots(lane) for lane in old.lanes}
    for lane in old.lanes:
        own = centres[lane.id]
        links = [(stacked([own[-_LEAD:], centres[after][1:_LEAD]]), 0.01) for after in lane.successors]
        for path, drives in [(own, float(old.lane_drives[lane.id])), *links]:
            stale = np.isin(np.arange(len(path)), pairs_within(path, vacated, 3.0)[0])
            yield from ((path[start:stop], drives) for start, stop in runs(~stale))
