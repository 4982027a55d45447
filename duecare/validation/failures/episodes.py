"""Episodes: runs of misses, or of ghosts, in any sensor.

An episode is a run of misses, or of ghosts, wrong responses included, in any subsystem, with pauses of at most
`validation.burst_gap`. Its `severity` is that of its gravest run of missed frames: the `depth` in metres, times the
`seconds` counted in response times. That is doubled if the object was not seen, and multiplied by 20 if the vote
missed it, since the car acts on the vote. It is 0 if our tracker is at fault throughout. Ghosts follow the misses,
ranked by the frames in which the vote was wrong.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np

from duecare.validation.failures.severity import MissedRun
from duecare.validation.judging.critical_frames import Columns, is_missing
from duecare.validation.judging.grading import VOTE
from duecare.validation.statistics.errors import Error


@dataclass(frozen=True)
class ErrorEpisode:
    drive: str
    error: str  # miss or ghost, each with its kind of wrong response
    first_frame: int
    last_frame: int
    frame: int  # the one to draw
    vote_frames: int
    tracker_frames: int
    causes: dict[str, dict[str, int]]  # frames, by sensor and cause
    # Of its gravest run of missed frames; for ghosts, 0 or None.
    severity: float
    sensor: str | None  # None too if it is the vote's
    depth: float | None
    seconds: float | None
    lasting: bool | None
    grade: str | None
    # Errors for which our tracker is at fault say nothing about a sensor, and are in neither of these.
    telling_vote_frames: int
    telling_errors: int

    @property
    def rank(self) -> tuple[float | str, ...]:
        """By severity. Ghosts follow, by the frames in which the vote was wrong, and then by their errors."""
        return -self.severity, -self.telling_vote_frames, -self.telling_errors, self.drive, self.error, self.first_frame

    def summary(self) -> dict[str, object]:
        return {name: value for name, value in asdict(self).items() if not name.startswith("telling_")}


def find_episodes(rows: Columns, runs: Sequence[MissedRun], pause: float) -> list[ErrorEpisode]:
    """From one drive's critical rows. Errors at most `pause` seconds apart are one episode."""
    missing = is_missing(rows)
    episodes = []
    for error, chosen in ((Error.MISS, np.flatnonzero(missing)), (Error.GHOST, np.flatnonzero(~missing))):
        breaks = np.flatnonzero(np.diff(rows["time"][chosen]) > pause) + 1
        episodes += [
            _episode(rows, own, error.value, runs if error == Error.MISS else ())
            for own in np.split(chosen, breaks)
            if len(own)
        ]
    return episodes


def _episode(rows: Columns, own: np.ndarray, error: str, runs: Sequence[MissedRun]) -> ErrorEpisode:
    frames, at, erring = np.unique(rows["frame"][own], return_inverse=True, return_counts=True)
    our_rows = rows["tracker_at_fault"][own]
    ours = np.bincount(at, our_rows) > 0
    voted = np.bincount(at, rows["vote_wrong"][own]) > 0
    telling = erring if ours.all() else erring * ~ours
    peak = frames[telling == telling.max()]
    causes: dict[str, dict[str, int]] = {}
    for (sensor, cause), count in Counter(zip(rows["sensor"][own], rows["cause"][own], strict=True)).most_common():
        causes.setdefault(sensor, {})[cause] = count
    inside = [run for run in runs if frames[0] <= run.first_frame <= frames[-1]]
    gravest = max(inside, key=lambda run: (run.severity, run.depth), default=None)
    if gravest:
        peak = frames[np.searchsorted(frames, gravest.first_frame) :][: gravest.frames]
    return ErrorEpisode(
        drive=rows["drive"][own[0]],
        error=error,
        first_frame=int(frames[0]),
        last_frame=int(frames[-1]),
        frame=int(peak[len(peak) // 2]),
        vote_frames=int(voted.sum()),
        tracker_frames=int(ours.sum()),
        causes=dict(sorted(causes.items())),
        severity=gravest.severity if gravest else 0.0,
        sensor=gravest.sensor if gravest and gravest.sensor != VOTE else None,
        depth=gravest.depth if gravest else None,
        seconds=gravest.seconds if gravest else None,
        lasting=gravest.lasting if gravest else None,
        grade=gravest.cause if gravest else None,
        telling_vote_frames=int((voted & ~ours).sum()),
        telling_errors=int((~our_rows).sum()),
    )
