"""What would help most, worked out from the summary of `validate`.

The report works these steps out from the figures, and ranks them by the share of the errors that each bears on. They
concern the vote or, with `--baseline`, the sensor that compares worst.

- State the rig: there is a doubt about the log. Nothing else is advised then.
- Cover the blind spot: in one of the worst episodes, a danger lay outside every field of view.
- Supply velocities: smoothing the estimated ones takes away a fifth of the misses, or of all errors.
- Add a margin: it cures a fifth of the misses, also on held-out drives.
- Mend one sensor: one cause is behind over a fifth of the misses, or ghosts, of the sensor that has most. A condition
  or range is named if one stands out.
- Look for a common cause: the pair that adds most to the pairwise bound errs together beyond chance.
- Record more: a target or a comparison is unsettled, no miss was seen, or the bound is over twice the rate.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from duecare.reports.page import counted, number, percent
from duecare.reports.validate import comparison
from duecare.reports.validate.words import View, clip, hours, listed, metres
from duecare.validation.judging.critical_frames import NO_SENSOR, OUR_CAUSES
from duecare.validation.schema import ComparisonSummary, SensorSummary, ValidationSummary

_FIRST = 2.0  # the gain of a step that must come before the others
_WORTHWHILE = 0.2  # of the errors
_OFTEN_LOST = 0.1  # of the objects at some range
_WIDE = 2.0  # an upper bound, over the rate seen
_CONDITION_WORDS = 14
_MENDS = {
    "not_detected": "Find the objects that {} does not see.",
    "false_positive": "Cut the false positives of {}.",
    "class": "Mend the classes that {} gives.",
    "position": "Improve the positions that {} gives.",
    "reported_velocity": "Mend the velocities that {} gives.",
    "tracked_velocity": "Steady the positions that {} gives, or have it report velocities.",
}


class Step(NamedTuple):
    """Something to do, and the figures that call for it."""

    action: str
    why: str
    gain: float  # roughly the share of the errors that it bears on, to rank it by


def advice(summary: ValidationSummary) -> list[Step]:
    """The most useful step first. Figures that may come from a misread log are no ground for any other advice."""
    fusion = summary["fusion"]
    if summary["doubts"]:
        return [Step("State the rig.", "Each doubt says what to put in `rig.yaml`. Then run again.", _FIRST)]
    if not fusion["frames"]:
        return [Step("Record the sensors together.", "A vote needs frames that all of them cover.", _FIRST)]
    compared = comparison.foremost(summary)
    sensors = {compared[0]: summary["sensors"][compared[0]]} if compared else summary["sensors"]
    view: View = sensors[compared[0]] if compared else fusion
    who = "the vote" if len(sensors) > 1 else listed(sensors)
    velocities = list(_velocities(sensors, who, view))
    steps = [
        *_blind_spot(summary),
        *velocities,
        *_margin(who, view),
        *_weakest_sensor(sensors, [cause for cause in _MENDS if not (velocities and cause in OUR_CAUSES)]),
        *(() if compared else _pair(summary)),
        *_more_driving(summary, view),
    ]
    return sorted(steps, key=lambda step: -step.gain)


def _blind_spot(summary: ValidationSummary) -> Iterator[Step]:
    for episode in summary["failures"]["episodes"]:
        if NO_SENSOR in episode["causes"]:
            where = f"drive {clip(episode['drive'])}, frame {episode['frame']}"
            yield Step("Cover the blind spot.", f"A danger lay outside every field of view, as in {where}.", _FIRST)
            return


def _velocities(sensors: Mapping[str, SensorSummary], who: str, view: View) -> Iterator[Step]:
    """If hindsight would take away many of the misses, or else of all the errors."""
    if not view["smoothed"]:
        return
    for key, errors, noun in (("any_miss", view["any_miss"], "misses"), ("any_error", view["any_error"], "errors")):
        left = view["smoothed"][key]["count"] or 0
        if errors["count"] and (gain := 1 - left / errors["count"]) >= _WORTHWHILE:
            tracked = listed(name for name, own in sensors.items() if own["tracked"])
            fall = f"the {noun} of {who} fall from {errors['count']:,} to {left:,}"
            why = f"We had to estimate them. With the estimates smoothed by hindsight, {fall}."
            yield Step(f"Supply velocities for {tracked}.", why, gain)
            return


def _margin(who: str, view: View) -> Iterator[Step]:
    """Only one that also cures misses on drives that it was not fitted on."""
    margin = view["margin"]
    missed = view["any_miss"]["count"]
    cured = missed - margin["misses_left"]
    held_out = margin["held_out"]
    tested = held_out["misses"] - held_out["misses_left"] if held_out else cured
    if not missed or min(cured, tested) / missed < _WORTHWHILE:
        return
    test = f"{tested:,} on held-out drives" if held_out else "untested on other drives"
    ghosts = f"{percent(view['any_ghost']['rate'], 2)} to {percent(margin['curable_ghost_rate'], 2)} of frames"
    why = f"For {who} that cures {cured:,} of {missed:,} misses ({test}), and ghosts go from {ghosts}."
    yield Step(f"Add {metres(margin['curable_metres'])} to the safe distance.", why, tested / missed)


def _weakest_sensor(sensors: Mapping[str, SensorSummary], mendable: Sequence[str]) -> Iterator[Step]:
    """The commonest `mendable` cause of the misses, and of the ghosts, of the sensor that has most of them."""
    advised = set()
    for noun, errors, weight in (
        ("misses", ("miss", "missed_response"), 1.0),
        ("ghosts", ("ghost", "needless_response"), 0.25),  # a ghost costs comfort, and a miss safety
    ):
        causes = {
            name: sum((Counter(own["causes"][error]) for error in errors), Counter()) for name, own in sensors.items()
        }
        name = max(causes, key=lambda name: causes[name].total())
        own = causes[name]
        cause = max(mendable, key=own.__getitem__)
        if own[cause] <= _WORTHWHILE * own.total() or (name, cause) in advised:
            continue
        advised.add((name, cause))
        why = f"This is behind {own[cause]:,} of its {own.total():,} {noun}."
        if noun == "misses":
            why += _worst_condition(sensors[name]) or (_lossy_range(sensors[name]) if cause == "not_detected" else "")
        gain = weight * own[cause] / sum(one.total() for one in causes.values())
        yield Step(_MENDS[cause].format(clip(name)), why, gain)


def _worst_condition(sensor: SensorSummary) -> str:
    """A level of a condition at which its misses are more common than overall, beyond chance."""
    overall = sensor["any_miss"]["rate"] or 0
    levels = [(name, level) for name, table in sensor["by_condition"].items() for level in table]
    marked = [(name, level) for name, level in levels if (level["any_miss"]["lower"] or 0) > overall]
    if not marked:
        return ""
    name, level = max(marked, key=lambda found: found[1]["any_miss"]["lower"])
    rates = f"{percent(level['any_miss']['rate'], 2)} of frames, against {percent(overall, 2)} overall"
    return f" Where {clip(name)} is {clip(str(level['value']))}, it misses {rates}."


def _lossy_range(sensor: SensorSummary) -> str:
    """The nearest, since far objects are seldom dangerous."""
    for band in sensor["by_object"]["range"]:
        if (band["missed_rate"] or 0) >= _OFTEN_LOST:
            return f" It loses {percent(band['missed_rate'], 2)} of the objects at {band['value']}."
    return ""


def _pair(summary: ValidationSummary) -> Iterator[Step]:
    """Only if they err together beyond chance, even given the truth."""
    fusion = summary["fusion"]
    if not (term := fusion["largest_term"]):
        return
    pair = next(pair for pair in fusion["pairs"] if set(pair["sensors"]) == set(term["sensors"]))
    key = f"c_any_{term['kind']}_given_truth"
    if (pair[f"{key}_lower"] or 0) <= 1:
        return
    errors = "miss" if term["kind"] == "miss" else "see ghosts"
    why = f"They {errors} together {number(pair[key], 2)} times as often as by chance"
    if term["when"]:
        why += f", in {percent(term['errors_then'], 2)} of cases when {clip(term['when'], _CONDITION_WORDS)}"
    yield Step(f"Look for a common cause in {listed(term['sensors'])}.", f"{why}.", term["share"])


def _only_one_errs(own: ComparisonSummary) -> str:
    misses, ghosts = (found["worse_frames"] + found["better_frames"] for found in (own["miss"], own["ghost"]))
    return f"The two differ in {counted(misses, 'missed frame')} and {counted(ghosts, 'ghost frame')}."


def _more_driving(summary: ValidationSummary, view: View) -> Iterator[Step]:
    miss = view["any_miss"]
    unsettled = [one["more_hours"] for one in summary["targets"] if one["required"] and one["more_hours"]]
    if not view["dangerous_frames"]:
        yield Step("Record driving with danger in it.", "Only a dangerous frame can be missed.", _FIRST)
    elif unsettled:
        why = f"At the rates seen, another {hours(max(unsettled))} would settle what is required."
        yield Step("Record more driving.", why, _FIRST)
    elif (compared := comparison.foremost(summary)) and not comparison.is_told_apart(compared[1]):
        why = "Four times the driving would roughly halve the intervals."
        yield Step("Record more, or choose on other grounds.", f"{_only_one_errs(compared[1])} {why}", 1.0)
    elif not miss["count"]:
        yield Step("Record more driving.", "With no miss seen, ten times the hours give a tenth of the bound.", 1.0)
    elif (miss["upper"] or 1) > _WIDE * (miss["rate"] or 0):
        span = f"{percent(miss['lower'], 2)} to {percent(min(miss['upper'] or 1, 1), 2)} of frames"
        why = f"With {counted(int(miss['bursts']), 'burst')} of misses seen, their true rate may be {span}."
        yield Step("Record more driving.", why, _WORTHWHILE)
