"""What `validate` found, in words. There is a verdict only on a target that the user set."""

from duecare.reports.page import counted, number, percent
from duecare.reports.validate import comparison
from duecare.reports.validate.words import View, clip, hours, judged_one, target_words
from duecare.validation.schema import ValidationSummary
from duecare.validation.statistics.targets import NO_WORSE

EVENTS = {"either": "any_error", "miss": "any_miss", "ghost": "any_ghost"}  # what each kind of target counts
_IN_DOUBT = "while it is in doubt how the log was recorded"


def verdict(summary: ValidationSummary) -> str:
    """The lead of the report as plain text."""
    return " ".join(filter(None, lead(summary)))


def lead(summary: ValidationSummary) -> tuple[str, str]:
    """What to read first, and the sentences that back it."""
    headline = [f"{summary['verdict'].capitalize()}."] if summary["requirements"] else []
    backing = [reason(summary)] if summary["requirements"] else []
    if compared := comparison.foremost(summary):
        name, own = compared
        headline.append(comparison.outcome(name, own))
        backing = [comparison.differences(summary, name, own), finding(clip(name), summary["sensors"][name]), *backing]
    else:
        (backing if headline else headline).append(finding(judged_one(summary), summary["fusion"]))
    return " ".join(headline), " ".join(filter(None, [*backing, basis(summary)]))


def finding(who: str, view: View) -> str:
    """The most misses that the data leave room for."""
    if not view["frames"]:
        return f"No frame is covered by {who}, so it cannot be judged."
    if not view["dangerous_frames"]:
        return f"No frame is dangerous under these RSS parameters, so the log cannot show what {who} would miss."
    miss = view["any_miss"]
    seen = f"{miss['count']:,} in {counted(view['frames'], 'frame')}"
    if miss["upper"] is None or miss["upper"] >= 1:
        return f"These data put no bound on the misses of {who}: it had {seen}."
    if miss["per_hour_upper"] is None:
        return f"At most {percent(miss['upper'], 2)} of frames are misses for {who} (95% bound; it had {seen})."
    return f"At most {number(miss['per_hour_upper'], 2)} misses an hour for {who} (95% bound; it had {seen})."


def basis(summary: ValidationSummary) -> str:
    """How much driving the figures rest on."""
    fusion = summary["fusion"]
    driving = f"{_duration(summary['minutes'])} of {'simulated ' if summary['simulated'] else ''}driving"
    judged = _duration(fusion["minutes"])
    if 0 < fusion["frames"] < summary["frames"] and judged != _duration(summary["minutes"]):
        driving = f"{judged} that were judged, out of {driving},"
    doubt = " The log may have been misread: see the warnings." if summary["doubts"] else ""
    return f"This rests on {driving} and {_kinds_of_sensor(summary)}.{doubt}"


def reason(summary: ValidationSummary) -> str:
    """About the required target that decided the verdict."""
    deciding = [one for one in summary["targets"] if one["required"] and one["verdict"] == summary["verdict"]]
    if not deciding and summary["requirements"].get(NO_WORSE) == summary["verdict"]:
        return _on_no_worse(summary)
    if not deciding:
        on_pac = "That is the verdict on the regret that PAC allows, for the worst sensor and pair (ε, δ)."
        return f"{on_pac} It cannot be met {_IN_DOUBT}." if summary["doubts"] else on_pac
    target = max(deciding, key=lambda target: (target["withheld"], target["more_hours"] or 0))
    fusion = summary["fusion"]
    who = judged_one(summary)
    goal = f"the target of {target_words(target)}"
    if target["withheld"]:
        return f"As the log was read, {who} is within {goal}, but “met” is withheld {_IN_DOUBT}."
    assumption = fusion["assumed"] if target["rests_on_assumed_c"] else None
    assumed = f", if c is at most {assumption['c']:g} as assumed" if assumption else ""
    if target["verdict"] != "not enough data":
        outcome = f"is within {goal}" if target["verdict"] == "met" else f"errs too often for {goal}"
        return f"With 95% confidence, {who} {outcome}{assumed}."
    opening = f"These data cannot tell whether {who} is within {goal}."
    if not fusion["frames"]:
        return f"{opening} No frame was covered by every sensor."
    if target["more_hours"] is not None:
        shown = f"would show that it is{'' if target['heading_for'] == 'met' else ' not'}"
        if summary["doubts"] and target["heading_for"] == "met":
            shown += ", once the doubts are settled"
        return f"{opening} At the rates seen, another {hours(target['more_hours'])} of driving {shown}{assumed}."
    if target["untested"]:
        errors = "Misses" if "miss" in target["untested"] else "No frame is safe, so ghosts"
        return f"{opening} {errors} were never put to the test."
    return f"{opening} " + ("Its rate is right at the target." if target["per_frame"] else "The log has no frame rate.")


def counts(summary: ValidationSummary) -> str:
    """The vote's wrong frames, kind by kind. Empty if it was never judged."""
    fusion = summary["fusion"]
    if not fusion["frames"]:
        return ""
    who = "The vote" if fusion["pairs"] else "The sensor"
    either = fusion["any_error"]
    dangerous = fusion["dangerous_frames"]
    safe = fusion["frames"] - dangerous
    missed = fusion["any_miss"]["count"]
    parts = [f"missed {missed:,} of {dangerous:,} dangerous frames"] if dangerous else []
    if masked := missed - fusion["miss"]["count"]:
        parts[0] += f" (in {masked:,} it saw danger, but not every response that was due)"
    parts += [f"saw danger in {fusion['ghost']['count']:,} of {safe:,} safe frames"] if safe else []
    if needless := int(fusion["any_ghost"]["count"] - fusion["ghost"]["count"]):
        parts.append(f"called for a needless response in {counted(needless, 'dangerous frame')}")
    upper = either["upper"]
    bound = f"and at most {percent(upper, 2)}" if upper is not None and upper < 1 else "in too short a log to bound"
    return f"{who} {' and '.join(parts)}: wrong in {percent(either['rate'], 2)} of frames, {bound}."


def _on_no_worse(summary: ValidationSummary) -> str:
    if summary["verdict"] == "not met":
        return "It was required to be no worse."
    if summary["verdict"] == "met":
        return "“No worse” was required, which fails only on a difference that is shown."
    lacking = _IN_DOUBT if summary["doubts"] else "without a dangerous frame in common"
    return f"“No worse” cannot be met {lacking}."


def _duration(minutes: float) -> str:
    return f"{number(minutes, 2)} minutes" if minutes < 120 else hours(minutes / 60)


def _kinds_of_sensor(summary: ValidationSummary) -> str:
    known = [kind for kind in summary["sensor_kinds"] if kind != "unknown"]
    unknown = len(summary["sensor_kinds"].get("unknown", ()))
    count = ("one kind", "two kinds", "three kinds")[len(known) - 1]
    parts = [f"{count} of sensor ({', '.join(known)}, going by their names)"] if known else []
    parts += [f"{counted(unknown, 'subsystem')} of unstated kind"] if unknown else []
    return ", with ".join(parts)
