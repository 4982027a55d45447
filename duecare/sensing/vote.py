"""Fusion by majority: a frame is safe if a strict majority of the subsystems say so."""

from math import comb

import numpy as np


def fused_danger(danger: np.ndarray) -> np.ndarray:
    """(frames,) from each subsystem's verdicts, (subsystems, frames)."""
    return 2 * (~danger).sum(axis=0) <= len(danger)


def errors_needed(subsystems: int) -> tuple[int, int]:
    """How many must miss for the vote to miss, and how many must see a ghost for it to see one."""
    return subsystems // 2 + 1, subsystems - subsystems // 2


def bound_factor(subsystems: int) -> float | None:
    """F in P(fused miss or ghost) <= F c p², which is 6 for three subsystems. Fewer have no such bound."""
    if subsystems < 3:
        return None
    must_miss, must_ghost = errors_needed(subsystems)
    return comb(subsystems, 2) / comb(must_miss, 2) + comb(subsystems, 2) / comb(must_ghost, 2)
