"""The dangerous pairs of a drive on a map.

Each pair is seen in the lane of one of the two, the host, wherever they share a road geometry, and each on its own
route while a crossing or a merge lies before both. An unbroken run of danger is one situation, under the rule that
began it. A pair that neither rule covers is listed as unjudged.

Each vehicle is matched to the likeliest path through the lanelets. Its route is the lanelets that it drove, continued
by the straightest way at both ends. The audit thus knows which way a driver went, which the other drivers may not
have.

How each kind of pair is judged:

- On one lane or on parallel ones, in either direction: in the lane coordinates of the one behind.
- Before a place where their routes cross or merge: each on its own route, by the rules for different geometries.
- One in the other's path, short of any such place: in the lane coordinates of the other, since one of them is over its
  line.
- One off the lanes, such as a pedestrian or a parked car: in the lane of the vehicle, if within 15 m of it.
- Any other: not at all.

Whoever does not have green gives way; otherwise the signs decide; where the map says nothing, both give way. Priority
counts only if the other could still stop when the danger began. Past that point the one with priority must brake too,
so a car that runs a red light at speed can share the blame with one that had time to stop for it and did not.

Maps are flat: a bridge looks like a crossing. Pedestrian crossings give no priority.
"""

from dataclasses import replace
from typing import cast

import numpy as np

from duecare.auditing.danger.encounters import Encounter, find_encounters
from duecare.auditing.danger.junctions import dangerous_approaches, find_approaches, in_a_zone, swapped
from duecare.auditing.danger.pairs import dangerous_rows
from duecare.auditing.danger.search import Dangers, Tracks
from duecare.auditing.danger.unjudged import stopping_discs
from duecare.auditing.driving_style import Following
from duecare.auditing.sensitivity import variants
from duecare.auditing.settings import AuditSettings
from duecare.auditing.tracks.bodies import Motion, measure_noise, to_bodies
from duecare.auditing.tracks.routes import Junction, Routes
from duecare.auditing.tracks.stretches import Placement, lane_columns, place_on_routes
from duecare.core.jit.records import Array
from duecare.road.projection import Projected
from duecare.rss.responsibility import TrackError
from duecare.rss.situation import Body

_PARALLEL = 0.05  # radians between two lanes that count as one geometry
_ROUGHLY_PARALLEL = 0.25  # likewise, for one who is in the host's own lane
_BESIDE = 15.0  # metres from the host's lane within which anyone is beside it
_NO_JUNCTION = -1


def dangers_on_map(tracks: Tracks, routes: Routes, settings: AuditSettings) -> Dangers:
    placement = place_on_routes(routes, tracks.samples, tracks.rectangles, tracks.on_foot)
    count = len(tracks.role)
    columns = tracks.samples.columns | lane_columns(placement.boxes) | {"wrong_way": placement.wrong_way}
    samples = replace(tracks.samples, columns=columns)
    measured = (samples[name][samples.measured] for name in ("time", "s", "d", "vs", "vd"))
    noise, _ = measure_noise(samples.track[samples.measured], *measured, may_be_exact=False)
    own = to_bodies(samples, tracks.role, noise, False, tracks.impacts.ravel(), settings)
    discs = stopping_discs(samples, own.bodies)
    reach = discs.radius
    for varied in variants(own.bodies, settings):
        reach = np.maximum(reach, stopping_discs(samples, varied).radius)
    hosts = find_encounters(tracks, placement, reach)

    following = Following(count)
    in_danger = np.zeros((len(list(variants(own.bodies[:0], settings))), count), bool)
    pairs = [np.zeros((0, 2), int)]
    unjudged = [np.zeros((0, 2), int)]
    bodies = [own.bodies]
    mirrored = [np.zeros(0, bool)]
    real = [np.arange(count)]
    stretch = [samples.stretch]
    junction_of = {}
    junctions: list[Junction] = []
    for encounters in hosts:
        view = _View(encounters, replace(tracks, samples=samples), placement, own, noise, settings)
        following.note(view.bodies[view.parallel], view.pairs[view.parallel])
        for marks, varied in zip(in_danger, variants(view.all_bodies, settings), strict=True):
            marks[view.pairs[view.dangerous(varied)[0]]] = True
        dangerous, junction = view.dangerous(view.all_bodies)
        unjudged.append(view.pairs[~dangerous & ~view.covered() & discs.meet(view.pairs)])
        kept = np.isin(view.encounter, view.encounter[dangerous])
        copies = np.cumsum(kept) - 1 + sum(map(len, real))
        runs = _runs(dangerous, view.encounter)
        for rows in np.split(np.flatnonzero(dangerous), np.flatnonzero(np.diff(runs[dangerous])) + 1):
            if not len(rows):
                continue
            at_junction = junction[rows[0]] != _NO_JUNCTION
            flip = view.pairs[rows[0], 0] > view.pairs[rows[0], 1]
            found = view.pairs[rows] if at_junction else np.column_stack([view.pairs[rows, 0], copies[rows]])
            pairs.append(found[:, ::-1] if flip else found)
            if at_junction:
                junction_of[tuple(pairs[-1][0].tolist())] = len(junctions)
                record = view.approaches.junctions[junction[rows[0]]]
                junctions.append(swapped(record) if flip else record)
        if kept.any():
            real.append(view.pairs[kept, 1])
            stretch.append(stretch[-1][-1] + 1 + view.encounter[kept])
            bodies.append(view.bodies[kept, 1])
            mirrored.append(view.mirrored[kept])
    return Dangers(
        samples.take(np.concatenate(real), np.concatenate(stretch)),
        replace(own, bodies=cast("Array[Body]", np.concatenate(bodies, dtype=own.bodies.dtype))),
        np.concatenate(pairs),
        in_danger @ tracks.weight,
        following,
        np.sort(np.concatenate(unjudged), axis=1),
        placement,
        np.array(junctions, Junction.dtype),
        junction_of,
        np.concatenate(mirrored),
    )


