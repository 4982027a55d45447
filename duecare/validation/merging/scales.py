"""Each part chose the levels of a condition, and of occlusion, from its own values."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from duecare.core.sums import added
from duecare.validation.judging.levels import MOST_VALUES, OTHER, UNKNOWN, Scale
from duecare.validation.totals import SensorTotals

K = TypeVar("K")
V = TypeVar("V")

_QUARTERS = 4


class JoinedScale(NamedTuple):
    scale: Scale
    renamed: dict[str, str]  # the parts' levels that are pooled


def join_scales(scales: Sequence[Scale]) -> JoinedScale:
    """Many numbers or spans are pooled into four, each named for all that it holds. Those may overlap."""
    if all(scale.names == scales[0].names for scale in scales):
        return JoinedScale(scales[0], {})
    spans = {name: _span(name) for scale in scales if scale.numeric for name in scale.names if name != UNKNOWN}
    words = sorted({name for scale in scales for name in scale.names} - set(spans))
    numbers = sorted(spans, key=lambda name: (sum(spans[name]), name))
    renamed: dict[str, str] = {}
    if len(numbers) > MOST_VALUES or any(low < high for low, high in spans.values()):
        for pool in np.array_split(np.array(numbers, object), min(_QUARTERS, len(numbers))):
            ends = [end for name in pool for end in spans[name]]
            renamed |= dict.fromkeys(pool, f"{min(ends):.6g} to {max(ends):.6g}")
    names = [*dict.fromkeys(renamed.get(name, name) for name in numbers), *words]
    return JoinedScale(Scale(names, set(words) <= {UNKNOWN, OTHER} and bool(numbers)), renamed)


def rescale(totals: SensorTotals, conditions: Mapping[str, JoinedScale], occlusion: JoinedScale | None) -> None:
    """Move a part's sums to the joined levels."""

    def condition(key: tuple[str, str]) -> tuple[str, str]:
        name, level = key
        return name, conditions[name].renamed.get(level, level)

    def occluded(key: tuple) -> tuple:
        if occlusion and key[0] == "occlusion":
            return key[0], occlusion.renamed.get(key[1], key[1]), *key[2:]
        return key

    _rename(totals.conditions, condition)
    _rename(totals.tally.counts, occluded)
    _rename(totals.tally.errors, occluded)


def _rename(sums: dict[K, V], new_key: Callable[[K], K]) -> None:
    items = list(sums.items())
    sums.clear()
    for key, value in items:
        added(sums, {new_key(key): value})


def _span(name: str) -> tuple[float, float]:
    ends = name.split(" to ")
    return float(ends[0]), float(ends[-1])
