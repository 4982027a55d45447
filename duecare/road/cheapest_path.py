"""The cheapest way through a table of costs, by dynamic programming (Viterbi)."""

import numpy as np


def cheapest_path(costs: np.ndarray, moves: np.ndarray) -> np.ndarray:
    """The state at each sample. `costs` is (samples, states), and `moves` (from a state, to a state)."""
    came_from = np.zeros(costs.shape, int)
    total = costs[0]
    for sample in range(1, len(costs)):
        options = total[:, None] + moves
        came_from[sample] = options.argmin(axis=0)
        total = options.min(axis=0) + costs[sample]
    path = np.full(len(costs), total.argmin())
    for sample in range(len(costs) - 1, 0, -1):
        path[sample - 1] = came_from[sample, path[sample]]
    return path
