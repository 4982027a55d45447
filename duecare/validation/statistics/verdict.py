"""Is a target met? Yes if the vote's upper bound is within it, no if its lower bound is beyond it.

Otherwise there is not enough data, and we say how much more would settle it if the rates stayed as they are.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from duecare.validation.statistics.fusion import KINDS, critical
from duecare.validation.statistics.rates import Rate, Timeline
from duecare.validation.statistics.targets import PAC, PAPER_TARGET, parse_target

MET = "met"
NOT_MET = "not met"
NOT_ENOUGH_DATA = "not enough data"
_MOST_DOUBLINGS = 200


def judge_targets(
    frames: pd.DataFrame, sensors: Sequence[str], timeline: Timeline, fusion: Mapping[str, Any], required: Sequence[str]
) -> list[dict[str, Any]]:
    """One entry for each required rate, or for the paper's if there is none."""
    errors, covered = critical(frames, sensors)
    vote = {kind: timeline.rate(wrong, covered) for kind, wrong in errors.items()}
    own = [critical(frames, [name]) for name in sensors]
    singles = [timeline.rate(wrong[kind], among) for wrong, among in own for kind in KINDS]
    assumed = fusion["assumed"]
    usable = assumed and assumed["bound_upper"] is not None and not assumed["refuted"]
    results = []
    for text in [text for text in required if text != PAC] or [PAPER_TARGET]:
        target = parse_target(text)
        limit = target.per_frame(timeline.frames_per_hour)
        parts = list(vote.values()) if target.kind == "either" else [vote[target.kind]]
        result = {"target": text, "kind": target.kind, "rate": target.rate, "unit": target.unit, "per_frame": limit}
        result |= {"required": text in required, "verdict": NOT_ENOUGH_DATA, "rests_on_assumed_c": False}
        result |= {"more_hours": None, "heading_for": None}
        # Without a frame in which the error could happen, its absence shows nothing.
        possible = {"miss": fusion["dangerous_frames"], "ghost": fusion["frames"] - fusion["dangerous_frames"]}
        untested = [kind for kind in KINDS if target.kind in (kind, "either") and not possible[kind]]
        if limit is not None and covered.any():
            p_limit = (limit / (fusion["factor"] * assumed["c"])) ** 0.5 if usable else None
            judged = _judge(parts, limit, singles, p_limit)
            if not (untested and MET in (judged["verdict"], judged.get("heading_for"))):
                result |= judged
        results.append(result | {"untested": untested})
    return results


def overall(verdicts: Iterable[str]) -> str:
    return max(verdicts, key=(MET, NOT_ENOUGH_DATA, NOT_MET).index)


def _judge(vote: list[Rate], limit: float, singles: list[Rate], p_limit: float | None) -> dict[str, Any]:
    """`vote` ends with the rate in question, after its parts. An assumed c lets every single rate be `p_limit`."""

    def within(rates: list[Rate], most: float) -> Callable[[float], bool]:
        return lambda times: all((rate.scaled(times).upper() or 1) <= most for rate in rates)

    routes = {
        (NOT_MET, False): _times_needed(lambda times: vote[-1].scaled(times).lower() > limit),
        (MET, False): _times_needed(within(vote, limit)),
        (MET, True): _times_needed(within(singles, p_limit)) if p_limit and (vote[-1].rate or 0) <= limit else np.inf,
    }
    (verdict, assumed), times = min(routes.items(), key=lambda route: route[1])
    if times == 1:
        return {"verdict": verdict, "rests_on_assumed_c": assumed}
    if times == np.inf:
        return {"verdict": NOT_ENOUGH_DATA}
    more_hours = (times - 1) * vote[-1].hours if vote[-1].hours else None
    return {"verdict": NOT_ENOUGH_DATA, "rests_on_assumed_c": assumed, "more_hours": more_hours, "heading_for": verdict}


def _times_needed(settled: Callable[[float], bool]) -> float:
    """How many times the present data it takes."""
    enough = next((2.0**power for power in range(_MOST_DOUBLINGS) if settled(2.0**power)), np.inf)
    if enough in (1, np.inf):
        return enough
    return next(float(times) for times in np.linspace(enough / 2, enough, 201) if settled(times))
