"""Bring drives into one frame: a shift for each by votes on landmarks, then every pose against the landmarks."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve

from duecare.mapping.geometry import pairs_within, stacked
from duecare.mapping.landmarks import SAME, nearest, pooled, search_reach, sighted, vote
from duecare.mapping.model import Drive, Landmarks
from duecare.mapping.settings import MapSettings
from duecare.mapping.trajectory import Trajectory

_ROUNDS = 4
_PARTNERS = 10  # drives that each is compared with
_GPS_WEIGHT = 1e-3  # against that of one vote: it only decides where the whole map lies


class Aligned(NamedTuple):
    trajectories: list[Trajectory]
    landmarks: Landmarks  # as these drives saw them, however few
    left_out: list[str]


def align(
    drives: Sequence[Drive], settings: MapSettings, known: Landmarks | None, update: Callable[[float], None]
) -> Aligned:
    """With `known`, into the frame of those. `update` is told the share that is done."""
    noise = settings.noise
    trajectories = []
    for done, drive in enumerate(drives):
        trajectories.append(Trajectory(drive, noise))
        update(0.2 * done / len(drives))
    each = [sighted(one.drive.landmarks, one.poses, noise)[0] for one in trajectories]
    shifts, tied = _shifts(each, known, search_reach(noise))
    for trajectory, shift in zip(trajectories, shifts, strict=True):
        trajectory.shift(shift)
    left_out = [drives[index].name for index in np.flatnonzero(~tied).tolist()]
    trajectories = [trajectories[index] for index in np.flatnonzero(tied)]
    if not trajectories:
        return Aligned([], each[0], left_out)
    for done in range(_ROUNDS + 1):
        sights = [sighted(one.drive.landmarks, one.poses, noise) for one in trajectories]
        landmarks, went = pooled([own for own, _ in sights], SAME if done < 2 else SAME / 2)
        if done == _ROUNDS:
            break
        places = landmarks.xyz.copy()
        usable = landmarks.drives >= min(2, len(trajectories))
        if known is not None:  # one that has moved must not drag the drives along
            distance, index = nearest(landmarks.kind, places, known)
            still = distance < (SAME if done == 0 else settings.change_distance)
            places[still] = known.xyz[index[still]]
            usable |= still
        for trajectory, (_, labels), indices in zip(trajectories, sights, went, strict=True):
            chosen = np.append(usable[indices], False)[labels]
            trajectory.fit(trajectory.drive.landmarks.where(chosen), places[indices[labels[chosen]]])
        update(0.2 + 0.8 * (done + 1) / _ROUNDS)
    return Aligned(trajectories, landmarks, left_out)


def _shifts(each: list[Landmarks], known: Landmarks | None, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """A shift for each drive, and whether landmarks tie it to the others."""
    count = len(each)
    everyone = each if known is None else [*each, known]
    candidates = _partners(each, reach) + ([] if known is None else [(index, count) for index in range(count)])
    votes = {pair: found for pair in candidates if (found := vote(everyone[pair[0]], everyone[pair[1]], reach))}
    if not votes:
        return np.zeros((count, 3)), np.full(count, count == 1 and known is None)
    pairs = np.array(list(votes))
    wanted = np.array([found.shift for found in votes.values()])
    entries = np.tile([1.0, -1.0], len(pairs)), (np.repeat(np.arange(len(pairs)), 2), pairs.ravel())
    links = sparse.csr_array(entries, shape=(len(pairs), count + 1))
    prior = sparse.diags_array(np.append(np.full(count, _GPS_WEIGHT), 1e6))
    weight = np.ones(len(pairs))
    for _ in range(8):  # a wrong vote disagrees with the rest, and loses its weight
        weighted = links.T @ sparse.diags_array(weight)
        shifts = spsolve((weighted @ links + prior).tocsc(), weighted @ wanted)
        weight = 1 / (1 + np.sum((links @ shifts - wanted)[:, :2] ** 2, axis=1) / (SAME / 2) ** 2)
    sound = links[weight > 0.1]
    groups = connected_components(sound.T @ sound, directed=False)[1]
    anchored, groups, sizes = groups[:count] == groups[count], groups[:count], np.bincount(groups)
    # Groups with no landmark in common each keep their own GPS error, so they would draw one road twice.
    places = [one.xyz + shift for one, shift in zip(each, shifts, strict=False)]
    tied = anchored
    taken = [] if known is None else [known.xyz]
    for group in np.argsort(-sizes, kind="stable"):
        members = np.flatnonzero((groups == group) & ~anchored)
        others = stacked([*taken, *(places[index] for index in np.flatnonzero(tied))], 3)
        if len(members) > 1 and not len(pairs_within(stacked([places[i] for i in members], 3), others, reach)[0]):
            tied = tied | (groups == group)
    return shifts[:count], tied


def _partners(each: list[Landmarks], reach: float) -> list[tuple[int, int]]:
    """Drives that share ground. Taking them from all ranks of overlap ties both directions and all branches."""
    owner = np.repeat(np.arange(len(each)), [len(one.kind) for one in each])
    if not len(owner):
        return []
    cells = np.unique(stacked([one.xyz for one in each], 3)[:, :2] // (2 * reach), axis=0, return_inverse=True)[1]
    visits = sparse.csr_array((np.ones(len(owner)), (owner, cells.ravel())), shape=(len(each), cells.max() + 1))
    shared = visits @ visits.T
    pairs = set()
    for index in range(len(each)):
        row = shared[[index]].toarray()[0]
        row[index] = 0
        ranked = np.argsort(-row, kind="stable")[: np.count_nonzero(row >= 3)]
        for other in ranked[:: max(len(ranked) // _PARTNERS, 1)].tolist():
            pairs.add((min(index, other), max(index, other)))
    return sorted(pairs)
