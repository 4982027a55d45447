"""What went wrong, and what the shield did, in the episodes that a run has learnt from."""

from collections.abc import Mapping

import numpy as np

_FIELDS = {"collisions": "collided", "at_fault": "at_fault", "interventions": "interventions"}


class SafetyCounts:
    """Totals over the finished episodes, going on from those in the row `last`. Interventions are in ticks."""

    def __init__(self, last: Mapping[str, float]) -> None:
        self.totals = {name: last.get(name, 0) for name in _FIELDS}

    def add(self, episodes: np.ndarray) -> None:
        """Call it after each round: an episode that has ended stays in its world for just one."""
        ended = episodes["terminated"] | episodes["truncated"]
        for name, field in _FIELDS.items():
            self.totals[name] += int(episodes[field].sum(where=ended != 0))
