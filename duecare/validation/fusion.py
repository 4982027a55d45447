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
from duecare.validation.rates import CONFIDENCE, Timeline

KINDS = ("miss", "ghost")


def critical(frames: pd.DataFrame, sensors: Sequence[str]) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Masks of the misses and ghosts of a vote among `sensors` (one will do), and of the frames that all covered."""
    truth = frames["dangerous"].to_numpy()
    said = fused_danger(np.array([frames[f"dangerous.{name}"] for name in sensors]))
    covered = np.all([frames[f"covered.{name}"] for name in sensors], axis=0)
    return {"miss": truth & ~said & covered, "ghost": ~truth & said & covered}, covered


def critical_rates(frames: pd.DataFrame, sensors: Sequence[str], timeline: Timeline) -> dict[str, Any]:
    errors, covered = critical(frames, sensors)
    errors["either"] = errors["miss"] | errors["ghost"]
    counts = {"frames": int(covered.sum()), "dangerous_frames": int(frames["dangerous"][covered].sum())}
    rates = {kind: timeline.rate(wrong, covered).summary() for kind, wrong in errors.items()}
    # More bursts shorten the assumed one, which must not put the whole below one of its parts.
    rates["either"]["upper"] = _largest(rate["upper"] for rate in rates.values())
    return counts | rates


def summarise_fusion(frames: pd.DataFrame, sensors: Sequence[str], timeline: Timeline) -> dict[str, Any]:
    singles = [critical_rates(frames, [name], timeline)[kind] for name in sensors for kind in KINDS]
    pairs = [_pair(frames, pair, timeline) for pair in combinations(sensors, 2)]
    p, p_upper = (_largest(single[key] for single in singles) for key in ("rate", "upper"))
    c, c_upper = (_largest(pair[f"c_{kind}{end}"] for pair in pairs for kind in KINDS) for end in ("", "_upper"))
    factor = bound_factor(len(sensors))
    # A pair with a faultless sensor has no c, so its joint rate is bounded directly.
    joint_uppers = [pair[f"joint_{kind}_rate_upper"] for pair in pairs for kind in KINDS]
    joint_upper = _largest([*joint_uppers, c_upper * p_upper**2 if c_upper and p_upper else None])
    return critical_rates(frames, sensors, timeline) | {
        "p": p,
        "p_upper": p_upper,
        "c": c,
        "c_upper": c_upper,
        "factor": factor,
        "bound": factor * c * p**2 if factor and c and p else None,
        "bound_upper": factor * joint_upper if factor and joint_upper else None,
        "pairs": pairs,
    }


def _pair(frames: pd.DataFrame, pair: tuple[str, str], timeline: Timeline) -> dict[str, Any]:
    (first, first_covered), (second, second_covered) = (critical(frames, [name]) for name in pair)
    covered, truth = first_covered & second_covered, frames["dangerous"].to_numpy()
    result: dict[str, Any] = {"sensors": list(pair), "frames": int(covered.sum())}
    each = 1 - (1 - CONFIDENCE) / 3  # three bounds must hold at once
    for kind, possible in zip(KINDS, (truth, ~truth), strict=True):
        a, b, both = (timeline.rate(e, covered) for e in (first[kind], second[kind], first[kind] & second[kind]))
        ratio = both.count / (a.count * b.count) if both.count else None
        least, most_joint = a.lower(each) * b.lower(each), both.upper(each)
        result |= {
            f"joint_{kind}": both.count,
            f"joint_{kind}_rate_upper": most_joint,
            f"c_{kind}": ratio and ratio * both.frames,
            f"c_{kind}_upper": most_joint / least if least and most_joint else None,
            f"c_{kind}_given_truth": ratio and ratio * int((possible & covered).sum()),
        }
    return result


def _largest(values: Iterable[float | None]) -> float | None:
    return max((value for value in values if value is not None), default=None)
