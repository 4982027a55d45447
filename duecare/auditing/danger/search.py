"""The dangerous pairs of samples in a drive, and how to find them on a road that needs no map."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from duecare.auditing.danger.pairs import dangerous_pairs, next_in_lane, pairs_across_routes, sweep_order
from duecare.auditing.danger.unjudged import stopping_discs
from duecare.auditing.driving_style import Following
from duecare.auditing.sensitivity import rows_in_danger, variants
from duecare.auditing.settings import AuditSettings
from duecare.auditing.tracks.bodies import Motion, measure_noise, to_bodies
from duecare.auditing.tracks.pairing import Pairing
from duecare.auditing.tracks.routes import Junction
from duecare.auditing.tracks.samples import Samples
from duecare.auditing.tracks.stretches import Placement
from duecare.core.jit.records import Array
from duecare.datasets.recordings.recording import LANE_COLUMNS
from duecare.road.rectangles import Rectangle
from duecare.rss.situation import Body


@dataclass(frozen=True)
class Tracks:
    """A drive before any rule is applied. The arrays are per sample, but for the last two, which hold pairs of them."""

    samples: Samples
    pairing: Pairing
    role: np.ndarray
    on_foot: np.ndarray
    rectangles: Array[Rectangle]
    touching: np.ndarray
    impacts: np.ndarray

    @property
    def weight(self) -> np.ndarray:
        """How many of the table's rows each sample stands for."""
        return np.bincount(self.samples.of_row, minlength=len(self.role))


@dataclass(frozen=True)
class Dangers:
    """With a map, the drive's own samples are followed by copies of some, as seen in the lanes of others."""

    samples: Samples
    motion: Motion
    pairs: np.ndarray  # each once, the lower road user first
    rows_by_variant: np.ndarray
    following: Following
    unjudged: np.ndarray  # pairs of samples that no rule shows to be safe or in danger
    placement: Placement | None = None
    junctions: np.ndarray = field(default_factory=lambda: Junction.zeros(0))
    junction_of: dict[tuple[int, int], int] = field(default_factory=dict)  # by the first pair of a situation
    mirrored: np.ndarray = field(default_factory=lambda: np.zeros(0, bool))  # per copy: left and right are swapped


def dangers_without_map(rows: pd.DataFrame, tracks: Tracks, settings: AuditSettings) -> Dangers:
    samples = tracks.samples
    on_lanes = "s" in samples.columns
    values = (rows[name].to_numpy() for name in ("time", *(LANE_COLUMNS if on_lanes else ("x", "y", "vx", "vy"))))
    noise, exact = measure_noise(samples.track[samples.of_row], *values, may_be_exact=on_lanes)
    motion = to_bodies(samples, tracks.role, noise, exact, tracks.impacts.ravel(), settings)
    order = sweep_order(motion.bodies, samples.frame)
    route = motion.bodies["route"]
    swept = motion.bodies[order]
    frame = samples.frame[order]

    def in_danger(bodies: Array[Body]) -> np.ndarray:
        found = order[dangerous_pairs(bodies, frame)]
        return found[tracks.pairing.counts(found)]

    pairs = np.sort(in_danger(swept), axis=1)
    if len(touching := tracks.touching):  # whatever noise has made of their speeds, bodies that touch are in danger
        on_one_route = route[touching[:, 0]] == route[touching[:, 1]]
        touching = touching[on_one_route]
        pairs = np.unique(np.concatenate([pairs, touching]), axis=0)
    following = Following(len(order))
    for direction in (1, -1):
        neighbours = order[next_in_lane(swept, frame, direction)]
        neighbours = neighbours[tracks.pairing.counts(neighbours)]
        following.note(motion.bodies[neighbours], neighbours)
    by_variant = [rows_in_danger(in_danger(varied), tracks.weight) for varied in variants(swept, settings)]
    return Dangers(samples, motion, pairs, np.array(by_variant, int), following, _on_different_routes(tracks, motion))


def _on_different_routes(tracks: Tracks, motion: Motion) -> np.ndarray:
    """The pairs of samples that are within each other's reach. Without a map, nothing says where two routes meet."""
    route = np.ascontiguousarray(motion.bodies["route"])
    if route.min() == route.max():
        return np.zeros((0, 2), int)
    discs = stopping_discs(tracks.samples, motion.bodies)
    pairs = pairs_across_routes(discs.centre.real, discs.radius, route, tracks.samples.frame)
    return pairs[discs.meet(pairs) & tracks.pairing.counts(pairs)]
