"""Sets each sensor's detections against the truth of one drive."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from duecare.core.jit.kernel import opaque
from duecare.validation.judging.danger import Danger
from duecare.validation.judging.latest_report import in_view, is_judged, objects_seen
from duecare.validation.judging.matching import Matcher
from duecare.validation.judging.motion import fill_velocities
from duecare.validation.judging.onsets import onsets, said, vote_onsets
from duecare.validation.judging.placing import Objects, PlacedDrive, PlacedObject, take
from duecare.validation.settings import ValidationSettings
from duecare.validation.statistics.errors import DriveVerdicts, Verdicts


@dataclass(frozen=True)
class View:
    """One sensor on one drive, at one score threshold."""

    seen: Objects
    partner: np.ndarray  # per detection, the row of its true object or -1
    judged: np.ndarray  # per detection
    expected: np.ndarray  # per true object, whether the sensor answers for it
    near: np.ndarray  # the rows of the judged detections that some margin would make dangerous
    onset: np.ndarray  # see onsets.py
    verdicts: Verdicts


@dataclass(frozen=True)
class Pairs:
    """One row per judged object: each detection, and then each true object that was missed.

    The side that a row lacks is blank: NaN, no text and not dangerous.
    """

    real: Objects
    seen: Objects
    step: np.ndarray
    missed: np.ndarray
    false: np.ndarray

    @cached_property
    def matched(self) -> np.ndarray:
        return ~(self.missed | self.false)


class Judge:
    """One drive's truth, assessed by RSS, to set views against. The truth must have its velocities."""

    def __init__(self, drive: PlacedDrive, settings: ValidationSettings) -> None:
        self.drive = drive
        self.truth = drive.truth
        self.frames = len(drive.frame)
        self.duration = float(f"{np.median(np.diff(drive.path.time)):.7g}") if self.frames > 1 else np.nan  # of a frame
        self.danger = Danger(drive.path, settings.roles)
        self.danger.assess(self.truth)
        self.true_verdicts = self._said_by(self.truth, self.truth["in_scope"])
        self.matcher = Matcher(drive.truth, drive.path, settings)
        self._in_view = {name: in_view(drive, name, self.truth) for name in drive.sensors}

    def view(self, sensor: str, threshold: float | None, hindsight: bool = False) -> View:
        seen = objects_seen(self.drive, sensor, threshold, hindsight)
        self.danger.assess(seen)
        covered = self.drive.coverage[sensor]
        expected = self.truth["in_scope"] & self._in_view[sensor] & covered[self.truth["step"]]
        partner = self.matcher.match(seen)
        judged = is_judged(self.drive, sensor, seen, partner, expected)
        near = np.flatnonzero(judged & (seen["says"] > 0))
        onset = onsets(take(seen, near), self.frames)
        truth = self._said_by(self.truth, self.truth["in_scope"] & self._in_view[sensor])
        return View(seen, partner, judged, expected, near, onset, Verdicts(truth, said(onset), covered))

    def views(self, thresholds: Mapping[str, float | None]) -> dict[str, View]:
        return {name: self.view(name, threshold) for name, threshold in thresholds.items()}

    def voters(self, views: Mapping[str, View], rows: np.ndarray) -> np.ndarray:
        """(rows, sensors): who can see each of these true objects."""
        return np.column_stack([self._in_view[name][rows] for name in views])

    def vote_onset(self, views: Mapping[str, View]) -> np.ndarray:
        """A sensor is asked only about what lies in its field of view."""
        objects = [take(view.seen, view.near) for view in views.values()]
        voters = []
        for own, (view, seen) in enumerate(zip(views.values(), objects, strict=True)):
            can_see = np.column_stack([in_view(self.drive, name, seen) for name in views])
            partner = view.partner[view.near]
            can_see[partner >= 0] = self.voters(views, partner[partner >= 0])
            can_see[:, own] = True
            voters.append(can_see)
        return vote_onsets(objects, voters, [view.onset for view in views.values()])

    def verdicts(self, views: Mapping[str, View]) -> DriveVerdicts:
        """The vote is judged on the frames that every sensor covered."""
        time = self.drive.path.time
        covered = np.all([view.verdicts.covered for view in views.values()], axis=0)
        vote = Verdicts(self.true_verdicts, said(self.vote_onset(views)), covered)
        return DriveVerdicts(
            self.drive.name, time, self.duration, {name: v.verdicts for name, v in views.items()}, vote
        )

    def pairs(self, view: View) -> Pairs:
        partner = view.partner[view.judged]
        unmatched = view.expected.copy()
        unmatched[partner[partner >= 0]] = False
        real_rows = np.concatenate([partner, np.flatnonzero(unmatched)])
        seen_rows = np.concatenate([np.flatnonzero(view.judged), np.full(unmatched.sum(), -1)])
        real = rows_or_blank(self.truth, real_rows)
        seen = rows_or_blank(view.seen, seen_rows)
        false = real_rows < 0
        return Pairs(real, seen, np.where(false, seen["step"], real["step"]), seen_rows < 0, false)

    def control(self) -> Verdicts:
        """What our tracker makes of the true positions, as if a faultless sensor had reported them."""
        positions = take(self.truth, np.arange(len(self.truth)))
        positions["given_velocity"] = np.nan
        fill_velocities(positions, self.drive.path, hindsight=False)
        self.danger.assess(positions)
        return Verdicts(self.true_verdicts, self._said_by(positions, positions["in_scope"]), np.ones(self.frames, bool))

    def _said_by(self, objects: Objects, counted: np.ndarray) -> np.ndarray:
        return said(onsets(take(objects, counted & objects["dangerous"]), self.frames))


_BLANK = PlacedObject.zeros(1)
for _name in PlacedObject.dtype.names or ():
    if PlacedObject.dtype[_name].kind in "fc":
        _BLANK[_name] = np.nan


def rows_or_blank(objects: Objects, rows: np.ndarray) -> Objects:
    """Row -1 is blank."""
    found = take(objects if len(objects) else _BLANK, rows)
    opaque(found)[rows < 0] = opaque(_BLANK)[0]
    return found
