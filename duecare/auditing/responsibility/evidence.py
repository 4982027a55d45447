"""All that is known of a drive once its situations are judged."""

from dataclasses import dataclass

import numpy as np

from duecare.auditing.danger.search import Dangers
from duecare.auditing.danger.situations import Situation
from duecare.core.jit.records import Array
from duecare.road.rectangles import Rectangle
from duecare.rss.response import Box


@dataclass(frozen=True)
class Evidence:
    drive: str
    ids: np.ndarray  # per road user
    kinds: np.ndarray
    time: np.ndarray  # per sample, as the recording counts it
    dangers: Dangers
    rectangles: Array[Rectangle]
    situations: Array[Situation]
    boxes: Array[Box]
    in_doubt: bool

    def names(self, samples: np.ndarray) -> list[str]:
        return [f"{self.kinds[user] or 'road user'} {self.ids[user]}" for user in self.dangers.samples.track[samples]]


def duties(duty: np.ndarray) -> np.ndarray:
    """Each Duty in words."""
    owed = np.select([duty["brake"] > 0, duty["leads"]], ["brake", "not brake too hard"], "")
    sideways = np.where(duty["side"] != 0, np.where(owed == "", "stop drifting", " and stop drifting"), "")
    return np.char.add(owed, sideways)
