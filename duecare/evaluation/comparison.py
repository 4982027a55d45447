"""Several policies on the same episodes. Pairing by seed takes the luck of the road out of their differences.

The files in `--out`, and the top-level keys of `summary.json`, are the first policy's. The summary gains:

- `comparison.reference`: the first policy's name.
- `comparison.policies.NAME`: each policy's figures.
- `comparison.differences.NAME`: the first minus this one in `return_mean`, `success_rate`, `collision_rate` and
  `score`, with `intervals`.
- `reports.NAME`: the path of each other policy's report.

A difference in return or score has Student's interval. One in success or collisions has a conservative interval, from
exact bounds on the episodes that only one of the two policies had. Neither covers the luck of training, or allows for
the number of comparisons.
"""

from collections.abc import Mapping
from typing import cast

import numpy as np

from duecare.evaluation.episodes import Evaluation, summarise
from duecare.evaluation.intervals import mean, paired_proportions, values_and_intervals
from duecare.evaluation.summaries import Comparison, PairedDifference


def compare(results: Mapping[str, Evaluation]) -> Comparison:
    """Each policy's summary under `policies`, and under `differences` the first policy minus each of the others."""
    (reference, first), *others = results.items()
    return {
        "reference": reference,
        "policies": {name: summarise(result) for name, result in results.items()},
        "differences": {name: paired_differences(first, result) for name, result in others},
    }


def paired_differences(first: Evaluation, second: Evaluation) -> PairedDifference:
    """The first evaluation minus the second, seed by seed."""
    a = first.episodes
    b = second.episodes
    if first.scenario != second.scenario or not a["seed"].equals(b["seed"]):
        raise ValueError("a paired difference needs the same scenario and the same seeds, in the same order")
    undriven = np.zeros(first.undriven, bool)  # failures of both
    estimates = {
        "return_mean": mean(a["return"] - b["return"]),
        "success_rate": paired_proportions(np.append(a["success"], undriven), np.append(b["success"], undriven)),
        "collision_rate": paired_proportions(a["collided"], b["collided"]),
    }
    if "score" in a and "score" in b:
        estimates["score"] = mean(np.append(a["score"] - b["score"], undriven))
    return cast(PairedDifference, values_and_intervals(estimates))
