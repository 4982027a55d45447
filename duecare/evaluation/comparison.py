"""Several policies on the same episodes. Pairing by seed takes the luck of the road out of their differences."""

from collections.abc import Mapping
from typing import Any

from duecare.evaluation.episodes import Evaluation, laid_out, summarise
from duecare.evaluation.intervals import mean, paired_proportions


def compare(results: Mapping[str, Evaluation]) -> dict[str, Any]:
    """Each policy's summary under `policies`, and under `differences` the first policy minus each of the others."""
    (reference, first), *others = results.items()
    return {
        "reference": reference,
        "policies": {name: summarise(result) for name, result in results.items()},
        "differences": {name: paired_differences(first, result) for name, result in others},
    }


def paired_differences(first: Evaluation, second: Evaluation) -> dict[str, Any]:
    a = first.episodes
    b = second.episodes
    if first.scenario != second.scenario or not a["seed"].equals(b["seed"]):
        raise ValueError("a paired difference needs the same scenario and the same seeds, in the same order")
    return laid_out(
        {
            "return_mean": mean(a["return"] - b["return"]),
            "success_rate": paired_proportions(a["success"], b["success"]),
            "collision_rate": paired_proportions(a["collided"], b["collided"]),
        }
    )
