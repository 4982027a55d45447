"""Which two tracks can endanger each other at all."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from duecare.auditing.tracks.samples import Samples
from duecare.datasets.kinds import traits
from duecare.datasets.recordings.road_users import DOUBLE, parts_of_road_users

_CLEARANCE = 3.0  # metres of height between two who are on different roads
_STEEPEST = 0.3  # the slope of one road


@dataclass(frozen=True)
class Pairing:
    """The arrays are per track. Pairs are of samples, with shape (n, 2)."""

    samples: Samples
    user: np.ndarray  # the track that stands for its road user
    cause: np.ndarray  # why that is another track, or empty
    on_foot: np.ndarray
    fixed: np.ndarray  # a cone or a sign, which has no duties
    obstacle: np.ndarray

    def can_collide(self, pairs: np.ndarray) -> np.ndarray:
        """It takes a vehicle, and something to drive into."""
        tracks = self.samples.track[pairs]
        return ~(self.on_foot | self.fixed)[tracks].all(axis=1) & self.obstacle[tracks].all(axis=1)

    def on_two_levels(self, pairs: np.ndarray) -> np.ndarray:
        if "elevation" not in self.samples.columns:
            return np.zeros(len(pairs), bool)
        x, y, height = (np.diff(self.samples[name][pairs])[:, 0] for name in ("x", "y", "elevation"))
        return np.abs(height) > np.maximum(_CLEARANCE, _STEEPEST * np.hypot(x, y))

    def counts(self, pairs: np.ndarray) -> np.ndarray:
        """Per pair, whether it is of two road users who can meet."""
        users = self.user[self.samples.track[pairs]]
        return (users[:, 0] != users[:, 1]) & self.can_collide(pairs) & ~self.on_two_levels(pairs)


def pair_up(samples: Samples, kinds: np.ndarray, joins: bool, simulated: bool) -> Pairing:
    """`kinds` is per track. Unless it `joins`, each track is a road user. A simulator tracks nobody twice."""
    user = np.arange(len(kinds))
    cause = np.full(len(kinds), "", object)
    if joins:
        columns = {name: samples[name] for name in ("time", "x", "y", "heading", "length", "width")}
        table = pd.DataFrame(columns | {"id": samples.track, "kind": kinds[samples.track]}, copy=False)
        for track, part in parts_of_road_users(table).items():
            if not (simulated and part.cause == DOUBLE):
                user[int(track)] = int(part.of)
                cause[int(track)] = part.cause
    known = traits(list(kinds))
    return Pairing(samples, user, cause, known["on_foot"], known["fixed"], known["obstacle"])
