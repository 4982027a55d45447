"""Pairs two sets of objects."""

import numpy as np

from duecare.core.jit.kernel import allocating_kernel


@allocating_kernel
def cheapest_first(cost: np.ndarray) -> np.ndarray:
    """The column paired with each row, or -1. An infinite cost forbids a pair.

    Unlike an optimal assignment, this never shifts a whole row of parked cars by one to gain a pair.
    """
    partner = np.full(cost.shape[0], -1)
    taken = np.full(cost.shape[1], -1)
    progress = True
    while progress:  # a row and a column that are each other's cheapest would be paired in any order
        progress = False
        for row in range(len(partner)):
            if partner[row] >= 0:
                continue
            best = -1
            least = np.inf
            for column in range(len(taken)):
                if taken[column] < 0 and cost[row, column] < least:
                    best = column
                    least = cost[row, column]
            for rival in range(len(partner)):
                if best >= 0 and partner[rival] < 0 and cost[rival, best] < least:
                    best = -1
            if best >= 0:
                partner[row] = best
                taken[best] = row
                progress = True
    return partner
