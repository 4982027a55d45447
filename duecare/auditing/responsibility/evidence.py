"""All that is known of a drive once its situations are judged."""

from dataclasses import dataclass

import numpy as np

from duecare.auditing.danger.search import Dangers


@dataclass(frozen=True)
class Evidence:
    drive: str
    ids: np.ndarray  # per road user
    kinds: np.ndarray
    time: np.ndarray  # per sample, as the recording counts it
    dangers: Dangers
    rectangles: np.ndarray
    situations: np.ndarray
    boxes: np.ndarray
    in_doubt: bool

    def names(self, samples: np.ndarray) -> list[str]:
        return [f"{self.kinds[user] or 'road user'} {self.ids[user]}" for user in self.dangers.samples.track[samples]]


def duties(duty: np.ndarray) -> np.ndarray:
    """Each DUTY in words."""
    owed = np.select([duty["brake"] > 0, duty["leads"]], ["brake", "not brake too hard"], "")
    sideways = np.where(duty["side"] != 0, np.where(owed == "", "stop drifting", " and stop drifting"), "")
    return np.char.add(owed, sideways)
