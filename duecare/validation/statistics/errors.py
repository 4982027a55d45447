"""What a view of one frame can say, and the ways in which that can be wrong."""

from dataclasses import dataclass
from enum import IntEnum, StrEnum

import numpy as np


class Says(IntEnum):
    """The bits of a verdict: that the frame is dangerous, and the directions in which that limits the ego."""

    DANGER = 1
    AHEAD = 2
    LEFT = 4
    RIGHT = 8


ALL_SAID = np.uint8(sum(Says))
_DANGER = np.uint8(Says.DANGER)
_RESPONSES = ALL_SAID & ~_DANGER


class Error(StrEnum):
    """Each is a key of the summary."""

    MISS = "miss"  # the paper's: dangerous in truth, and safe in the view
    GHOST = "ghost"
    EITHER = "either"
    MISSED_RESPONSE = "missed_response"  # the truth limits the ego in a direction where the view does not
    NEEDLESS_RESPONSE = "needless_response"
    ANY_MISS = "any_miss"  # a miss or a missed response. Targets are set on these last three
    ANY_GHOST = "any_ghost"
    ANY_ERROR = "any_error"


PAPER_KINDS = (Error.MISS, Error.GHOST)
TARGET_KINDS = (Error.ANY_MISS, Error.ANY_GHOST)
_BITS = {  # that count when overlooked, and when imagined
    Error.MISS: (_DANGER, 0),
    Error.GHOST: (0, _DANGER),
    Error.EITHER: (_DANGER, _DANGER),
    Error.MISSED_RESPONSE: (_RESPONSES, 0),
    Error.NEEDLESS_RESPONSE: (0, _RESPONSES),
    Error.ANY_MISS: (ALL_SAID, 0),
    Error.ANY_GHOST: (0, ALL_SAID),
    Error.ANY_ERROR: (ALL_SAID, ALL_SAID),
}


@dataclass(frozen=True)
class Verdicts:
    """Of one sensor or of the vote, per frame of a drive. `truth` and `said` hold the bits of `Says`."""

    truth: np.ndarray  # within the sensor's field of view
    said: np.ndarray
    covered: np.ndarray

    @property
    def overlooked(self) -> np.ndarray:
        return (self.truth & ~self.said) * self.covered

    @property
    def imagined(self) -> np.ndarray:
        return (self.said & ~self.truth) * self.covered

    def wrong(self, error: Error) -> np.ndarray:
        """A mask of the frames."""
        overlooked, imagined = _BITS[error]
        return ((self.overlooked & overlooked) | (self.imagined & imagined)) > 0

    def possible(self, error: Error) -> np.ndarray:
        """A mask of the frames whose truth leaves room for that error."""
        overlooked, imagined = _BITS[error]
        return ((self.truth & overlooked) | (~self.truth & imagined)) > 0


@dataclass(frozen=True)
class DriveVerdicts:
    """Times are in seconds. A drive of one frame has a `duration` of NaN."""

    drive: str
    time: np.ndarray
    duration: float  # of a frame
    sensors: dict[str, Verdicts]
    vote: Verdicts

    @property
    def rank(self) -> tuple[float, str]:
        """The drive on which the vote errs most comes first."""
        return -int(self.vote.wrong(Error.ANY_ERROR).sum()), self.drive


def in_words(bits: int) -> str:
    """The directions among them, such as `ahead+left`."""
    return "+".join(says.name.lower() for says in Says if bits & says and says != Says.DANGER)
