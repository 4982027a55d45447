"""Which lanes there are and how they join, from where cars drove. A junction needs no marks for that."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from scipy.ndimage import gaussian_filter1d

from duecare.mapping.geometry import Dots, dots_of, pairs_within, runs, shifted, smoothed, stacked, to_car

WIDTHS = (2.2, 9.0)  # between a lane's marks; a narrow street is one wide lane for both directions
REACH = 5.2  # metres to a mark, or to the centre of the next lane
SAME_LANE = 1.0  # metres from its centre
_MERGED = 0.25  # a branch is followed back until it is so near the lane that it left
_WANDER = 0.45  # further from the middle of a wide street, a car is keeping to its own side
_PIECE, _OVERLAP, _TAPER, _SHORTEST = 100, 30, 15, 5  # dots

Edges = set[tuple[int, int]]


def centred(path: np.ndarray, marks: Dots) -> Iterator[np.ndarray]:
    """A driven path moved midway between its marks, where it has both, and with its lane changes cut out."""
    left, right = (marks.beside(path, side, REACH, 0.25)[0] for side in (1, -1))
    shift = np.where((left + right > WIDTHS[0]) & (left + right < WIDTHS[1]), (left - right) / 2, np.nan)
    nearer = (left < 0.4) * 1 - (right < 0.4)
    kept = np.ones(len(path), bool)
    for start, stop in runs(~(np.abs(shift) < 0.6)):
        if (np.abs(np.diff(nearer[start:stop])) == 2).any():  # it crossed a mark
            kept[start:stop] = False
    for start, stop in runs(kept):
        if stop - start >= _SHORTEST:
            known = (np.abs(shift) < np.where(left + right < REACH, SAME_LANE, _WANDER))[start:stop]
            total = gaussian_filter1d(np.where(known, shift[start:stop], 0), 1.5)
            moved = shifted(path[start:stop], total / np.maximum(gaussian_filter1d(known * 1.0, 1.5), 0.5))
            yield dots_of(smoothed(moved[:, :3], 7))


def lane_graph(paths: Sequence[np.ndarray]) -> tuple[np.ndarray, Edges]:
    """Dots and the steps between them. Each path adds the stretches that no earlier one has covered."""
    nodes = Dots(stacked([]), directed=True)
    edges = Edges()
    for path in paths:
        for first in range(0, max(len(path) - _OVERLAP, 1), _PIECE - _OVERLAP):  # in pieces, as a path may do laps
            piece = path[first : first + _PIECE]
            offsets = nodes.offsets(piece)
            added = []
            count = len(nodes.dots)
            new = ~offsets.within(SAME_LANE, 0.5)
            for start, stop in runs(new):
                if stop - start < _SHORTEST:
                    new[start:stop] = False
            parting = ~offsets.within(_MERGED, 0.5)
            parting[[0, -1]] = False
            for _ in range(_TAPER):
                new |= parting & (np.roll(new, 1) | np.roll(new, -1))
            for start, stop in runs(new):
                chain = [*offsets.nearest[max(start - 1, 0) : start], *range(count, count + stop - start)]
                edges.update(pairwise(map(int, [*chain, *offsets.nearest[stop : stop + 1]])))
                added.append(piece[start:stop])
                count += stop - start
            if added:
                nodes = Dots(stacked([nodes.dots, *added]), directed=True)
    return nodes.dots, _without_stubs(nodes.dots, edges | _bridges(nodes.dots, edges))


def _bridges(nodes: np.ndarray, edges: Edges) -> Edges:
    """Steps over the gaps that were too short to be added as stretches."""
    befores = {before for before, _ in edges}
    afters = {after for _, after in edges}
    ends = np.array(sorted(afters - befores), int)
    starts = np.array(sorted(befores - afters), int)
    end, start = pairs_within(nodes[ends], nodes[starts], _SHORTEST + 3)
    ahead, left, _, turn = to_car(nodes[ends[end]], nodes[starts[start]]).T
    fits = (ahead > 0) & (np.abs(left - ahead * np.sin(turn) / 2) < SAME_LANE) & (np.cos(turn) > 0.8)
    return set(zip(ends[end[fits]].tolist(), starts[start[fits]].tolist(), strict=True))


def _without_stubs(nodes: np.ndarray, edges: Edges) -> Edges:
    """Where one path took over from another, a few dots of the first may be left as a dead end."""
    found = chains(edges)
    firsts = [chain[0] for chain in found]
    lasts = [chain[-1] for chain in found]
    for chain in found:
        dead_end = chain[-1] not in firsts and firsts.count(chain[0]) > 1
        dead_start = chain[0] not in lasts and lasts.count(chain[-1]) > 1
        if len(chain) > _TAPER + _SHORTEST or not (dead_end or dead_start):
            continue
        others = Dots(np.delete(nodes, chain, axis=0), directed=True)
        if others.offsets(nodes[chain]).within(1.5 * SAME_LANE, 0.5, 2.0).all():
            edges = edges - set(pairwise(chain))
            firsts.remove(chain[0])
            lasts.remove(chain[-1])
    return edges


def chains(edges: Edges) -> list[list[int]]:
    """The stretches between forks and merges. Those that join have that node in common."""
    onward: dict[int, list[int]] = {}
    for before, after in sorted(edges):
        onward.setdefault(before, []).append(after)
    arriving = np.bincount([after for _, after in edges], minlength=max(onward, default=0) + 1)
    plain = {node for node, ways in onward.items() if len(ways) == 1 and arriving[node] == 1}
    found = []
    passed = set()
    for start in sorted(onward, key=plain.__contains__):  # a plain node that is left over lies on a ring
        for after in onward[start] if start not in passed else ():
            chain = [start, after]
            while chain[-1] in plain and chain[-1] != start:
                passed.add(chain[-1])
                chain.append(onward[chain[-1]][0])
            found += [chain] if chain[-1] != start else [chain[: len(chain) // 2 + 1], chain[len(chain) // 2 :]]
    return [chain for chain in found if len(chain) > 1]
