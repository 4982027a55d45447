"""The verdict of `validate` and its limits, in words."""

from duecare.reports.page import number, percent
from duecare.validation.schema import TargetSummary, ValidationSummary

EVENTS = {"either": "any_error", "miss": "any_miss", "ghost": "any_ghost"}  # what each kind of target counts
_ERRORS = {"either": "wrong frames", "miss": "missed frames", "ghost": "ghost frames"}


def verdict(summary: ValidationSummary) -> str:
    """The verdict, its reason and its evidence, as the command prints them."""
    return f"{summary['verdict'].capitalize()}. {reason(summary)} {evidence(summary)}"


def reason(summary: ValidationSummary) -> str:
    """About the target that decided the verdict."""
    considered = [target for target in summary["targets"] if target["required"] or not summary["requirements"]]
    if not (deciding := [target for target in considered if target["verdict"] == summary["verdict"]]):
        on_pac = "That is the verdict on the regret that PAC allows, for the worst sensor and pair (ε, δ)."
        return f"{on_pac} It cannot be met {_in_doubt(summary)}." if summary["doubts"] else on_pac
    target = max(deciding, key=lambda target: (target["withheld"], target["more_hours"] or 0))
    fusion = summary["fusion"]
    who = _who(summary)
    goal = f"{'the' if target['required'] else 'the paper’s'} target of {target_words(target)}"
    if not fusion["frames"]:
        return f"No frame was covered by every sensor, so {who} cannot be judged."
    if target["withheld"]:
        return f"As the log was read, {who} is within {goal}, but “met” is withheld {_in_doubt(summary)}."
    assumption = fusion["assumed"] if target["rests_on_assumed_c"] else None
    assumed = f", if c is at most {assumption['c']:g} as assumed" if assumption else ""
    if target["verdict"] != "not enough data":
        finding = f"is within {goal}" if target["verdict"] == "met" else f"errs too often for {goal}"
        return f"With 95% confidence, {who} {finding}{assumed}."
    opening = f"These data cannot tell whether {who} is within {goal}."
    if target["more_hours"] is not None:
        shown = f"would show that it is{'' if target['heading_for'] == 'met' else ' not'}"
        if summary["doubts"] and target["heading_for"] == "met":
            shown += ", once the doubts about the log are settled"
        return f"{opening} At the rates seen, another {hours(target['more_hours'])} of driving {shown}{assumed}."
    if target["untested"]:
        lacking, errors = ("dangerous", "misses") if "miss" in target["untested"] else ("safe", "ghosts")
        return f"{opening} No frame is {lacking} under these RSS parameters, so {errors} were never put to the test."
    return f"{opening} " + ("Its rate is right at the target." if target["per_frame"] else "The log has no frame rate.")


def evidence(summary: ValidationSummary) -> str:
    fusion = summary["fusion"]
    driving = f"{number(summary['minutes'], 2)} minutes of {'simulated ' if summary['simulated'] else ''}driving"
    judged = number(fusion["minutes"], 2)
    if fusion["minutes"] and judged != number(summary["minutes"], 2):
        driving = f"{judged} minutes that were judged, out of {driving},"
    basis = f"This rests on {driving} and {_kinds_of_sensor(summary)}."
    if summary["doubts"] and not any(target["withheld"] for target in summary["targets"]):
        basis += " The log may have been misread: see the warnings."
    if not fusion["frames"]:
        return basis
    who = "The vote" if fusion["pairs"] else "The sensor"
    either = fusion["any_error"]
    dangerous = fusion["dangerous_frames"]
    safe = fusion["frames"] - fusion["dangerous_frames"]
    missed = fusion["any_miss"]["count"]
    counts = [f"missed {missed:,} of {dangerous:,} dangerous frames"] if dangerous else []
    if masked := missed - fusion["miss"]["count"]:
        counts[0] += f" (in {masked:,} it saw danger, but not every response that was due)"
    counts += [f"saw danger in {fusion['ghost']['count']:,} of {safe:,} safe frames"] if safe else []
    if needless := fusion["any_ghost"]["count"] - fusion["ghost"]["count"]:
        counts.append(f"called for a needless response in {needless:,} dangerous frames")
    upper = either["upper"]
    bound = f"and at most {percent(upper, 2)}" if upper is not None and upper < 1 else "in too short a log to bound"
    return f"{who} {' and '.join(counts)}: wrong in {percent(either['rate'], 2)} of frames, {bound}. {basis}"


def target_words(target: TargetSummary) -> str:
    return f"{target['rate']:g} {_ERRORS[target['kind']]} per {target['unit']}".replace("e-0", "e-")


def hours(value: float) -> str:
    if value < 0.1:
        return f"{number(value * 60, 2)} minutes"
    return f"{value:.1e} hours".replace("e+0", "e").replace("e+", "e") if value >= 1e6 else f"{number(value, 2)} hours"


def _in_doubt(summary: ValidationSummary) -> str:
    count = len(summary["doubts"])
    first = "the first warning says" if count == 1 else f"the first {count} warnings say"
    return f"while it is in doubt how the log was recorded: {first} what to state"


def _who(summary: ValidationSummary) -> str:
    names = list(summary["sensors"])
    return names[0] if len(names) == 1 else f"the majority vote of {len(names)} sensors"


def _kinds_of_sensor(summary: ValidationSummary) -> str:
    known = [kind for kind in summary["sensor_kinds"] if kind != "unknown"]
    unknown = len(summary["sensor_kinds"].get("unknown", ()))
    count = ("one kind", "two kinds", "three kinds")[len(known) - 1]
    parts = [f"{count} of sensor ({', '.join(known)}, going by their names)"] if known else []
    parts += [f"{unknown} subsystem{'s' if unknown > 1 else ''} of unstated kind"] if unknown else []
    return ", with ".join(parts)
