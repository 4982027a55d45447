"""Which lanelet a road user is on at each sample: the cheapest path through the map's links (Viterbi)."""

from itertools import pairwise

import numpy as np

from duecare.road.cheapest_path import cheapest_path
from duecare.road.lane_map import LaneMap, resampled

OFF_MAP = -1
_SPACING, _REACH = 0.5, 4.0  # metres
# Costs per sample. One metre from the centre line costs 1, and so does a heading that is off by 0.3 radians.
_PER_RADIAN = 1 / 0.3
_OFF_MAP_COST = 12.0
_SUCCESSOR = 0.1
_NEIGHBOUR = 3.0
_JUMP = 40.0


class Matcher:
    """Lanelets are numbered as in `names`. Footpaths are left out, since people walk on them both ways."""

    def __init__(self, lane_map: LaneMap) -> None:
        from scipy.spatial import KDTree  # it starts slowly, and every job imports this module

        self._map = lane_map
        self.names = [name for name, one in lane_map.lanelets.items() if one.use != "footpath" and one.length > 0]
        self.number = {name: index for index, name in enumerate(self.names)}
        lines = [resampled(lane_map[name].centre, _SPACING) for name in self.names]
        steps = np.concatenate([np.zeros((0, 2)), *(np.gradient(line, axis=0) for line in lines)])
        self._points = np.concatenate([np.zeros((0, 2)), *lines])
        self._heading = np.arctan2(steps[:, 1], steps[:, 0])
        self._owner = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
        self._tree = KDTree(self._points)

    def match(self, x: np.ndarray, y: np.ndarray, heading: np.ndarray) -> np.ndarray:
        """The lanelet of each sample of one track, or OFF_MAP."""
        lanelets, costs = self.costs(x, y, heading)
        lanelets = np.append(lanelets, OFF_MAP)
        costs = np.column_stack([costs, np.full(len(x), _OFF_MAP_COST)])
        return lanelets[cheapest_path(costs, self._moves(lanelets))]

    def costs(self, x: np.ndarray, y: np.ndarray, heading: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The lanelets near any of the poses, and how badly each pose fits each: (poses, lanelets)."""
        from scipy.spatial import KDTree

        near = KDTree(np.column_stack([x, y])).sparse_distance_matrix(self._tree, _REACH, output_type="ndarray")
        askew = np.angle(np.exp(1j * (heading[near["i"]] - self._heading[near["j"]])))
        lanelets, column = np.unique(self._owner[near["j"]], return_inverse=True)
        costs = np.full((len(x), len(lanelets)), np.inf)
        np.minimum.at(costs, (near["i"], column), near["v"] ** 2 + (_PER_RADIAN * askew) ** 2)
        return lanelets, costs

    def nearest(self, x: np.ndarray, y: np.ndarray) -> str:
        """The lanelet that comes nearest to any of the points."""
        apart, point = self._tree.query(np.column_stack([x, y]))
        return self.names[self._owner[point[np.argmin(apart)]]]

    def chains(self, matched: np.ndarray) -> list[tuple[slice, list[str]]]:
        """The runs of samples between changes of lane, each with its lanelets in order. Off the map there is none."""
        changes = [0, *(np.flatnonzero(np.diff(matched)) + 1).tolist(), len(matched)]
        runs: list[tuple[slice, list[str]]] = []
        for start, end in pairwise(changes):
            if matched[start] == OFF_MAP:
                continue
            name = self.names[matched[start]]
            if runs and runs[-1][0].stop == start and (way := self._ways_on(runs[-1][1][-1]).get(name)):
                runs[-1] = slice(runs[-1][0].start, end), runs[-1][1] + way
            else:
                runs.append((slice(start, end), [name]))
        return runs

    def _ways_on(self, name: str) -> dict[str, list[str]]:
        """What can be reached from a lanelet between two samples, and how. A short one may be passed unseen."""
        ways = {successor: [successor] for successor in self._map[name].successors}
        for between in [way for way in ways if self._map[way].length < _REACH]:
            ways = {beyond: [between, beyond] for beyond in self._map[between].successors} | ways
        return ways

    def _moves(self, lanelets: np.ndarray) -> np.ndarray:
        moves = np.full((len(lanelets), len(lanelets)), _JUMP)
        column = {self.names[lanelet]: index for index, lanelet in enumerate(lanelets[:-1])}
        for name, row in column.items():
            beside = (self._map[name].left_neighbour, self._map[name].right_neighbour)
            for others, cost in ((beside, _NEIGHBOUR), (self._ways_on(name), _SUCCESSOR)):
                moves[row, [column[other] for other in others if other in column]] = cost
        np.fill_diagonal(moves, 0.0)
        return moves
