"""Names and quantities as the report of `validate` words them, and how many words they take."""

from collections.abc import Iterable

from duecare.reports.page import number
from duecare.validation.schema import FusionSummary, SensorSummary, TargetSummary, ValidationSummary

View = SensorSummary | FusionSummary
VOTE = "majority vote"
_ERRORS = {"either": "wrong frames", "miss": "missed frames", "ghost": "ghost frames"}
_NAME_WORDS = 5


def count_words(*texts: str) -> int:
    return sum(len(text.split()) for text in texts)


def clip(text: str, most: int = _NAME_WORDS) -> str:
    """A user's text, cut after `most` words. The folded sections have it whole."""
    parts = text.split()
    return text if len(parts) <= most else " ".join(parts[:most]) + "…"


def listed(names: Iterable[str], most: int = 2) -> str:
    """Such as 'a', 'a and b' or 'a, b and 3 more'."""
    every = [clip(name) for name in names]
    *first, last = every if len(every) <= most + 1 else [*every[:most], f"{len(every) - most} more"]
    return f"{', '.join(first)} and {last}" if first else last


def views(summary: ValidationSummary) -> list[tuple[str, View]]:
    """Each sensor, and then the vote unless that is just the only sensor again."""
    fusion = summary["fusion"]
    found: list[tuple[str, View]] = list(summary["sensors"].items())
    if fusion["pairs"]:
        return [*found, (VOTE, fusion)]
    return [*found, ("the whole rig", fusion)] if fusion["thinly_covered"] else found


def judged_one(summary: ValidationSummary) -> str:
    """What a target is about: the vote, or the only sensor."""
    names = list(summary["sensors"])
    return clip(names[0]) if len(names) == 1 else f"the majority vote of {len(names)} sensors"


def target_words(target: TargetSummary) -> str:
    return f"{target['rate']:g} {_ERRORS[target['kind']]} per {target['unit']}".replace("e-0", "e-")


def hours(value: float) -> str:
    if value < 2:
        return f"{number(value * 60, 2)} minutes"
    return f"{value:.1e} hours".replace("e+0", "e").replace("e+", "e") if value >= 1e6 else f"{number(value, 2)} hours"


def metres(value: float | None) -> str:
    return f"{number(value, 2)} m"
