"""Sets a sensor's detections against the truth of one drive."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from duecare.core.jit.kernel import opaque
from duecare.validation.judging.danger import Danger
from duecare.validation.judging.matching import Matcher
from duecare.validation.judging.motion import fill_velocities
from duecare.validation.judging.placing import PlacedDrive, PlacedObject, take
from duecare.validation.settings import ValidationSettings


@dataclass(frozen=True)
class Pairs:
    """One row per judged object: each detection, and then each true object that was missed.

    The side that a row lacks is blank: NaN, no text and not dangerous.
    """

    real: np.ndarray
    seen: np.ndarray
    step: np.ndarray
    missed: np.ndarray
    false: np.ndarray

    @cached_property
    def matched(self) -> np.ndarray:
        return ~(self.missed | self.false)


class Judge:
    def __init__(self, drive: PlacedDrive, settings: ValidationSettings) -> None:
        self.drive = drive
        self.truth = drive.truth
        self.danger = Danger(drive.path, settings.roles)
        self._matcher = Matcher(drive.truth, drive.path, settings)
        fill_velocities(self.truth, drive.path, hindsight=True)
        self.truth["dangerous"] = self.danger.of(self.truth)
        self.dangerous = self.frames_with(self.truth["step"][self.truth["dangerous"] & self.truth["in_scope"]])

    def frames_with(self, steps: np.ndarray) -> np.ndarray:
        return np.bincount(steps, minlength=len(self.drive.frame)) > 0

    def detections(self, sensor: str, threshold: float | None) -> np.ndarray:
        seen = self.drive.sensors[sensor]
        return take(seen, ~(seen["score"] < (-np.inf if threshold is None else threshold)))

    def verdicts(self, seen: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Per frame, whether these detections say danger. Per detection, its true object or -1, and whether it is
        judged. Their velocities and danger are filled in."""
        fill_velocities(seen, self.drive.path, hindsight=False)
        partner, judged = self._matcher.match(seen)
        seen["dangerous"] = dangerous = self.danger.of(seen)
        return self.frames_with(seen["step"][dangerous & judged]), partner, judged

    def pairs(self, sensor: str, threshold: float | None) -> Pairs:
        seen = self.detections(sensor, threshold)
        _, partner, judged = self.verdicts(seen)
        partner = partner[judged]
        unmatched = self.truth["in_scope"] & self.drive.coverage[sensor][self.truth["step"]]
        unmatched[partner[partner >= 0]] = False
        real_rows = np.concatenate([partner, np.flatnonzero(unmatched)])
        seen_rows = np.concatenate([np.flatnonzero(judged), np.full(unmatched.sum(), -1)])
        real = _rows(self.truth, real_rows)
        seen = _rows(seen, seen_rows)
        false = real_rows < 0
        return Pairs(real, seen, np.where(false, seen["step"], real["step"]), seen_rows < 0, false)

    def control(self) -> np.ndarray:
        """Per frame, what our tracker makes of the true positions, as if a faultless sensor had reported them."""
        positions = take(self.truth, np.arange(len(self.truth)))
        positions["given_velocity"] = np.nan
        return self.verdicts(positions)[0]


_BLANK = PlacedObject.zeros(1)
for _name in PlacedObject.dtype.names or ():
    if PlacedObject.dtype[_name].kind in "fc":
        _BLANK[_name] = np.nan


def _rows(objects: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Row -1 is blank."""
    found = take(objects if len(objects) else _BLANK, rows)
    opaque(found)[rows < 0] = opaque(_BLANK)[0]
    return found
