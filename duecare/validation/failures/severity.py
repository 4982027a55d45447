"""Misses by depth, by duration against the response time, and by cause."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from duecare.core.distribution import Distribution
from duecare.core.sums import Additive
from duecare.validation.judging.critical_frames import Columns, is_missing
from duecare.validation.judging.grading import VOTE, Grades, run_numbers
from duecare.validation.schema import DepthSummary, Table

NOT_SEEN, MISPLACED, WRONG_SPEED = CAUSES = ("not seen", "misplaced", "wrong speed")
_CAUSE_OF = {
    **dict.fromkeys(("outside_view", "not_detected"), NOT_SEEN),
    **dict.fromkeys(("class", "position"), MISPLACED),
    **dict.fromkeys(("reported_velocity", "new_track", "tracked_velocity"), WRONG_SPEED),
}
_UNSEEN_WEIGHT = 2.0  # no margin cures such a miss
_VOTE_WEIGHT = 20.0  # the car acts on the vote, and not on one sensor


@dataclass(frozen=True)
class MissedRun:
    """Unbroken missed frames of one view."""

    sensor: str  # or VOTE
    first_frame: int
    frames: int
    seconds: float
    depth: float  # metres, at its deepest
    cause: str  # the commonest of CAUSES
    ours: bool  # our tracker is at fault in all of it
    response_times: float  # that it lasts

    @property
    def lasting(self) -> bool:
        """A briefer miss only delays the response."""
        return self.response_times > 1 + 1e-6

    @property
    def severity(self) -> float:
        """Metres of depth times response times, weighted. What our tracker is at fault for says nothing of a sensor."""
        weight = (_UNSEEN_WEIGHT if self.cause == NOT_SEEN else 1) * (_VOTE_WEIGHT if self.sensor == VOTE else 1)
        return 0.0 if self.ours else self.depth * self.response_times * weight


@dataclass
class SeveritySums(Additive):
    """Of one view. The keys are a cause and whether the run is lasting."""

    depth: Distribution = field(default_factory=Distribution)  # per missed frame
    runs: dict[tuple[str, bool], int] = field(default_factory=dict)
    depths: dict[tuple[str, bool], Distribution] = field(default_factory=dict)  # per run
    frames: dict[tuple[str, bool], int] = field(default_factory=dict)


def missed_runs(
    grades: Mapping[str, Grades], critical: Columns, frame: np.ndarray, response_time: float
) -> list[MissedRun]:
    """Of one drive, whose frames have the rising numbers `frame`. The vote's cause is that of the sensors in it."""
    found = []
    missing = is_missing(critical)
    for name, own in grades.items():
        missed = ~np.isnan(own.depth)
        rows = np.flatnonzero(missing & ((critical["sensor"] == name) | (name == VOTE)))
        step_of_row = np.searchsorted(frame, critical["frame"][rows])
        starts = np.flatnonzero(np.diff(run_numbers(missed))) + 1
        for steps in np.split(np.flatnonzero(missed), starts) if missed.any() else ():
            inside = rows[slice(*np.searchsorted(step_of_row, (steps[0], steps[-1] + 1)))]
            causes = Counter(_CAUSE_OF[cause] for cause in critical["cause"][inside])
            our_frames = np.unique(critical["frame"][inside][critical["tracker_at_fault"][inside]])
            seconds = float(own.seconds[steps[0]])
            run = MissedRun(
                sensor=name,
                first_frame=int(frame[steps[0]]),
                frames=len(steps),
                seconds=seconds,
                depth=float(own.depth[steps].max()),
                cause=max(CAUSES, key=causes.__getitem__),
                ours=len(our_frames) == len(steps),
                response_times=seconds / max(response_time, 1e-3),
            )
            found.append(run)
    return found


def sum_severity(name: str, grades: Grades, runs: list[MissedRun]) -> SeveritySums:
    sums = SeveritySums(Distribution(grades.depth))
    for run in (run for run in runs if run.sensor == name):
        key = (run.cause, run.lasting)
        sums += SeveritySums(runs={key: 1}, depths={key: Distribution(np.array([run.depth]))}, frames={key: run.frames})
    return sums


def summarise_depth(sums: SeveritySums) -> DepthSummary:
    depth = sums.depth
    return {"median": depth.quantile(0.5), "p95": depth.quantile(0.95), "max": depth.highest}


def summarise_runs(sums: SeveritySums) -> Table:
    """A row for each cause and duration that occurred, the gravest first."""
    keys = [(cause, lasting) for lasting in (True, False) for cause in CAUSES if (cause, lasting) in sums.runs]
    return [
        {
            "cause": key[0],
            "lasting": key[1],
            "runs": sums.runs[key],
            "frames": sums.frames[key],
            "depth_median": sums.depths[key].quantile(0.5),
            "depth_max": sums.depths[key].highest,
        }
        for key in keys
    ]


def graded(critical: Columns, grades: Mapping[str, Grades], frame: np.ndarray) -> Columns:
    """The critical rows with the `depth`, `seconds`, `margin` and `grade` of each miss."""
    missing = is_missing(critical)
    step = np.searchsorted(frame, critical["frame"])
    more = {name: np.full(len(step), np.nan) for name in ("depth", "seconds", "margin")}
    for sensor in np.unique(critical["sensor"]):
        rows = missing & (critical["sensor"] == sensor)
        own = grades.get(sensor, grades[VOTE])
        for name, values in zip(more, (own.depth, own.seconds, own.needed), strict=True):
            more[name][rows] = values[step[rows]]
    more["margin"][np.isinf(more["margin"])] = np.nan
    words = [_CAUSE_OF[cause] if miss else None for cause, miss in zip(critical["cause"], missing, strict=True)]
    return critical | more | {"grade": np.array(words, object)}
