"""Is a target met? Yes if the vote's upper bound is within it, no if its lower bound is beyond it.

Otherwise there is not enough data, and we say how much more would settle it if the rates stayed as they are.
"""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from duecare.validation.schema import TargetSummary, VoteSummary
from duecare.validation.statistics.errors import TARGET_KINDS, Error
from duecare.validation.statistics.fusion import single_rates
from duecare.validation.statistics.rates import Pace, Rate
from duecare.validation.statistics.sums import FrameSums
from duecare.validation.statistics.targets import PAPER_TARGET, parse_target, rate_targets

MET = "met"
NOT_MET = "not met"
NOT_ENOUGH_DATA = "not enough data"
_MOST_DOUBLINGS = 200
# What each kind of target limits, after its parts.
COUNTED = {"miss": [Error.ANY_MISS], "ghost": [Error.ANY_GHOST], "either": [*TARGET_KINDS, Error.ANY_ERROR]}
_Bound = Callable[[float], float]  # on the vote's rate, from so many times the present data


def judge_targets(
    sums: FrameSums, pace: Pace, fusion: VoteSummary, required: Sequence[str], in_doubt: bool = False
) -> list[TargetSummary]:
    """One entry for each required rate, or else for the paper's. None is met while the log is `in_doubt`."""
    # Without a frame in which the error could happen, its absence shows nothing.
    possible = {"miss": sums.vote.dangerous, "ghost": sums.vote.frames - sums.vote.dangerous}
    assumed_bound = _assumed_bound(sums, pace, fusion)
    results = []
    for text in rate_targets(required) or [PAPER_TARGET]:
        target = parse_target(text)
        limit = target.per_frame(pace.frames_per_hour)
        result = TargetSummary(
            target=text,
            kind=target.kind,
            rate=target.rate,
            unit=target.unit,
            per_frame=limit,
            required=text in required,
            verdict=NOT_ENOUGH_DATA,
            rests_on_assumed_c=False,
            more_hours=None,
            heading_for=None,
            untested=[kind for kind, frames in possible.items() if target.kind in (kind, "either") and not frames],
            withheld=False,
        )
        if limit is not None and sums.vote.frames:
            vote = [pace.rate(sums.vote.errors[error]) for error in COUNTED[target.kind]]
            _judge(result, vote, limit, assumed_bound, in_doubt)
        results.append(result)
    return results


def overall(verdicts: Iterable[str]) -> str:
    return max(verdicts, key=(MET, NOT_ENOUGH_DATA, NOT_MET).index)


def _assumed_bound(sums: FrameSums, pace: Pace, fusion: VoteSummary) -> _Bound | None:
    assumed = fusion["assumed"]
    if not assumed or assumed["bound_upper"] is None or assumed["refuted"]:
        return None
    times_p_squared = (fusion["factor"] or 0) * assumed["c"]
    singles = single_rates(sums, TARGET_KINDS, pace)
    thin = [pace.rate(sums.thinly_covered)] if fusion["thinly_covered"] else []
    return lambda times: times_p_squared * _highest(singles, times) ** 2 + _highest(thin, times)


def _highest(rates: list[Rate], times: float) -> float:
    return max((rate.scaled(times).upper() or 1 for rate in rates), default=0.0)


def _judge(result: TargetSummary, vote: list[Rate], limit: float, assumed: _Bound | None, in_doubt: bool) -> None:
    """Fills in the verdict. `vote` ends with the rate in question, after its parts."""
    whole = vote[-1]
    routes = {
        (NOT_MET, False): _times_needed(lambda times: whole.scaled(times).lower() > limit),
        (MET, False): _times_needed(lambda times: _highest(vote, times) <= limit),
    }
    if assumed and (whole.rate or 0) <= limit:
        routes[MET, True] = _times_needed(lambda times: assumed(times) <= limit)
    (verdict, on_assumed_c), times = min(routes.items(), key=lambda route: route[1])
    if times == np.inf or (verdict == MET and result["untested"]):
        return
    if verdict == MET and in_doubt and times == 1:
        result["withheld"] = True
        return
    result["rests_on_assumed_c"] = on_assumed_c
    if times == 1:
        result["verdict"] = verdict
    else:
        result["more_hours"] = (times - 1) * whole.hours if whole.hours else None
        result["heading_for"] = verdict


def _times_needed(settled: Callable[[float], bool]) -> float:
    """How many times the present data it takes."""
    enough = next((2.0**power for power in range(_MOST_DOUBLINGS) if settled(2.0**power)), np.inf)
    if enough in (1, np.inf):
        return enough
    return next(float(times) for times in np.linspace(enough / 2, enough, 201) if settled(times))
