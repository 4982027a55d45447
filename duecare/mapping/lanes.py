"""Lanelets from the graph of driven lanes, with the marks for bounds."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.ndimage import gaussian_filter1d

from duecare.mapping.geometry import Dots, dots_of, pairs_within, shifted, smoothed, spaced, stacked, to_car
from duecare.mapping.lane_graph import REACH, SAME_LANE, WIDTHS, centred, chains, lane_graph
from duecare.mapping.model import centre_dots
from duecare.road.lane_map import Lanelet

_SHORTEST_CUT = 10  # dots
_WIDEST_ROAD = 25.0


def build_lanes(
    driven: Sequence[tuple[np.ndarray, float]], marks: Dots, usual_width: float
) -> tuple[list[Lanelet], dict[str, int]]:
    """`driven` holds paths, each with the number of drives that it stands for. Also gives each lane's drives."""
    paths = [(piece, drives) for path, drives in driven for piece in centred(path, marks)]
    nodes, edges = lane_graph(sorted((path for path, _ in paths), key=len, reverse=True))
    if not edges:
        return [], {}
    found = chains(edges)
    nodes, drives = _averaged(nodes, found, paths)
    for _ in range(3):  # a cut in one lane calls for a cut in the next
        sides = _neighbours(nodes, found)
        found = [piece for chain in found for piece in _cut(chain, sides)]
    sides = _neighbours(nodes, found)
    lanes = []
    starting = dict[int, list[str]]()
    for index, chain in enumerate(found):
        starting.setdefault(chain[0], []).append(str(index))
    for index, chain in enumerate(found):
        left, right = _bounds(dots_of(spaced(smoothed(nodes[chain, :3], 9))), marks, usual_width)
        beside = [int(np.bincount(side + 1).argmax()) - 1 for side in sides[chain].T]
        to_left, to_right = (str(other) if other not in (-1, index) else None for other in beside)
        successors = tuple(starting.get(chain[-1], ()))
        heights = np.column_stack([left[:, 2], right[:, 2]])
        lanes.append(Lanelet(str(index), left[:, :2], right[:, :2], successors, to_left, to_right, heights=heights))
    return lanes, {str(index): max(round(np.median(drives[chain])), 1) for index, chain in enumerate(found)}


def road_length(lanes: Sequence[Lanelet]) -> float:
    """Metres of road: lanes that run side by side, in either direction, count once."""
    dots = stacked([spaced(centre_dots(lane)) for lane in lanes])
    one, other = pairs_within(dots[::5], dots, _WIDEST_ROAD)
    ahead, _, _, turn = to_car(dots[::5][one], dots[other]).T
    abreast = np.bincount(one, np.maximum(1 - np.abs(ahead), 0) * (np.abs(np.sin(turn)) < 0.3))
    return float(np.mean(1 / abreast) * sum(lane.length for lane in lanes))


def _averaged(
    nodes: np.ndarray, found: list[list[int]], paths: list[tuple[np.ndarray, float]]
) -> tuple[np.ndarray, np.ndarray]:
    """Each node moved to the mean of all the paths that pass it, and how many those are."""
    samples = stacked([path for path, _ in paths])
    offsets = Dots(nodes, directed=True).offsets(samples)
    weight = np.concatenate([np.full(len(path), drives) for path, drives in paths]) * offsets.within(SAME_LANE)
    values = (1, offsets.across, samples[:, 2] - nodes[offsets.nearest, 2])
    sums = np.column_stack([np.bincount(offsets.nearest, weight * value, len(nodes)) for value in values])
    moved = nodes.copy()
    drives = np.zeros(len(nodes))
    for chain in found:
        drives[chain], left, up = gaussian_filter1d(sums[chain], 1.0, axis=0).T
        moved[chain] = shifted(nodes[chain], left / np.maximum(drives[chain], 0.1))
        moved[chain, 2] += up / np.maximum(drives[chain], 0.1)
    return moved, drives


def _neighbours(nodes: np.ndarray, found: list[list[int]]) -> np.ndarray:
    """For each node, the chain to its left and the one to its right, or -1."""
    used = np.concatenate(found)
    owner = np.repeat(np.arange(len(found)), [len(chain) for chain in found])
    dots = Dots(nodes[used], directed=True)
    sides = np.full((len(nodes), 2), -1)
    middle = (REACH + WIDTHS[0]) / 2
    play = (REACH - WIDTHS[0]) / 2
    for column, side in enumerate((1, -1)):
        offsets = dots.offsets(shifted(nodes[used], side * middle))
        sides[used, column] = np.where(offsets.within(play, 0.2, 1.5), owner[offsets.nearest], -1)
    return sides


def _cut(chain: list[int], sides: np.ndarray) -> list[list[int]]:
    """A lanelet has one neighbour on each side, so it ends where a neighbour does."""
    cuts = [0]
    for index in np.flatnonzero(np.diff(sides[chain], axis=0).any(axis=1)):
        if min(index - cuts[-1], len(chain) - 1 - index) >= _SHORTEST_CUT:
            cuts.append(int(index))
    return [chain[start : stop + 1] for start, stop in pairwise([*cuts, len(chain) - 1])]


def _bounds(centre: np.ndarray, marks: Dots, usual_width: float) -> tuple[np.ndarray, np.ndarray]:
    """Where a mark is missing, the lane keeps the width that it had between marks."""
    (left, left_z), (right, right_z) = (marks.beside(centre, side, REACH, 0.2) for side in (1, -1))
    both = (left + right > WIDTHS[0]) & (left + right < WIDTHS[1]) & (np.abs(left - right) < SAME_LANE)
    at = np.arange(len(centre))
    half = np.interp(at, at[both], (left + right)[both]) / 2 if both.any() else np.full(len(at), usual_width / 2)
    bounds = []
    for side, reach, z in ((1, left, left_z), (-1, right, right_z)):
        marked = both | (np.abs(reach - half) < 0.2)
        bound = shifted(centre, side * np.where(marked, reach, half))[:, :3]
        bound[:, 2] = smoothed(np.where(marked, z, centre[:, 2]), 15)
        bounds.append(smoothed(bound, 7))
    return bounds[0], bounds[1]
