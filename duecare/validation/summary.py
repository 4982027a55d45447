"""The evidence in, summary.json's content out."""

import re
from collections.abc import Iterable, Iterator
from functools import partial
from typing import cast

import numpy as np

from duecare.core.files import plain
from duecare.datasets.kinds import unknown_kinds, without_kinds
from duecare.validation.evidence import Evidence
from duecare.validation.failures.breakdown import by_condition, by_object, precision_and_recall
from duecare.validation.failures.joint import joint_failures, largest_term
from duecare.validation.failures.semantics import position_accuracy, semantic_errors
from duecare.validation.failures.severity import summarise_depth, summarise_runs
from duecare.validation.judging import critical_frames
from duecare.validation.judging.average_precision import average_precision
from duecare.validation.judging.grading import VOTE
from duecare.validation.judging.tally import BIASES, BOX_ERRORS, ERRORS, OUTCOMES, Tally
from duecare.validation.judging.tradeoff import COUNTS
from duecare.validation.pac.measure import summarise_pac
from duecare.validation.schema import FusionSummary, GradedSummary, SensorSummary, Timing, ValidationSummary
from duecare.validation.statistics.comparison import summarise_comparisons
from duecare.validation.statistics.fusion import summarise_fusion, summarise_view
from duecare.validation.statistics.held_out import held_out_folds
from duecare.validation.statistics.margins import summarise_margin
from duecare.validation.statistics.sums import FrameSums, ViewSums, total
from duecare.validation.statistics.targets import NO_WORSE, PAC, rate_targets
from duecare.validation.statistics.verdict import judge_targets, overall
from duecare.validation.totals import Totals

SUMMARY_VERSION = 1
_WILD = 0.5  # of the true speed
_ASKEW = 1.0  # radians; a heading that is guessed from an image box may well be off by less
_SENSOR_WORDS = {"camera": "camera|stereo|mono|vision|(?<![a-z])cam(?![a-z])", "lidar": "lidar|laser", "radar": "radar"}
_VOUCH = "If the values are right as they are, put `units: si` in rig.yaml."


def summarise(evidence: Evidence) -> ValidationSummary:
    """Totals become rates with bounds, and those the verdict on each target; see statistics/verdict.py."""
    settings = evidence.settings
    totals = evidence.totals
    pace = evidence.pace
    sums = total(group for _, group in sorted(totals.groups.items()))
    partial_views = any(evidence.rig.of(name).field_of_view for name in sums.sensors)
    fusion: FusionSummary = {
        **summarise_fusion(sums, pace, settings.assumed_c, partial_views),
        **_graded(totals, VOTE, sums.vote.frames),
        "held_out": held_out_folds(totals.groups, pace),
        "largest_term": largest_term(sums, totals.sample),
    }
    doubts = list(evidence.warnings.doubts)
    if not evidence.rig.units:
        doubts += [f"{text} {_VOUCH}" for text in evidence.warnings.unit_doubts]
    targets = judge_targets(sums, pace, fusion, settings.require, bool(doubts))
    pac = summarise_pac(evidence.pac, settings, bool(doubts)) if evidence.pac else None
    requirements = {target["target"]: target["verdict"] for target in targets if target["required"]}
    if pac and PAC in settings.require:
        requirements[PAC] = pac["verdict"]
    comparison = None
    if settings.baseline is not None:
        comparison = summarise_comparisons(totals.comparisons, settings.baseline, pace.unseen_frames, bool(doubts))
    if comparison and NO_WORSE in settings.require:
        requirements[NO_WORSE] = overall(own["verdict"] for own in comparison.values())
    summary: ValidationSummary = {
        "format_version": SUMMARY_VERSION,
        "verdict": overall(requirements.values() or [target["verdict"] for target in targets]),
        "targets": targets,
        "requirements": requirements,
        "log": evidence.log,
        "map": evidence.map,
        "rig": evidence.rig.stated(),
        "simulated": evidence.simulated,
        "drives": len(sums.drives),
        "minutes": sum(seconds * frames for seconds, frames in totals.durations.items()) / 60,
        "frames": totals.frames,
        "frames_per_hour": pace.frames_per_hour,
        "unseen_burst_frames": pace.unseen_frames,
        "dangerous_frames": totals.dangerous,
        "kinds": list(settings.kinds) if settings.kinds else None,
        "sensors": {name: _sensor(evidence, name, own) for name, own in sums.sensors.items()},
        "sensor_kinds": sensor_kinds(sums.sensors),
        "fusion": fusion,
        "comparison": comparison,
        "failures": {
            "joint": joint_failures(totals.sample, pace, settings),
            "episodes": [episode.summary() for episode in totals.episodes.items],
            "tracker": {"errors": totals.tracker_errors, "vote_frames": totals.tracker_vote_frames},
        },
        "pac": pac,
        "notes": evidence.notes,
        "warnings": [
            *doubts,
            *evidence.warnings.plain,
            *_warnings(evidence, fusion),
            *_baseline_warnings(evidence, sums),
        ],
        "doubts": doubts,
        "settings": settings.model_dump(mode="json") | {"rss": settings.roles.model_dump()},
    }
    return cast(ValidationSummary, plain(summary))


def sensor_kinds(names: Iterable[str]) -> dict[str, list[str]]:
    """The subsystems that use each kind of sensor, as far as their names tell."""
    kinds: dict[str, list[str]] = {}
    for name in names:
        for kind in [kind for kind, words in _SENSOR_WORDS.items() if re.search(words, name.lower())] or ["unknown"]:
            kinds.setdefault(kind, []).append(name)
    return kinds


