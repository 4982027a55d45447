"""The second pass over a log: each drive is judged by itself, and gives totals that add up to the whole log's."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from duecare.core.sums import Additive, Leading
from duecare.validation.failures.breakdown import ConditionSums, sum_conditions
from duecare.validation.failures.episodes import Episode, find_episodes
from duecare.validation.failures.frame_sample import FrameSample, sample_frames
from duecare.validation.judging.critical_frames import Columns, critical_rows
from duecare.validation.judging.judge import Judge
from duecare.validation.judging.sightings import Sightings, sightings
from duecare.validation.judging.survey import Plan
from duecare.validation.judging.tally import Tally, tally_objects
from duecare.validation.judging.tradeoff import count_tradeoff
from duecare.validation.settings import ValidationSettings
from duecare.validation.statistics.errors import DriveVerdicts
from duecare.validation.statistics.sums import FrameSums, group_of, sum_frames

_DRIVES_SHOWN = 6


@dataclass
class SensorTotals(Additive):
    tally: Tally
    tradeoff: np.ndarray  # (thresholds, tradeoff.COUNTS)
    conditions: ConditionSums
    causes: dict[tuple[str, str], int]  # wrong frames by error and cause


@dataclass
class Totals(Additive):
    """Of one drive or of many. Its size does not grow with their frames."""

    frames: int
    dangerous: int
    off_map: int
    durations: dict[float, int]  # frames by the seconds that each lasts; the only frame of a drive is in none
    groups: dict[int, FrameSums]
    sensors: dict[str, SensorTotals]
    tracker_errors: int  # for which our tracker is at fault
    tracker_vote_frames: int
    sample: FrameSample
    episodes: Leading[Episode]
    worst_drives: Leading[DriveVerdicts]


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
    critical = critical_rows(judge, views, pairs, verdicts, thresholds)
    conditions = sum_conditions(drive.conditions, plan.conditions, verdicts, settings.burst_gap)
    sensors = {}
    for name in views:
        own = critical["sensor"] == name
        sensors[name] = SensorTotals(
            tally_objects(pairs[name], drive, name, plan.occlusion[name]),
            count_tradeoff(judge, name, plan.grids[name]),
            conditions[name],
            dict(Counter(zip(critical["error"][own], critical["cause"][own], strict=True))),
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
        tracker_errors=int(ours.sum()),
        tracker_vote_frames=len(np.unique(critical["frame"][ours & critical["vote_wrong"]])),
        sample=sample_frames(judge, verdicts),
        episodes=Leading(
            settings.failures.episodes, find_episodes(critical, max(settings.burst_gap, duration) + duration / 2)
        ),
        worst_drives=Leading(_DRIVES_SHOWN, [verdicts]),
    )
    sampled = {name: sightings(judge, view, plan.rows_to_sample(drive.name)) for name, view in views.items()}
    return JudgedDrive(totals, critical, sampled)
