"""From observations to landmarks, with no ids to go by."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from sklearn.cluster import DBSCAN

from duecare.mapping.geometry import pairs_within, stacked, to_world
from duecare.mapping.model import Landmarks, Seen
from duecare.mapping.settings import Noise

SAME = 1.0  # metres within which two things of a kind are one
_APART = 100.0  # how far apart kinds are put for clustering
_LEAST_SIGHTS = 3  # a false observation does not recur


class Vote(NamedTuple):
    shift: np.ndarray
    own: np.ndarray  # the landmarks that agree on it, and
    other: np.ndarray  # their matches


def _clusters(kind: np.ndarray, xyz: np.ndarray, weight: np.ndarray, reach: float, least: int) -> tuple:
    """Each point's cluster or -1, and the clusters' kinds and weighted means."""
    if not len(kind):
        return np.zeros(0, int), kind, np.zeros((0, 3))
    codes = np.unique(kind, return_inverse=True)[1]
    features = np.column_stack([xyz[:, :2] - xyz[0, :2], _APART * codes])
    labels = DBSCAN(eps=reach, min_samples=least, algorithm="kd_tree").fit_predict(features)
    kept = np.flatnonzero(labels >= 0)
    sums = [np.bincount(labels[kept], (weight * column)[kept]) for column in xyz.T]
    first = kept[np.unique(labels[kept], return_index=True)[1]]
    return labels, kind[first], np.column_stack(sums) / np.bincount(labels[kept], weight[kept])[:, None]


def sighted(seen: Seen, poses: np.ndarray, noise: Noise) -> tuple[Landmarks, np.ndarray]:
    """One drive's landmarks, and which of them each observation is of, or -1."""
    xyz = to_world(poses[seen.row], seen.dots)[:, :3]
    weight = noise.spread(seen.dots)[0] ** -2.0
    labels, kind, means = _clusters(seen.kind, xyz, weight, SAME, _LEAST_SIGHTS)
    # The range of far observations is so poor that a few of them can form a cluster beside the real one.
    weights = np.bincount(labels + 1, weight, len(kind) + 1)[1:]
    one, other = pairs_within(means, means, 3 * SAME)
    kept = ~np.isin(np.arange(len(kind)), one[(kind[one] == kind[other]) & (weights[one] < weights[other] / 4)])
    renamed = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1)
    return Landmarks(kind, means, np.ones(len(kind), int)).where(kept), renamed[labels]


def pooled(each: Sequence[Landmarks], reach: float = SAME) -> tuple[Landmarks, list[np.ndarray]]:
    """The landmarks of many drives as one set, and where in it each drive's went."""
    kind = np.concatenate([one.kind for one in each])
    xyz = stacked([one.xyz for one in each], 3)
    weight = np.concatenate([one.drives for one in each])
    sizes = [len(one.kind) for one in each]
    labels, kinds, means = _clusters(kind, xyz, weight, reach, 1)
    drives = np.bincount(labels, weight).astype(int)
    return Landmarks(kinds, means, drives), np.split(labels, np.cumsum(sizes)[:-1])


def nearest(kind: np.ndarray, places: np.ndarray, among: Landmarks) -> tuple[np.ndarray, np.ndarray]:
    """The distance to the nearest landmark of the same kind, which is infinite if there is none, and its index."""
    distance = np.full(len(kind), np.inf)
    index = np.zeros(len(kind), int)
    for name in np.intersect1d(kind, among.kind):
        own = kind == name
        others = np.flatnonzero(among.kind == name)
        distance[own], found = KDTree(among.xyz[others, :2]).query(places[own, :2])
        index[own] = others[found]
    return distance, index


def vote(own: Landmarks, other: Landmarks, reach: float, least: int = 3) -> Vote | None:
    """The shift of up to `reach` that lays most of `own` on `other`, if no different shift comes close."""
    first, second = pairs_within(own.xyz, other.xyz, reach)
    alike = own.kind[first] == other.kind[second]
    first = first[alike]
    second = second[alike]
    if len(first) < least:
        return None
    shifts = other.xyz[second] - own.xyz[first]
    votes = KDTree(shifts[:, :2]).query_ball_point(shifts[:, :2], SAME, return_length=True)
    apart = np.hypot(*(shifts - shifts[votes.argmax()])[:, :2].T)
    agree = apart <= SAME
    if len(set(first[agree])) < least or votes[apart > 3 * SAME].max(initial=0) > 0.7 * votes.max():
        return None
    return Vote(np.median(shifts[agree], axis=0), first[agree], second[agree])


def search_reach(noise: Noise) -> float:
    """How far apart two GPS receivers may put one thing."""
    return 6 * noise.gps_bias + 2 * SAME
