"""What margin on the safe distance makes a view miss nothing, and what that costs in ghosts.

A margin is added to the subsystem's safe distances along the lane, and not to the truth's. It turns near misses into
dangers that are seen, and safe frames into ghosts. The report plots both against the margin, for each subsystem and
the vote.

- `metres`, `ghost_rate`: the least margin that makes every missed object itself dangerous, and the ghost rate then.
  Null if none does, as when an object was not seen or was put too far to the side.
- `curable_metres`, `curable_ghost_rate`, `misses_left`: the same for the misses that a margin can cure, and the frames
  that are still missed.
- `held_out`: each fold of drives gets the margin that the others need. `metres` is the least and most of those, and
  `misses_left` of `misses` remain. Null with one drive.
- `curve`: the `misses` and `ghosts` at each margin.

The least margin fits the worst miss seen, so new driving can need more. Go by `held_out`.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from duecare.core.distribution import Distribution, SmallDistribution
from duecare.core.sums import Additive
from duecare.validation.schema import HeldOutMargin, MarginSummary
from duecare.validation.statistics.held_out import folds
from duecare.validation.statistics.sums import FrameSums, group_of

_POINTS = 41  # of the curve
_LEAST_SHOWN = 2.0  # metres that the curve spans


@dataclass
class MarginSums(Additive):
    """Of one view, in metres. The distributions hold finite margins only."""

    frames: int
    missed: dict[int, int]  # frames, by group of drives
    needed: dict[int, SmallDistribution]  # by group: per missed frame, to make each missed object dangerous
    cured_at: dict[int, SmallDistribution]  # the same, and to limit the ego in every direction that it should
    ghost_at: Distribution  # per frame


def sum_margins(drive: str, needed: np.ndarray, cured_at: np.ndarray, ghost_at: np.ndarray) -> MarginSums:
    """From one drive's values per frame, which are NaN where they do not apply."""
    group = group_of(drive)
    finite = [SmallDistribution(values[np.isfinite(values)]) for values in (needed, cured_at)]
    ghosts = Distribution(ghost_at[np.isfinite(ghost_at)])
    frames, missed = (int(np.count_nonzero(~np.isnan(values))) for values in (ghost_at, needed))
    return MarginSums(frames, {group: missed}, {group: finite[0]}, {group: finite[1]}, ghosts)


def summarise_margin(sums: MarginSums, groups: Mapping[int, FrameSums]) -> MarginSummary:
    missed = sum(sums.missed.values())
    needed, cured_at = (_joined(own.values()) for own in (sums.needed, sums.cured_at))
    least = _least(needed)
    cures_all = needed.count == missed and sums.frames > 0
    ghost_rate = sums.ghost_at.at_most(least) / sums.frames if sums.frames else None
    shown = np.linspace(0, max(1.3 * least, _LEAST_SHOWN), _POINTS)
    return {
        "metres": least if cures_all else None,
        "ghost_rate": ghost_rate if cures_all else None,
        "curable_metres": least,
        "curable_ghost_rate": ghost_rate,
        "misses_left": missed - cured_at.at_most(least),
        "held_out": _held_out(sums, groups),
        "curve": [
            {"metres": metres, "misses": missed - cured_at.at_most(metres), "ghosts": sums.ghost_at.at_most(metres)}
            for metres in shown.tolist()
        ],
    }


def _held_out(sums: MarginSums, groups: Mapping[int, FrameSums]) -> HeldOutMargin | None:
    """Each fold's missed frames under the margin that the other folds need."""
    margins = []
    left = 0
    for held in folds(groups):
        margins.append(max(_least(needed) for group, needed in sums.needed.items() if group not in held))
        left += sum(sums.missed[group] - sums.cured_at[group].at_most(margins[-1]) for group in held)
    if not margins:
        return None
    return {"metres": [min(margins), max(margins)], "misses": sum(sums.missed.values()), "misses_left": left}


def _least(needed: Distribution) -> float:
    return needed.highest if needed.count else 0.0


def _joined(parts: Iterable[Distribution]) -> Distribution:
    found = Distribution()
    for part in parts:
        found += part
    return found