def _sensor(evidence: Evidence, name: str, view: ViewSums) -> SensorSummary:
    plan = evidence.plan
    own = evidence.totals.sensors[name]
    tally = own.tally
    ap = partial(average_precision, own.precision, evidence.settings)
    return {
        **summarise_view(view, evidence.pace),
        **_graded(evidence.totals, name, view.frames),
        "error": {key: tally.errors["all", key].summary() for key in ERRORS},
        "box_error": {key: tally.errors["all", key].summary() for key in BOX_ERRORS},
        "bias": {key: tally.errors["bias", key].quantile(0.5) for key in BIASES},
        "objects": {
            **{key: tally.counts["all", key] for key in OUTCOMES},
            **precision_and_recall(tally, "all"),
            "ap": ap(),
        },
        "tracked": tally.counts["tracked",] > 0,
        "timing": _timing(tally, evidence.rig.of(name).latency),
        "thresholds": plan.thresholds[name],
        "semantic": semantic_errors(tally),
        "accuracy": position_accuracy(tally),
        "causes": {
            error: {cause: own.causes.get((error, cause), 0) for cause in critical_frames.CAUSES}
            for error in critical_frames.ERRORS
        },
        "by_object": by_object(tally, plan.occlusion[name], ap),
        "by_condition": by_condition(own.conditions, plan.conditions, evidence.pace),
        "tradeoff": [
            {"threshold": threshold, **dict(zip(COUNTS, row, strict=True))}
            for threshold, row in zip(plan.grids[name], own.tradeoff, strict=True)
        ],
    }


def _graded(totals: Totals, name: str, frames: int) -> GradedSummary:
    own = totals.views[name]
    tracked = any(one.tally.counts["tracked",] for sensor, one in totals.sensors.items() if name in (sensor, VOTE))
    smoothed = {
        error: {"count": count, "rate": count / frames if frames else None} for error, count in own.smoothed.items()
    }
    return {
        "depth": summarise_depth(own.severity),
        "missed_runs": summarise_runs(own.severity),
        "margin": summarise_margin(own.margins, totals.groups),
        "smoothed": smoothed if tracked else None,
    }


def _timing(tally: Tally, latency: float) -> Timing | None:
    period, age = (tally.errors["timing", key] for key in ("period", "age"))
    if not period.count:
        return None
    return {"rate": round(1 / period.quantile(0.5), 3), "age": round(age.quantile(0.5), 6), "latency": latency}


def _warnings(evidence: Evidence, fusion: FusionSummary) -> Iterator[str]:
    totals = evidence.totals
    settings = evidence.settings
    if evidence.warnings.more:
        yield f"{evidence.warnings.more:,} more warnings are not listed."
    tallies = {name: own.tally for name, own in totals.sensors.items()}
    if not any(own.counts["all", "matched"] + own.counts["all", "missed"] for own in tallies.values()):
        yield "No true object was judged. Check the truth, validation.kinds and validation.max_range."
    yield from unknown_kinds(kind for tally in tallies.values() for (kind,) in tally.under("any kind"))
    if evidence.map and totals.off_map:
        yield f"The ego is off the map in {totals.off_map} frames. There its lane is the path that it went on to drive."
    for name, tally in tallies.items():
        if settings.thresholds.get(name) is not None and not tally.counts["scored",]:
            yield f"validation.thresholds.{name} is set, but no detection has a score that reaches it."
        yield from _sensor_warnings(name, tally)
    if not totals.dangerous:
        yield "No frame is dangerous under these RSS parameters, so this log says nothing about misses."
    if fusion["assumed"] and not fusion["factor"]:
        yield "Fewer than three sensors have no bound in c, so the assumed c does not enter the verdict."
    if fusion["assumed"] and fusion["assumed"]["refuted"]:
        yield f"The data refute the assumed c of {settings.assumed_c:g}, so the verdict does not use it."


def _baseline_warnings(evidence: Evidence, sums: FrameSums) -> Iterator[str]:
    baseline = evidence.settings.baseline
    if baseline is None:
        return
    if rate_targets(evidence.settings.require):
        yield f"The baseline {baseline} votes too, so it counts toward the required rates. Check those without it."
    for name, own in evidence.totals.comparisons.items():
        if left_out := sums.sensors[baseline].frames - own.frames:
            yield f"{name} does not cover {left_out:,} frames that the baseline does, and is not compared on them."
        if evidence.rig.of(name).field_of_view != evidence.rig.of(baseline).field_of_view:
            yield f"{name} and the baseline have different fields of view, and each answers only for its own."


def _sensor_warnings(name: str, tally: Tally) -> Iterator[str]:
    if not tally.counts["tracked",] and (off := tally.errors["all", "longitudinal_velocity"].quantile(0.5)) > _WILD:
        advice = "They should be over ground and in m/s, in both tables; check for km/h or relative velocities."
        yield f"{name}'s velocities are typically off by {off:.0%} of the true ones. {advice}"
    if _ASKEW < (turn := tally.errors["all", "heading"].quantile(0.5)) < np.pi - _ASKEW:
        advice = "A heading is that of the body's length, counter-clockwise from x."
        yield f"{name}'s headings are typically off by {np.degrees(turn):.0f}°. {advice}"
    true, reported, imagined = (
        {kind for (kind,) in tally.under(f"{whose} kind")} for whose in ("true", "seen", "ghost")
    )
    narrow = "To judge only some kinds, set validation.kinds."
    if reported and (absent := without_kinds(true, reported)):
        yield f"{name} never reports {', '.join(sorted(absent))}, which the truth has. {narrow}"
    if true and (unlabelled := without_kinds(imagined, true)):
        kinds = ", ".join(sorted(unlabelled))
        yield f"{name} reports {kinds}, which the truth never has, and that counts against it. {narrow}"
