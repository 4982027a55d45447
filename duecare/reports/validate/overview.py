"""What shows in the report of `validate` before anything is unfolded, and the same for a terminal."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import Generic, TypeVar

from duecare.reports.page import percent
from duecare.reports.validate import comparison, episodes
from duecare.reports.validate.advice import Step, advice
from duecare.reports.validate.verdict import lead, verdict
from duecare.reports.validate.words import View, clip, count_words, views
from duecare.validation.schema import ValidationSummary

MOST_WORDS = 600
_FIXED_WORDS = 215  # the most that the templates add: title, headings, the table's head and key, sign-off and footer
_ROW_WORDS = 9  # besides the name
_DOUBT_WORDS = 70
_MOST_DOUBTS = 3
_MOST_STEPS = 3
_MOST_ROWS = 7
_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Split(Generic[_Item]):
    """A list of which only the start shows."""

    shown: Sequence[_Item]
    folded: Sequence[_Item]


@dataclass(frozen=True)
class Overview:
    headline: str
    backing: str
    doubts: Split[str]
    steps: Split[Step]
    rows: Split[tuple[str, View]]
    disagreement: str


class _Room:
    """The words that are left, given out in order of need."""

    def __init__(self, words: int) -> None:
        self.words = words

    def take(self, items: Sequence[_Item], most: int, size: Callable[[_Item], int]) -> Split[_Item]:
        count = 0
        while count < min(most, len(items)) and size(items[count]) <= self.words:
            self.words -= size(items[count])
            count += 1
        return Split(items[:count], items[count:])


def overview(summary: ValidationSummary) -> Overview:
    """Within MOST_WORDS, whatever the log: what does not fit is folded."""
    headline, backing = lead(summary)
    worst = episodes.lines(summary)[: episodes.SHOWN]
    room = _Room(MOST_WORDS - _FIXED_WORDS - count_words(headline, backing, *worst))
    clipped = [clip(doubt, _DOUBT_WORDS) for doubt in summary["doubts"]]
    shown = room.take(clipped, _MOST_DOUBTS, count_words).shown
    doubts = Split(shown, [doubt for doubt in summary["doubts"] if doubt not in shown])
    steps = room.take(advice(summary), _MOST_STEPS, lambda step: count_words(step.action, step.why))
    rows = room.take(_rows(summary), _MOST_ROWS, lambda row: count_words(clip(row[0])) + _ROW_WORDS)
    remark = room.take([disagreement(summary)], 1, count_words).shown
    return Overview(headline, backing, doubts, steps, rows, "".join(remark))


def _rows(summary: ValidationSummary) -> list[tuple[str, View]]:
    """What the lead speaks of comes first. Versions of a sensor are alternatives, so their vote is left out."""
    if compared := comparison.foremost(summary):
        first = (compared[0], compared[1]["baseline"])
        return sorted(summary["sensors"].items(), key=lambda row: row[0] not in first)
    return sorted(views(summary), key=lambda row: row[1] is not summary["fusion"])


def disagreement(summary: ValidationSummary) -> str:
    """About the pair in which the sensor with the higher AP misses most beyond the other. Empty if there is none."""
    scored = {
        name: (ap, own["any_miss"])
        for name, own in summary["sensors"].items()
        if (ap := own["objects"]["ap"]) is not None and own["frames"]
    }
    gaps = {
        (higher, lower): (scored[higher][1]["rate"] or 0) - (scored[lower][1]["rate"] or 0)
        for higher, lower in permutations(scored, 2)
        if scored[higher][0] > scored[lower][0]
    }
    if not gaps or max(gaps.values()) <= 0:
        return ""
    higher, lower = max(gaps, key=gaps.__getitem__)
    chance = "" if (scored[higher][1]["lower"] or 0) > (scored[lower][1]["upper"] or 1) else ", perhaps by chance"
    return f"AP and safety disagree: {clip(higher)} has the higher AP, but {clip(lower)} misses less{chance}."


def terminal_text(summary: ValidationSummary) -> str:
    """The lead, a line for each view, the worst episodes and what would help most."""
    blocks = [verdict(summary), "\n".join([*_rate_lines(summary), disagreement(summary)]).rstrip()]
    if worst := episodes.lines(summary)[: episodes.SHOWN]:
        blocks.append("\n  ".join(["The worst episodes:", *worst]))
    if steps := advice(summary)[:_MOST_STEPS]:
        blocks.append("\n  ".join(["What would help most:", *(f"{step.action} {step.why}" for step in steps)]))
    return "\n\n".join(blocks)


def _rate_lines(summary: ValidationSummary) -> list[str]:
    rows = _rows(summary)
    title = "Share of frames"
    width = max(len(title), *(len(name) + 2 for name, _ in rows))
    lines = [title.ljust(width) + "".join(f"{head:>9}" for head in ("misses", "at most", "ghosts", "at most", "AP"))]
    for name, own in rows:
        shares = [rate[key] for rate in (own["any_miss"], own["any_ghost"]) for key in ("rate", "upper")]
        ap = None if own is summary["fusion"] else summary["sensors"][name]["objects"]["ap"]
        cells = [*(percent(share, 2) for share in shares), percent(ap)]
        lines.append(f"  {name}".ljust(width) + "".join(f"{cell:>9}" for cell in cells))
    return lines
