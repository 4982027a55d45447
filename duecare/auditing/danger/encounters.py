"""Which road users come near one another, and in whose lane each such pair is seen."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from duecare.auditing.danger.search import Tracks
from duecare.auditing.tracks.stretches import Placement
from duecare.core.jit.records import Array
from duecare.road.rectangles import Rectangle


class Encounter(NamedTuple):
    """The samples of two road users at the moments that they share. The guest is seen in the host's lane."""

    host: np.ndarray
    guest: np.ndarray


def find_encounters(tracks: Tracks, placement: Placement, reach: np.ndarray) -> list[list[Encounter]]:
    """The encounters of each host.

    `reach` is, per sample, the most metres from its centre that its body and its share of a safe distance take.
    """
    samples = tracks.samples
    rectangles = tracks.rectangles
    firsts = np.flatnonzero(np.diff(samples.stretch, prepend=-1))
    begin = samples.frame[firsts]
    end = samples.frame[firsts] + np.diff(firsts, append=len(reach))
    place = rectangles["x"] + 1j * rectangles["y"]
    radius = np.hypot(rectangles["length"], rectangles["width"]) / 2
    by_host = defaultdict(list)
    for one, first in enumerate(firsts):
        meets = (begin < end[one]) & (end > begin[one]) & ~(tracks.on_foot[firsts] & tracks.on_foot[first])
        for other in np.flatnonzero(meets & (samples.track[firsts] > samples.track[first])):
            frames = np.arange(max(begin[one], begin[other]), min(end[one], end[other]))
            a = first + frames - begin[one]
            b = firsts[other] + frames - begin[other]
            apart = np.abs(place[a] - place[b])
            if (apart > reach[a] + reach[b]).all():
                continue
            nearest = int(np.argmin(np.maximum(apart - radius[a] - radius[b], 0.0)))
            if not tracks.pairing.counts(np.array([[a[nearest], b[nearest]]]))[0]:
                continue
            ways = (Encounter(a, b), Encounter(b, a))
            chosen = max(ways, key=lambda way: _claim_to_host(way, nearest, rectangles, placement))
            by_host[samples.stretch[chosen.host[0]]].append(chosen)
    return list(by_host.values())


def _claim_to_host(
    encounter: Encounter, nearest: int, rectangles: Array[Rectangle], placement: Placement
) -> tuple[bool, bool, bool, float]:
    """One who is on the map; then the one behind, whose way leads to the other; then the one who turns less."""
    me = rectangles[encounter.host[nearest]]
    other = rectangles[encounter.guest[nearest]]
    ahead = (other["x"] - me["x"]) * np.cos(me["heading"]) + (other["y"] - me["y"]) * np.sin(me["heading"]) > 0
    first, last = rectangles["heading"][encounter.host[[0, -1]]]
    on_route = placement.on_route[encounter.host]
    return bool(on_route[nearest]), bool(on_route.any()), bool(ahead), float(np.cos(last - first))
