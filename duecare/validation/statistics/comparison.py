"""Is a sensor worse than the baseline? Only the frames in which just one of the two errs can tell.

Bursts of those frames are taken to be independent. The interval is Student's on their signed lengths or, if that is
wider, on the differences between drives.

`comparison.NAME.miss` and `.ghost` have the `difference`, NAME's rate less the baseline's on the frames that both
covered, and its interval from `lower` to `upper`. Missed and needless responses count. `worse` and `better` count the
episodes in which only one of the two errs, and list up to 20: misses first, and the longest first.

Bursts are cut every 10 s. The interval has Satterthwaite's degrees of freedom, and is widened by three long bursts for
skew and, while few have been seen, by the unseen burst. From four drives on, Student's interval between drives widens
it further, up to twice. With one sensor to compare it is a 95% interval. With more, they share the 5%.

It takes at least 11 bursts to fail, or about two minutes of blindness, and more than twice that if all are on one
drive among many. The baseline is judged even if `--sensors` leaves it out, and it then votes.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from duecare.core.sums import Additive, Leading
from duecare.validation.schema import ChangedEpisode, ChangesSummary, ComparisonSummary, DifferenceSummary
from duecare.validation.statistics.counts import Count, Timeline
from duecare.validation.statistics.errors import DriveVerdicts, Error
from duecare.validation.statistics.rates import CONFIDENCE, unseen_burst
from duecare.validation.statistics.verdict import MET, NOT_ENOUGH_DATA, NOT_MET

_KINDS = {"miss": Error.ANY_MISS, "ghost": Error.ANY_GHOST}
_LONGEST_BURST = 10.0  # seconds. Uncut, a sensor that is blind throughout would be one burst of bad luck
_SPARE_BURSTS = 3  # for the skew when one sensor errs in fewer, longer bursts. Set by simulating false alarms
_FEWEST_DRIVES = 4  # fewer say so little of how drives differ that no loss, however large, could be shown
_MOST_WIDENING = 2.0  # by how drives differ, so that a gross loss on one drive among many still shows
_EPISODES_LISTED = 20


@dataclass
class PairedSums(Additive):
    """Of one kind of error. A frame weighs 1 if only the sensor errs in it, and -1 if only the baseline does."""

    net: Count  # among the frames whose truth leaves room for the error
    worse: int
    bursts: int
    squares: float  # of each burst's weight
    fourth_powers: float


@dataclass(frozen=True)
class Change:
    """A burst of frames in which only the sensor errs, or only the baseline."""

    drive: str
    kind: str
    first_frame: int
    last_frame: int
    frames: int

    @property
    def rank(self) -> tuple[bool, int, str, int]:
        """Misses come first, and among them the longest."""
        return self.kind != "miss", -self.frames, self.drive, self.first_frame


@dataclass
class Changes(Additive):
    count: int
    leading: Leading[Change]


@dataclass
class ComparisonSums(Additive):
    """Of one sensor against the baseline, over the frames that both covered."""

    frames: int
    dangerous: int
    kinds: dict[str, PairedSums]
    worse: Changes
    better: Changes


def sum_comparisons(
    drive: DriveVerdicts, frame: np.ndarray, baseline: str | None, burst_gap: float
) -> dict[str, ComparisonSums]:
    """For each sensor but the baseline. `frame` holds the frames' numbers, and `burst_gap` is in seconds."""
    if baseline is None:
        return {}
    return {name: _compare(drive, frame, name, baseline, burst_gap) for name in drive.sensors if name != baseline}


def _compare(drive: DriveVerdicts, frame: np.ndarray, name: str, baseline: str, burst_gap: float) -> ComparisonSums:
    timeline = Timeline(drive.time, drive.duration, burst_gap)
    new = drive.sensors[name]
    old = drive.sensors[baseline]
    common = new.covered & old.covered
    kinds = {}
    worse: list[Change] = []
    better: list[Change] = []
    for kind, error in _KINDS.items():
        weight = (new.wrong(error).astype(int) - old.wrong(error)) * common
        possible = (new.possible(error) | old.possible(error)) & common
        kinds[kind] = sum_paired(weight, possible, drive.time, timeline)
        worse += _changes(drive.drive, kind, np.flatnonzero(weight > 0), frame, timeline)
        better += _changes(drive.drive, kind, np.flatnonzero(weight < 0), frame, timeline)
    return ComparisonSums(
        frames=int(common.sum()),
        dangerous=int((common & new.possible(Error.MISS) & old.possible(Error.MISS)).sum()),
        kinds=kinds,
        worse=Changes(len(worse), Leading(_EPISODES_LISTED, worse)),
        better=Changes(len(better), Leading(_EPISODES_LISTED, better)),
    )


