"""The step of the paper's proof that comes before 6 c p²: the sum over pairs and kinds of c p p′.

The vote errs only where enough sensors err together. So the pairs' joint rates, each with its own c and its own two
p, add up to a bound on it. 6 c p² puts the worst c and p in every term, and is often above 1 where this is not.

As an estimate it is just the sum of the pairs' joint rates, which cannot be below the vote's rate. The evidence is its
95% bound, `pairwise_bound_upper`, and its test on held-out drives. `fusion.largest_term` names the pair that adds most
to it, and the one condition that best sets their joint errors apart. That condition is found on the same data, so take
it as a lead to follow up.
"""

from collections.abc import Iterator
from math import comb

from duecare.sensing.vote import errors_needed
from duecare.validation.schema import Pairwise
from duecare.validation.statistics.errors import TARGET_KINDS, Error
from duecare.validation.statistics.rates import CONFIDENCE, Pace, Rate
from duecare.validation.statistics.sums import FrameSums


def measured_pairwise(sums: FrameSums, pace: Pace) -> Pairwise:
    """On the frames that the vote is judged on. Under three sensors there is none: one ghost carries their vote."""
    if len(sums.sensors) < 3:
        return {"pairwise_bound": None, "pairwise_bound_upper": None}
    rate = pace.rate(sums.pairwise)
    upper = rate.upper()
    vote = [pace.rate(sums.vote.errors[error]).upper() or 0 for error in (*TARGET_KINDS, Error.ANY_ERROR)]
    return {"pairwise_bound": rate.rate, "pairwise_bound_upper": upper and max(upper, rate.rate or 0, *vote)}


def assumed_pairwise(c: float, sums: FrameSums, pace: Pace, thin: Rate | None) -> Pairwise:
    """With the user's c for every pair, and each sensor's own p. The upper bounds on those share the risk."""
    if len(sums.sensors) < 3 or not all(own.frames for own in sums.sensors.values()):
        return {"pairwise_bound": None, "pairwise_bound_upper": None}
    confidence = 1 - (1 - CONFIDENCE) / (len(sums.sensors) * len(TARGET_KINDS))
    bound = (thin and thin.rate) or 0.0
    upper = (thin and thin.upper()) or 0.0
    for pair, kind, weight in terms(sums):
        first, second = (pace.rate(sums.sensors[name].errors[kind]) for name in pair)
        bound += weight * c * (first.rate or 0) * (second.rate or 0)
        upper += weight * c * (first.upper(confidence) or 1) * (second.upper(confidence) or 1)
    return {"pairwise_bound": bound, "pairwise_bound_upper": upper}


def terms(sums: FrameSums) -> Iterator[tuple[tuple[str, str], Error, float]]:
    """Each pair and kind, with its weight: 1 for three sensors, and less where more than two must err."""
    for kind, needed in zip(TARGET_KINDS, errors_needed(len(sums.sensors)), strict=True):
        yield from ((pair, kind, 1 / comb(needed, 2)) for pair in sums.pairs)
