"""How the sensors differ from the baseline, in words."""

from duecare.reports.page import counted, number, percent
from duecare.reports.validate.words import clip
from duecare.validation.schema import ComparisonSummary, DifferenceSummary, ValidationSummary


def foremost(summary: ValidationSummary) -> tuple[str, ComparisonSummary] | None:
    """The sensor to speak of: one that is shown worse, or else the one with the most misses. None with no baseline."""
    compared = (summary["comparison"] or {}).items()
    return max(compared, key=lambda one: (bool(_more(one[1])), one[1]["miss"]["difference"] or 0), default=None)


def is_told_apart(own: ComparisonSummary) -> bool:
    return bool(_more(own) or _fewer(own))


def outcome(name: str, own: ComparisonSummary) -> str:
    sensor = clip(name)
    baseline = clip(own["baseline"])
    more = " and ".join(_more(own))
    fewer = " and ".join(_fewer(own))
    if not own["frames"]:
        return f"{sensor} and {baseline} have no frame in common."
    if more:
        return f"{sensor} is worse than {baseline}: it has more {more}{f', though fewer {fewer}' if fewer else ''}."
    if fewer:
        return f"{sensor} has fewer {fewer} than {baseline}, and is not shown worse in anything."
    return f"These data cannot tell {sensor} from {baseline}."


def differences(summary: ValidationSummary, name: str, own: ComparisonSummary) -> str:
    """The intervals behind `outcome`, and how the other sensors fare."""
    if not own["frames"]:
        return ""
    per_hour = summary["frames_per_hour"]
    misses, ghosts = (interval(found, per_hour) for found in (own["miss"], own["ghost"]))
    unit = "an hour" if per_hour else "per frame"
    text = f"On the same frames {clip(name)} has {misses} misses and {ghosts} ghosts {unit}."
    others = [one for one in (summary["comparison"] or {}).values() if one is not own]
    if others:
        worse = sum(bool(_more(one)) for one in others)
        text += f" Also shown worse: {worse or 'none'} of {counted(len(others), 'other sensor')}."
    return text


def interval(found: DifferenceSummary, per_hour: float | None = None) -> str:
    """Such as '+63 (−190 to +320)': frames an hour, or else a share of the frames."""

    def signed(share: float | None) -> str:
        if not share:
            return number(share)
        size = number(abs(share) * per_hour, 2) if per_hour else percent(abs(share), 2)
        return f"+{size}" if share > 0 else f"−{size}"

    return f"{signed(found['difference'])} ({signed(found['lower'])} to {signed(found['upper'])})"


def _more(own: ComparisonSummary) -> list[str]:
    return [noun for noun, found in _kinds(own).items() if (found["lower"] or 0) > 0]


def _fewer(own: ComparisonSummary) -> list[str]:
    return [noun for noun, found in _kinds(own).items() if (found["upper"] or 0) < 0]


def _kinds(own: ComparisonSummary) -> dict[str, DifferenceSummary]:
    return {"misses": own["miss"], "ghosts": own["ghost"]}
