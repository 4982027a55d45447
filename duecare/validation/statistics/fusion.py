"""The majority vote: its observed errors, and the paper's bound 6 c p².

A miss is a frame that is dangerous in truth and safe for a subsystem; a ghost is the reverse. p is the largest rate of
either in any subsystem. c is the largest P(both err) / (P(a errs) P(b errs)) over the pairs and the two kinds.
"""

from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from duecare.sensing.vote import bound_factor, fused_danger
from duecare.validation.statistics.dependence import Dependence, dependence
from duecare.validation.statistics.rates import CONFIDENCE, Timeline

KINDS = ("miss", "ghost")


def critical(frames: pd.DataFrame, sensors: Sequence[str]) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Masks of the errors of a vote among `sensors` (one will do), and of the frames that all covered."""
    truth = frames["dangerous"].to_numpy()
    said = fused_danger(np.array([frames[f"dangerous.{name}"] for name in sensors]))
    covered = np.all([frames[f"covered.{name}"] for name in sensors], axis=0)
    wrong = (said != truth) & covered
    return {"miss": wrong & truth, "ghost": wrong & ~truth, "either": wrong}, covered


def critical_rates(frames: pd.DataFrame, sensors: Sequence[str], timeline: Timeline) -> dict[str, Any]:
    errors, covered = critical(frames, sensors)
    counts = {"frames": int(covered.sum()), "dangerous_frames": int(frames["dangerous"][covered].sum())}
    rates = {kind: timeline.rate(wrong, covered).summary() for kind, wrong in errors.items()}
    # More bursts shorten the assumed one, which must not put the whole below one of its parts.
    rates["either"]["upper"] = _largest(rate["upper"] for rate in rates.values())
    return counts | rates


def summarise_fusion(
    frames: pd.DataFrame, sensors: Sequence[str], timeline: Timeline, assumed_c: float | None = None
) -> dict[str, Any]:
    singles = [rates[kind] for rates in (critical_rates(frames, [n], timeline) for n in sensors) for kind in KINDS]
    measured = {pair: _dependences(frames, pair, timeline) for pair in combinations(sensors, 2)}
    pairs = [_pair(pair, kinds) for pair, kinds in measured.items()]
    p, p_upper = (_largest(single[key] for single in singles) for key in ("rate", "upper"))
    c, c_upper = (_largest(pair[f"c_{kind}{end}"] for pair in pairs for kind in KINDS) for end in ("", "_upper"))
    # The largest of several lower bounds holds only if they share the risk.
    tail = (1 - CONFIDENCE) / max(len(pairs) * len(KINDS), 1)
    lowers: list[dict[str, Any]] = [
        {"sensors": list(pair), "kind": kind, "c_lower": kinds[kind].interval(tail=tail)[0]}
        for pair, kinds in measured.items()
        for kind in KINDS
    ]
    factor = bound_factor(len(sensors))
    # A pair with a faultless sensor has no c, so its joint rate is bounded directly.
    joint_uppers = [pair[f"joint_{kind}_rate_upper"] for pair in pairs for kind in KINDS]
    joint_upper = _largest([*joint_uppers, c_upper * p_upper**2 if c_upper and p_upper else None])
    bound = factor * c * p**2 if factor and c and p else None
    fusion = critical_rates(frames, sensors, timeline) | {
        "p": p,
        "p_upper": p_upper,
        "c": c,
        "c_lower": _largest(lower["c_lower"] for lower in lowers),
        "c_upper": c_upper,
        "factor": factor,
        **_bounds(bound, factor * joint_upper if factor and joint_upper else None, timeline),
        "pairs": pairs,
    }
    all_judged = all(single["upper"] is not None for single in singles)
    return fusion | {"assumed": _assumed(assumed_c, fusion, lowers, all_judged, timeline) if assumed_c else None}


def _bounds(bound: float | None, upper: float | None, timeline: Timeline) -> dict[str, float | None]:
    per_hour = timeline.frames_per_hour
    return {
        "bound": bound,
        "bound_upper": upper,
        "bound_per_hour": bound and per_hour and bound * per_hour,
        "bound_per_hour_upper": upper and per_hour and upper * per_hour,
    }


def _assumed(
    c: float, fusion: dict[str, Any], lowers: list[dict[str, Any]], all_judged: bool, timeline: Timeline
) -> dict[str, Any]:
    """Everything that rests on the user's c, kept apart from what was measured."""
    factor = fusion["factor"] if all_judged else None
    bound, upper = (factor * c * fusion[p] ** 2 if factor and fusion[p] else None for p in ("p", "p_upper"))
    against = [lower for lower in lowers if (lower["c_lower"] or 0) > c]
    refuted = bool(against) or (upper is not None and (fusion["either"]["lower"] or 0) > upper)
    return {"c": c, **_bounds(bound, upper, timeline), "refuted": refuted, "refuted_by": against}


def _dependences(frames: pd.DataFrame, pair: tuple[str, str], timeline: Timeline) -> dict[str, Dependence]:
    (first, first_covered), (second, second_covered) = (critical(frames, [name]) for name in pair)
    covered = first_covered & second_covered
    truth = frames["dangerous"].to_numpy()
    return {
        kind: dependence(first[kind], second[kind], possible, covered, timeline)
        for kind, possible in zip(KINDS, (truth, ~truth), strict=True)
    }


def _pair(pair: tuple[str, str], kinds: dict[str, Dependence]) -> dict[str, Any]:
    result: dict[str, Any] = {"sensors": list(pair), "frames": kinds["miss"].both.frames}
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
