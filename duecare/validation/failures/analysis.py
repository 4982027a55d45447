"""Where the sensors fail: what kind of error, on which objects, under which conditions, and in which episodes."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from duecare.core.files import plain
from duecare.core.parallel.workers import spread
from duecare.validation.failures.breakdown import by_condition, by_object, condition_levels
from duecare.validation.failures.excerpts import Excerpt, excerpt
from duecare.validation.failures.joint import joint_failures
from duecare.validation.failures.semantics import position_accuracy, semantic_errors
from duecare.validation.judging.critical_frames import count_causes, worst_episodes
from duecare.validation.judging.passes import Totals
from duecare.validation.settings import ValidationSettings
from duecare.validation.statistics.rates import Timeline


@dataclass(frozen=True)
class Failures:
    summary: dict[str, Any]
    critical_frames: pd.DataFrame
    excerpts: tuple[Excerpt, ...]  # one for each of summary["episodes"]


def analyse_failures(totals: Totals, settings: ValidationSettings) -> Failures:
    frames = totals.frames
    table = totals.errors
    own_settings = settings.failures
    timeline = Timeline(frames, settings)
    levels = condition_levels(frames)
    sensors = {}
    for name, tally in totals.tallies.items():
        sensors[name] = {
            "semantic": semantic_errors(tally),
            "accuracy": position_accuracy(tally),
            "causes": count_causes(table.loc[table["sensor"] == name, ["error", "cause"]]),
            "by_object": by_object(tally, totals.occlusion[name]),
            "by_condition": by_condition(frames, levels, name, timeline),
            "tradeoff": totals.tradeoff[name],
        }
    duration = float(frames["duration"].fillna(0).median())
    episodes = worst_episodes(table, max(settings.burst_gap, duration) + duration / 2, own_settings.episodes)
    summary = {
        "sensors": sensors,
        "joint": joint_failures(frames, list(sensors), timeline, own_settings.tree_depth),
        "episodes": episodes,
        "tracker": {
            "errors": table["tracker_at_fault"].sum(),
            "vote_frames": len(table[table["tracker_at_fault"] & table["vote_wrong"]].value_counts(["drive", "frame"])),
        },
    }
    judging = totals.judging
    pieces = [(one, table[table["drive"] == one["drive"]]) for one in episodes]
    excerpts = tuple(spread(lambda piece: excerpt(*judging.of(piece[0]["drive"]), *piece), pieces))
    return Failures(plain(summary), table, excerpts)
