"""The only real test of a bound: fit it on some drives, and count the vote's errors on the others.

The bound holds by construction on the data that c came from. `fusion.held_out` tests it: a hash of its name puts each
drive in one of 251 groups, which are dealt into up to five folds of about equal size. c and p are fitted on the other
folds and the vote's errors counted on the fold's own, all on the paper's misses and ghosts. `pairwise_outcome` is the
same test of `pairwise_bound_upper`, with wrong responses counted too.

The `outcome` is one of:

- `held`: the observed rate is within the bound.
- `exceeded within chance`, `broken`: it is above the bound; `broken` if its lower confidence bound is too.
- `vacuous`: the bound is 1 or more.
- `untested`: the other drives had no joint error, or the fold no frame that all covered.

It takes three subsystems and two drives. Two subsystems still get a vote and c, and one gets its rates and a verdict.
"""

from collections.abc import Mapping

from duecare.sensing.vote import bound_factor
from duecare.validation.schema import FoldSummary
from duecare.validation.statistics.errors import PAPER_KINDS, Error
from duecare.validation.statistics.pairwise import measured_pairwise
from duecare.validation.statistics.rates import CONFIDENCE, Pace, Rate
from duecare.validation.statistics.sums import FrameSums, total

_FOLDS = 5


def folds(groups: Mapping[int, FrameSums]) -> list[list[int]]:
    """The groups of drives in each of up to five folds of about equal size. There are none for a single drive."""
    if len(groups) < 2:
        return []
    members: list[list[int]] = [[] for _ in range(min(_FOLDS, len(groups)))]
    for group in sorted(groups, key=lambda group: (-groups[group].vote.frames, group)):
        min(members, key=lambda fold: (sum(groups[one].vote.frames for one in fold), len(fold))).append(group)
    return sorted(members, key=lambda fold: min(min(groups[one].drives) for one in fold))


def held_out_folds(groups: Mapping[int, FrameSums], pace: Pace) -> list[FoldSummary] | None:
    """None with under three subsystems, which have no bound, or with a single drive."""
    factor = bound_factor(len(next(iter(groups.values())).sensors))
    if factor is None or len(groups) < 2:
        return None
    found: list[FoldSummary] = []
    sums = [total(groups[group] for group in fold) for fold in folds(groups)]
    for held in sums:
        fitted = total(other for other in sums if other is not held)
        p, c = _fit(fitted)
        bound = factor * c * p**2 if c and p else None
        observed = pace.rate(held.vote.errors[Error.EITHER])
        pairwise = measured_pairwise(fitted, pace)
        any_error = pace.rate(held.vote.errors[Error.ANY_ERROR])
        found.append(
            {
                "drives": sorted(held.drives),
                "frames": held.vote.frames,
                "p": p,
                "c": c,
                "bound": bound,
                "observed": observed.summary(),
                "outcome": _outcome(bound, observed, min(_FOLDS, len(groups))),
                **pairwise,
                "pairwise_observed": any_error.summary(),
                "pairwise_outcome": _outcome(pairwise["pairwise_bound_upper"], any_error, min(_FOLDS, len(groups))),
            }
        )
    return found


def _fit(sums: FrameSums) -> tuple[float | None, float | None]:
    singles = [own.errors[kind] for own in sums.sensors.values() for kind in PAPER_KINDS]
    joints = [pair[kind] for pair in sums.pairs.values() for kind in PAPER_KINDS if pair[kind].both.count]
    p = max((one.count / one.frames for one in singles if one.frames), default=None)
    c = max((one.both.count * one.both.frames / (one.first.count * one.second.count) for one in joints), default=None)
    return p, c


def _outcome(bound: float | None, observed: Rate, folds: int) -> str:
    if bound is None or observed.rate is None:
        return "untested"
    if bound >= 1:
        return "vacuous"
    if observed.rate <= bound:
        return "held"
    return "broken" if observed.lower(1 - (1 - CONFIDENCE) / folds) > bound else "exceeded within chance"
