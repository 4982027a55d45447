"""The second pass over a log: each drive is judged by itself, and gives totals that add up to the whole log's."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from duecare.core.sums import Additive, Leading
from duecare.validation.failures.breakdown import ConditionSums, sum_conditions
from duecare.validation.failures.episodes import ErrorEpisode, find_episodes
from duecare.validation.failures.frame_sample import FrameSample, sample_frames
from duecare.validation.failures.severity import SeveritySums, graded, missed_runs, sum_severity
from duecare.validation.fitting.sums import ErrorSums, sum_errors
from duecare.validation.judging.average_precision import PrecisionSums, sum_precision
from duecare.validation.judging.critical_frames import Columns, critical_rows
from duecare.validation.judging.grading import VOTE, grade
from duecare.validation.judging.judge import Judge, View
from duecare.validation.judging.sightings import Sightings, sightings
from duecare.validation.judging.survey import Plan
from duecare.validation.judging.tally import Tally, tally_objects
from duecare.validation.judging.tradeoff import count_tradeoff
from duecare.validation.settings import ValidationSettings
from duecare.validation.statistics.comparison import ComparisonSums, sum_comparisons
from duecare.validation.statistics.errors import DriveVerdicts, Error, Verdicts
from duecare.validation.statistics.margins import MarginSums, sum_margins
from duecare.validation.statistics.sums import FrameSums, group_of, sum_frames

_DRIVES_SHOWN = 6


@dataclass
class SensorTotals(Additive):
    tally: Tally
    tradeoff: np.ndarray  # (thresholds, tradeoff.COUNTS)
    conditions: ConditionSums
    causes: dict[tuple[str, str], int]  # wrong frames by error and cause
    precision: PrecisionSums


@dataclass
class ViewTotals(Additive):
    """Of a sensor or of the vote."""

    severity: SeveritySums
    margins: MarginSums
    smoothed: dict[str, int]  # wrong frames by Error, with the velocities that we estimate smoothed both ways


@dataclass
class Totals(Additive):
    """Of one drive or of many. Its size does not grow with their frames."""

    frames: int
    dangerous: int
    off_map: int
    durations: dict[float, int]  # frames by the seconds that each lasts; the only frame of a drive is in none
    groups: dict[int, FrameSums]
    sensors: dict[str, SensorTotals]
    views: dict[str, ViewTotals]  # by sensor, and under VOTE
    comparisons: dict[str, ComparisonSums]  # with the baseline, by sensor
    tracker_errors: int  # for which our tracker is at fault
    tracker_vote_frames: int
    sample: FrameSample
    episodes: Leading[ErrorEpisode]
    worst_drives: Leading[DriveVerdicts]
    errors: dict[str, ErrorSums] = field(default_factory=dict)  # by sensor, and under VOTE


class JudgedDrive(NamedTuple):
    totals: Totals
    critical: Columns
    sightings: dict[str, Sightings]  # by sensor


def judge_drive(judge: Judge, plan: Plan, settings: ValidationSettings) -> JudgedDrive:
    """Each sensor's view, then the verdicts on each frame, then the wrong frames, and last their sums."""
    drive = judge.drive
    thresholds = plan.thresholds_on(drive.name)
    views = judge.views(thresholds)
    pairs = {name: judge.pairs(view) for name, view in views.items()}
    verdicts = judge.verdicts(views)
    grades = grade(judge, views, verdicts)
    critical = graded(critical_rows(judge, views, pairs, verdicts, thresholds), grades, drive.frame)
    runs = missed_runs(grades, critical, drive.frame, settings.roles.automated.response_time)
    smoothed = _smoothed(judge, views, thresholds)
    conditions = sum_conditions(drive.conditions, plan.conditions, verdicts, settings.burst_gap)
    sensors = {}
    for name in views:
        own = critical["sensor"] == name
        sensors[name] = SensorTotals(
            tally_objects(pairs[name], drive, name, plan.occlusion[name]),
            count_tradeoff(judge, name, plan.grids[name]),
            conditions[name],
            dict(Counter(zip(critical["error"][own], critical["cause"][own], strict=True))),
            sum_precision(judge, name, views[name], settings.ap_rule),
        )
    duration = np.nan_to_num(verdicts.duration)
    ours = critical["tracker_at_fault"]
    totals = Totals(
        frames=judge.frames,
        dangerous=int(np.count_nonzero(judge.true_verdicts)),
        off_map=int(np.count_nonzero(drive.path.in_lane == 0)),
        durations={verdicts.duration: judge.frames} if duration else {},
        groups={group_of(drive.name): sum_frames(verdicts, settings.burst_gap)},
        sensors=sensors,
        views={
            name: ViewTotals(
                sum_severity(name, own, runs),
                sum_margins(drive.name, own.needed, own.cured_at, own.ghost_at),
                {error.value: int(smoothed[name].wrong(error).sum()) for error in Error},
            )
            for name, own in grades.items()
        },
        comparisons=sum_comparisons(verdicts, drive.frame, settings.baseline, settings.burst_gap),
        tracker_errors=int(ours.sum()),
        tracker_vote_frames=len(np.unique(critical["frame"][ours & critical["vote_wrong"]])),
        sample=sample_frames(judge, verdicts),
        episodes=Leading(
            settings.failures.episodes, find_episodes(critical, runs, max(settings.burst_gap, duration) + duration / 2)
        ),
        worst_drives=Leading(_DRIVES_SHOWN, [verdicts]),
        errors=sum_errors(judge, views),
    )
    sampled = {name: sightings(judge, name, view, plan.rows_to_sample(drive.name)) for name, view in views.items()}
    return JudgedDrive(totals, critical, sampled)


def _smoothed(judge: Judge, views: Mapping[str, View], thresholds: Mapping[str, float | None]) -> dict[str, Verdicts]:
    """What each sensor and the vote would say if our estimate of velocities could look ahead."""
    verdicts = judge.verdicts(
        {
            name: judge.view(name, thresholds[name], hindsight=True) if view.seen["estimated"].any() else view
            for name, view in views.items()
        }
    )
    return verdicts.sensors | {VOTE: verdicts.vote}