class _View:
    """One host's encounters, with a row for each moment of each."""

    def __init__(
        self,
        encounters: list[Encounter],
        tracks: Tracks,
        placement: Placement,
        own: Motion,
        noise: Array[TrackError],
        settings: AuditSettings,
    ) -> None:
        host, guest = np.concatenate(encounters, axis=1)
        self.pairs = np.column_stack([host, guest])
        self.encounter = np.repeat(np.arange(len(encounters)), [len(one.host) for one in encounters])
        segment = placement.segment[host]
        boxes = Projected.zeros(len(host))
        aside, half_lane = np.zeros((2, len(host)))
        for index in np.unique(segment):
            rows = segment == index
            one = placement.segments[index]
            boxes[rows] = one.project(tracks.samples, tracks.rectangles, guest[rows])
            aside[rows] = np.abs(boxes["d"][rows] - one.d_shift) - boxes["half_width"][rows]
            half_lane[rows] = one.route.width / 2
        seen = tracks.samples.take(guest, self.encounter)
        seen.columns.update(lane_columns(boxes))
        # No lateral speed may be read from the small step that a guest takes when the host's lane changes.
        cuts = np.union1d(np.flatnonzero(np.diff(segment)) + 1, np.flatnonzero(np.isin(guest, tracks.impacts)))
        guests = to_bodies(seen, tracks.role[guest], noise, False, cuts, settings).bodies
        # The host, the guest in the host's lane, and the guest on its own route.
        stacked = np.stack([own.bodies[host], guests, own.bodies[guest]], axis=1, dtype=guests.dtype)
        self.all_bodies = cast("Array[Body]", stacked)
        self.bodies = self.all_bodies[:, :2]
        self.approaches = find_approaches(self.pairs, own.bodies, placement)

        between_lanes = boxes["askew"] - placement.boxes["askew"][guest]
        self.mirrored = np.cos(between_lanes) < 0
        angle = np.abs(np.sin(between_lanes))
        host_on, guest_on = placement.on_route[self.pairs].T
        pending = np.bincount(self.approaches.row, minlength=len(host)) > 0
        beside = aside < _BESIDE
        # The rules of junctions take each body to be inside its own lane. One that is over the line is met elsewhere.
        in_path = np.abs(guests["d"] - self.bodies["d"][:, 0]) < self.bodies["half_width"].sum(axis=1)
        strays = in_path & ~in_a_zone(own.bodies[guest], self.approaches)
        in_the_way = host_on & (strays | (~pending & (aside < half_lane)))
        self.parallel = guest_on & ((beside & (angle < _PARALLEL)) | (in_the_way & (angle < _ROUGHLY_PARALLEL)))
        self._shared = self.parallel | in_the_way | (beside & host_on & ~guest_on)
        self._may_share = (self.parallel | in_the_way | ~pending) & (host_on | guest_on)
        self._in_a_lane = host_on | self.parallel
        self._on_own_routes = host_on & guest_on & (own.bodies["direction"][self.pairs] > 0).all(axis=1)
        size = len(tracks.role)
        touching = np.isin(np.sort(self.pairs, axis=1) @ (size, 1), tracks.touching @ (size, 1))
        self._touching = touching & (host_on | guest_on)

    def covered(self) -> np.ndarray:
        """Per row, whether no danger means safety: by the rules between routes, or by those of the host's lane."""
        return self._on_own_routes | (self._in_a_lane & ~dangerous_rows(self.all_bodies))

    def dangerous(self, bodies: Array[Body]) -> tuple[np.ndarray, np.ndarray]:
        """Per row, whether it is, and at which junction if it is not on one geometry. `bodies` is like `all_bodies`."""
        in_lane = dangerous_rows(bodies) & self._may_share
        runs = _runs(in_lane, self.encounter)
        in_lane &= np.isin(runs, runs[in_lane & self._shared])
        at = dangerous_approaches(np.ascontiguousarray(bodies[self.approaches.row, ::2]), self.approaches)
        junction = np.full(len(in_lane), _NO_JUNCTION)
        junction[self.approaches.row[at]] = self.approaches.junction[at]
        junction[in_lane] = _NO_JUNCTION
        return in_lane | (junction != _NO_JUNCTION) | self._touching, junction


def _runs(marked: np.ndarray, encounter: np.ndarray) -> np.ndarray:
    """A number for each row, which the marked rows of one unbroken run have in common."""
    return np.cumsum(~marked) + encounter
