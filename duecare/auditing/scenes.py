"""Parts of a drive, kept to be played back."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from duecare.auditing.danger.situations import NEVER, Participant, Situation
from duecare.auditing.responsibility.evidence import Evidence, duties
from duecare.core.jit.records import Array
from duecare.road.lane_map import LaneMap
from duecare.road.rectangles import Rectangle
from duecare.rss.responsibility import BREACHES, Breach
from duecare.rss.situation import Body

_LEAD_IN, _LEAD_OUT, _LONGEST = 3.0, 2.0, 20.0  # seconds
_MOST_MOMENTS = 250
_NEAR = 120.0  # metres from the first party, within which bystanders are kept


class Conduct(NamedTuple):
    """Of one party to a dangerous situation."""

    duty: str
    brake: float  # m/s² that it owed
    due: float | None  # when its response time was over
    breach: str
    breach_time: float | None


class Bystanders(NamedTuple):
    """A row for each at each moment."""

    moment: np.ndarray
    stretch: np.ndarray
    rectangles: Array[Rectangle]
    in_danger: np.ndarray


@dataclass(frozen=True)
class Scene:
    """Arrays of shape (parties, n) have a row for each party. There are two, or one if nobody was in danger."""

    drive: str
    names: list[str]
    time: np.ndarray
    bodies: Array[Body]
    rectangles: Array[Rectangle]
    bystanders: Bystanders
    danger: tuple[float, float] | None  # when it began and ended
    at_junction: bool
    conduct: list[Conduct]
    lane_map: LaneMap | None = None  # added to those that are kept, so that no worker has to send a map back

    @property
    def interest(self) -> tuple[bool, bool, float]:
        """An improper response, then any danger, then how long it lasted."""
        lasted = self.danger[1] - self.danger[0] if self.danger else 0.0
        return any(one.breach for one in self.conduct), self.danger is not None, lasted


def collision_scene(impact: np.ndarray, situation: Situation | None, evidence: Evidence) -> Scene:
    """The run-up to the pair of samples `impact`."""
    end = evidence.time[impact[0]]
    began = end if situation is None else evidence.time[situation["parties"]["first"][0]]
    return _scene(impact, max(began - _LEAD_IN, end - _LONGEST), end, situation, evidence)


def telling_scene(evidence: Evidence) -> Scene:
    """The situation of the greatest `interest` or, if there is none, the start of the longest track."""
    situations = evidence.situations
    time = evidence.time
    if not len(situations):
        stretch = evidence.dangers.samples.stretch[: len(evidence.rectangles)]
        first = np.searchsorted(stretch, [np.bincount(stretch).argmax()])
        return _scene(first, time[first[0]], time[first[0]] + _LONGEST, None, evidence)
    firsts = situations["parties"]["first"]
    began = time[firsts[:, 0]]
    ended = time[firsts[:, 0] + situations["length"] - 1]
    best = np.lexsort((ended - began, (situations["parties"]["breach"] != Breach.PROPER).any(axis=1)))[-1]
    start = began[best] - _LEAD_IN
    return _scene(firsts[best], start, min(ended[best] + _LEAD_OUT, start + _LONGEST), situations[best], evidence)


def _scene(together: np.ndarray, start: float, end: float, situation: Situation | None, evidence: Evidence) -> Scene:
    """`together` is a sample of each party, at one moment between `start` and `end`."""
    samples = evidence.dangers.samples
    time = evidence.time
    first, last = (np.searchsorted(samples.stretch, samples.stretch[together], side) for side in ("left", "right"))
    shown = together[:, None] + np.arange((first - together).max(), (last - together).min())
    shown = shown[:, (time[shown[0]] >= start) & (time[shown[0]] <= end)]
    shown = shown[:, ::-1][:, :: -(-shown.shape[1] // _MOST_MOMENTS)][:, ::-1]  # the last is kept
    danger = None
    conduct = []
    if situation is not None:
        began = situation["parties"]["first"][0]
        danger = time[began], time[began + situation["length"] - 1]
        conduct = [_conduct(party, time) for party in situation["parties"]]
    return Scene(
        evidence.drive,
        evidence.names(together),
        time[shown[0]],
        evidence.dangers.motion.bodies[shown],
        evidence.rectangles[samples.real[shown]],
        _bystanders(shown, evidence),
        danger,
        situation is not None and bool(situation["at_junction"]),
        conduct,
    )


def _conduct(party: Participant, time: np.ndarray) -> Conduct:
    due = None if party["due"] == NEVER else time[party["first"] + party["due"]]
    breach_time = None if party["breach"] == Breach.PROPER else time[party["first"] + party["breach_from"]]
    breach = "" if breach_time is None else BREACHES[party["breach"]]
    return Conduct(str(duties(party["duty"])), party["duty"]["brake"], due, breach, breach_time)


def _bystanders(shown: np.ndarray, evidence: Evidence) -> Bystanders:
    samples = evidence.dangers.samples
    rectangles = evidence.rectangles
    frames = samples.frame[shown[0]]
    rows = np.flatnonzero(np.isin(samples.frame[: len(rectangles)], frames))
    beside = samples.real[shown[0, np.searchsorted(frames, samples.frame[rows])]]
    apart = np.hypot(*(rectangles[name][rows] - rectangles[name][beside] for name in "xy"))
    rows = rows[(apart < _NEAR) & ~np.isin(samples.track[rows], samples.track[shown[:, 0]])]
    in_danger = np.isin(rows, samples.real[evidence.dangers.pairs])
    return Bystanders(np.searchsorted(frames, samples.frame[rows]), samples.stretch[rows], rectangles[rows], in_danger)
