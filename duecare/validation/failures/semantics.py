"""Semantic errors of matched objects, and the paper's two measures of position error side by side."""

from collections import Counter
from typing import Any

from duecare.validation.judging.tally import Tally

_CONFUSIONS_KEPT = 10


def semantic_errors(tally: Tally) -> dict[str, Any]:
    """For one sensor. A class or state is compared only where both the truth and the sensor give one."""
    lanes = {name: _share(tally.counts[name, "wrong"], tally.counts[name, "compared"]) for name in ("lane", "ego_lane")}
    return {"class": _mislabelled(tally.under("kind")), "state": _mislabelled(tally.under("state")), **lanes}


def position_accuracy(tally: Tally) -> dict[str, Any]:
    """For one sensor: the error in metres, as a share of the range, and as the larger of the two semantic errors."""
    return {name: tally.errors["all", name].summary() for name in ("metres", "ego_relative", "semantic")}


def _mislabelled(pairs: dict[tuple, int]) -> dict[str, Any]:
    wrong = Counter({(true, seen): count for (true, seen), count in pairs.items() if true != seen})
    commonest = [{"true": true, "seen": seen, "count": n} for (true, seen), n in wrong.most_common(_CONFUSIONS_KEPT)]
    return _share(wrong.total(), sum(pairs.values())) | {"confusions": commonest}


def _share(count: int, compared: int) -> dict[str, Any]:
    return {"count": count, "compared": compared, "rate": count / compared if compared else None}
