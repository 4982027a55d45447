"""The totals of all drives in, summary.json's content out."""

import re
from collections.abc import Sequence
from typing import Any

from duecare.datasets.logs.log import Log
from duecare.validation.judging.passes import Totals
from duecare.validation.judging.tally import ERRORS, OUTCOMES, Tally
from duecare.validation.settings import ValidationSettings
from duecare.validation.statistics.fusion import critical_rates, summarise_fusion
from duecare.validation.statistics.held_out import held_out_folds
from duecare.validation.statistics.rates import Timeline
from duecare.validation.statistics.verdict import judge_targets, overall

SUMMARY_VERSION = 1
_WILD = 0.5  # of the true speed
_SENSOR_WORDS = {"camera": "camera|stereo|mono|vision|(?<![a-z])cam(?![a-z])", "lidar": "lidar|laser", "radar": "radar"}


def summarise(log: Log, totals: Totals, settings: ValidationSettings) -> dict[str, Any]:
    frames = totals.frames
    thresholds = totals.judging.thresholds
    timeline = Timeline(frames, settings)
    sensors = {}
    warnings = totals.warnings + _coverage_warnings(log, totals)
    for name, own in totals.tallies.items():
        sensors[name] = critical_rates(frames, [name], timeline) | _accuracy(own) | {"thresholds": thresholds[name]}
        if settings.thresholds.get(name) is not None and not own.counts["scored",]:
            warnings.append(f"validation.thresholds.{name} is set, but no detection has a score that reaches it.")
        if not own.counts["tracked",] and (off := own.errors["all", "longitudinal_velocity"].quantile(0.5)) > _WILD:
            advice = "They should be over ground and in m/s, in both tables; check for km/h or relative velocities."
            warnings.append(f"{name}'s velocities are typically off by {off:.0%} of the true ones. {advice}")
        true, reported = ({kind for (kind,) in own.under(topic)} for topic in ("true kind", "seen kind"))
        if reported and (absent := true - reported):
            warnings.append(
                f"{name} never reports {', '.join(sorted(absent))}, which the truth has. "
                "To judge only some kinds, set validation.kinds."
            )
    if not frames["dangerous"].any():
        warnings.append("No frame is dangerous under these RSS parameters, so this log says nothing about misses.")
    fusion = summarise_fusion(frames, log.sensors, timeline, settings.assumed_c)
    if fusion["assumed"] and not fusion["factor"]:
        warnings.append("Fewer than three sensors have no bound in c, so the assumed c does not enter the verdict.")
    if fusion["assumed"] and fusion["assumed"]["refuted"]:
        warnings.append(f"The data refute the assumed c of {settings.assumed_c:g}, so the verdict does not use it.")
    targets = judge_targets(frames, log.sensors, timeline, fusion, settings.require)
    return {
        "format_version": SUMMARY_VERSION,
        "verdict": overall(target["verdict"] for target in targets),
        "targets": targets,
        "log": str(log.path),
        "map": log.map_path and str(log.map_path),
        "simulated": log.simulated,
        "drives": len(log.drives),
        "minutes": float(frames["duration"].sum()) / 60,
        "frames": len(frames),
        "frames_per_hour": timeline.frames_per_hour,
        "unseen_burst_frames": timeline.unseen_frames,
        "dangerous_frames": int(frames["dangerous"].sum()),
        "kinds": settings.kinds,
        "sensors": sensors,
        "sensor_kinds": sensor_kinds(log.sensors),
        "fusion": fusion | {"held_out": held_out_folds(frames, log.sensors, timeline)},
        "notes": log.notes,
        "warnings": warnings,
        "settings": settings.model_dump() | {"rss": settings.roles.model_dump()},
    }


def sensor_kinds(names: Sequence[str]) -> dict[str, list[str]]:
    """The subsystems that use each kind of sensor, as far as their names tell."""
    kinds: dict[str, list[str]] = {}
    for name in names:
        for kind in [kind for kind, words in _SENSOR_WORDS.items() if re.search(words, name.lower())] or ["unknown"]:
            kinds.setdefault(kind, []).append(name)
    return kinds


def _coverage_warnings(log: Log, totals: Totals) -> list[str]:
    warnings = []
    on_map = totals.frames["on_map"]
    if not any(own.counts["all", "matched"] + own.counts["all", "missed"] for own in totals.tallies.values()):
        warnings.append("No true object was judged. Check the truth, validation.kinds and validation.max_range.")
    if log.map_path and (off := (~on_map).sum()):
        warnings.append(f"The ego is off the map in {off} frames. There its lane is the path that it went on to drive.")
    return warnings


def _accuracy(tally: Tally) -> dict[str, Any]:
    return {
        "error": {name: tally.errors["all", name].summary() for name in ERRORS},
        "objects": {name: tally.counts["all", name] for name in OUTCOMES},
        "tracked": tally.counts["tracked",] > 0,
    }
