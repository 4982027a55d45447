"""The majority vote: its observed errors, and the paper's bound 6 c p².

p is the largest rate of misses or of ghosts in any subsystem. c is the largest P(both err) / (P(a errs) P(b errs))
over the pairs and the two kinds. The bound is given on the paper's misses and ghosts, and again on the wider events
that targets are set on, since a bound must bound what is required.

Confirming a small c takes about as much data as counting the vote's errors, so the paper's saving rests on assuming
it. With `--assume-c 100`, a target is also met if the bound 6cp² is within it at the upper bound of p. That p is
`fusion.on_targets.p_upper`, which counts wrong responses as the target does. Where sensors have fields of view, the
upper bound of `fusion.thinly_covered` is added, since no c limits those errors. The figures that rest on it are under
`fusion.assumed`, have `rests_on_assumed_c` in `targets`, and are starred in the report.
`fusion.assumed.pairwise_bound` is the sum over pairs with that c and each subsystem's own rates. It decides no
verdict.

The data refute the assumption if some pair's lower bound on c is above it, with the 5% risk shared among pairs and
kinds, or if the vote errs more than the bound allows. A refuted c is reported and not used.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import cast

from duecare.sensing.vote import bound_factor
from duecare.validation.schema import (
    AssumedSummary,
    BoundSummary,
    Limits,
    PairLower,
    PairSummary,
    ViewSummary,
    VoteSummary,
)
from duecare.validation.statistics.dependence import Dependence, dependence
from duecare.validation.statistics.errors import PAPER_KINDS, TARGET_KINDS, Error
from duecare.validation.statistics.pairwise import assumed_pairwise, measured_pairwise
from duecare.validation.statistics.rates import CONFIDENCE, Pace, Rate
from duecare.validation.statistics.sums import FrameSums, ViewSums

_Measured = Mapping[tuple[str, str], Mapping[str, Dependence]]
_PARTS = {Error.EITHER: PAPER_KINDS, Error.ANY_ERROR: TARGET_KINDS}
_TARGET_WORDS = {Error.ANY_MISS: "miss", Error.ANY_GHOST: "ghost"}


def summarise_view(view: ViewSums, pace: Pace) -> ViewSummary:
    rates = {error: pace.rate(view.errors[error]).summary() for error in Error}
    for whole, parts in _PARTS.items():  # more bursts shorten the assumed one, which must not put a whole below a part
        rates[whole]["upper"] = _largest(rates[error]["upper"] for error in (whole, *parts))
    counts = {
        "frames": view.frames,
        "minutes": 60 * (pace.rate(view.errors[Error.MISS]).hours or 0.0),
        "dangerous_frames": view.dangerous,
        "dangerous_outside_view": view.dangerous_outside,
    }
    return cast(ViewSummary, counts | {error.value: rate for error, rate in rates.items()})


def summarise_fusion(sums: FrameSums, pace: Pace, assumed_c: float | None = None, partial: bool = False) -> VoteSummary:
    """`partial` says that some sensor has a field of view, so that the vote can err with no joint error."""
    measured = {
        pair: {kind: dependence(own, pace) for kind, own in kinds.items()} for pair, kinds in sums.pairs.items()
    }
    thin = pace.rate(sums.thinly_covered) if partial else None
    view = summarise_view(sums.vote, pace)
    on_targets = _bound(sums, measured, TARGET_KINDS, pace, thin)
    return {
        **view,
        **_bound(sums, measured, PAPER_KINDS, pace, thin),
        **measured_pairwise(sums, pace),
        "factor": bound_factor(len(sums.sensors)),
        "pairs": [_pair(pair, kinds) for pair, kinds in measured.items()],
        "thinly_covered": thin.summary() if thin else None,
        "on_targets": on_targets,
        "assumed": _assumed(assumed_c, sums, measured, view, on_targets, pace, thin) if assumed_c else None,
    }


def single_rates(sums: FrameSums, kinds: Sequence[Error], pace: Pace) -> list[Rate]:
    """Of each sensor and kind."""
    return [pace.rate(own.errors[kind]) for own in sums.sensors.values() for kind in kinds]


def _bound(sums: FrameSums, measured: _Measured, kinds: Sequence[Error], pace: Pace, thin: Rate | None) -> BoundSummary:
    singles = single_rates(sums, kinds, pace)
    joints = [own[kind] for own in measured.values() for kind in kinds]
    p = _largest(single.rate for single in singles)
    p_upper = _largest(single.upper() for single in singles)
    c = _largest(joint.c() for joint in joints)
    c_upper = _largest(joint.interval()[1] for joint in joints)
    # A pair with a faultless sensor has no c, so its joint rate is bounded directly.
    joint_upper = _largest(
        [*(one.joint_upper for one in joints), c_upper * p_upper**2 if c_upper and p_upper else None]
    )
    return {
        "p": p,
        "p_upper": p_upper,
        "c": c,
        "c_lower": _largest(lower["c_lower"] for lower in _lowers(measured, kinds)),
        "c_upper": c_upper,
        **_limits(bound_factor(len(sums.sensors)), c * p**2 if c and p else None, joint_upper, pace, thin),
    }


def _lowers(measured: _Measured, kinds: Sequence[Error]) -> list[PairLower]:
    """The largest of several lower bounds holds only if they share the risk."""
    tail = (1 - CONFIDENCE) / max(len(measured) * len(kinds), 1)
    return [
        {"sensors": list(pair), "kind": _TARGET_WORDS.get(kind, kind), "c_lower": own[kind].interval(tail=tail)[0]}
        for pair, own in measured.items()
        for kind in kinds
    ]


def _limits(factor: float | None, joint: float | None, most: float | None, pace: Pace, thin: Rate | None) -> Limits:
    """F times the joint rate and its upper bound, plus the errors that need no joint one."""
    bound = factor * joint + ((thin and thin.rate) or 0) if factor and joint else None
    upper = factor * most + ((thin and thin.upper()) or 0) if factor and most else None
    per_hour = pace.frames_per_hour
    return {
        "bound": bound,
        "bound_upper": upper,
        "bound_per_hour": bound and per_hour and bound * per_hour,
        "bound_per_hour_upper": upper and per_hour and upper * per_hour,
    }


def _assumed(
    c: float,
    sums: FrameSums,
    measured: _Measured,
    vote: ViewSummary,
    on_targets: BoundSummary,
    pace: Pace,
    thin: Rate | None,
) -> AssumedSummary:
    """Everything that rests on the user's c, kept apart from what was measured."""
    all_judged = all(own.frames for own in sums.sensors.values())
    factor = bound_factor(len(sums.sensors)) if all_judged else None
    joint, most = (c * p**2 if p else None for p in (on_targets["p"], on_targets["p_upper"]))
    limits = _limits(factor, joint, most, pace, thin)
    against = [lower for lower in _lowers(measured, TARGET_KINDS) if (lower["c_lower"] or 0) > c]
    exceeded = limits["bound_upper"] is not None and (vote["any_error"]["lower"] or 0) > limits["bound_upper"]
    pairwise = assumed_pairwise(c, sums, pace, thin)
    return {"c": c, **limits, **pairwise, "refuted": bool(against) or exceeded, "refuted_by": against}


def _pair(pair: tuple[str, str], kinds: Mapping[str, Dependence]) -> PairSummary:
    result: PairSummary = {"sensors": list(pair), "frames": kinds[Error.MISS].both.frames}
    for kind, found in kinds.items():
        result |= {
            f"counts_{kind}": [found.first.count, found.second.count],
            f"joint_{kind}": found.both.count,
            f"joint_{kind}_bursts": found.both.bursts,
            f"joint_{kind}_rate_upper": found.joint_upper,
        }
        for name, given_truth in ((f"c_{kind}", False), (f"c_{kind}_given_truth", True)):
            lower, upper = found.interval(given_truth)
            result |= {name: found.c(given_truth), f"{name}_lower": lower, f"{name}_upper": upper}
    return result


def _largest(values: Iterable[float | None]) -> float | None:
    return max((value for value in values if value is not None), default=None)