def sum_paired(weight: np.ndarray, possible: np.ndarray, time: np.ndarray, timeline: Timeline) -> PairedSums:
    rows = np.flatnonzero(weight)
    begins = timeline.begins(rows)
    since_start = time[rows] - time[rows[begins]][np.cumsum(begins) - 1]
    begins[1:] |= np.diff(since_start // _LONGEST_BURST) != 0
    bursts = np.bincount(np.cumsum(begins) - 1, weight[rows])
    return PairedSums(
        net=timeline.count(weight, possible),
        worse=int((weight > 0).sum()),
        bursts=len(bursts),
        squares=float((bursts**2).sum()),
        fourth_powers=float((bursts**4).sum()),
    )


def _changes(drive: str, kind: str, rows: np.ndarray, frame: np.ndarray, timeline: Timeline) -> Iterator[Change]:
    for burst in np.split(frame[rows], np.flatnonzero(timeline.begins(rows)))[1:]:
        yield Change(drive, kind, int(burst[0]), int(burst[-1]), len(burst))


def summarise_comparisons(
    sums: Mapping[str, ComparisonSums], baseline: str, unseen_frames: float, in_doubt: bool
) -> dict[str, ComparisonSummary]:
    """The risk of a false alarm is shared among the sensors and the two kinds of error."""
    risk = (1 - CONFIDENCE) / (len(_KINDS) * len(sums))
    summaries: dict[str, ComparisonSummary] = {}
    for name, own in sums.items():
        miss, ghost = (_difference(own.kinds[kind], own.frames, unseen_frames, risk) for kind in _KINDS)
        if any((found["lower"] or 0) > 0 for found in (miss, ghost)):
            verdict = NOT_MET
        else:
            verdict = MET if own.dangerous and not in_doubt else NOT_ENOUGH_DATA
        summaries[name] = {
            "baseline": baseline,
            "verdict": verdict,
            "frames": own.frames,
            "dangerous_frames": own.dangerous,
            "miss": miss,
            "ghost": ghost,
            "worse": _listed(own.worse),
            "better": _listed(own.better),
        }
    return summaries


def _difference(sums: PairedSums, frames: int, unseen_frames: float, risk: float) -> DifferenceSummary:
    net = int(sums.net.count)
    reach = half_width(sums, unseen_frames, risk)
    return {
        "difference": net / frames if frames else None,
        "lower": max((net - reach) / frames, -1.0) if frames else None,
        "upper": min((net + reach) / frames, 1.0) if frames else None,
        "worse_frames": sums.worse,
        "better_frames": sums.worse - net,
    }


def half_width(sums: PairedSums, unseen_frames: float, risk: float) -> float:
    """In frames. `risk` is the chance that the truth lies beyond one given end of the interval."""
    reach = -math.log(risk) * unseen_burst(sums.bursts, unseen_frames)  # Poisson's bound on bursts that never showed
    if sums.squares:
        effective_bursts = sums.squares**2 / sums.fourth_powers  # Satterthwaite's
        long_burst = math.sqrt(sums.fourth_powers / sums.squares)
        student = stdtrit(effective_bursts, 1 - risk) * math.sqrt(sums.squares)
        reach = math.hypot(student, reach) + _SPARE_BURSTS * long_burst
    if sums.net.drives >= _FEWEST_DRIVES:
        between = stdtrit(sums.net.drives - 1, 1 - risk) * math.sqrt(sums.net.between_drives)
        reach = min(max(reach, between), _MOST_WIDENING * reach)
    return float(reach)


def _listed(changes: Changes) -> ChangesSummary:
    episodes = [
        ChangedEpisode(
            drive=one.drive, kind=one.kind, first_frame=one.first_frame, last_frame=one.last_frame, frames=one.frames
        )
        for one in changes.leading.items
    ]
    return {"count": changes.count, "episodes": episodes}
