"""The audit of one drive. It needs nothing from any other."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from duecare.auditing import fit
from duecare.auditing.danger.on_map import dangers_on_map
from duecare.auditing.danger.pairs import touching_pairs
from duecare.auditing.danger.search import Tracks, dangers_without_map
from duecare.auditing.danger.situations import NEVER, Situation, axis_of, find_situations, judge
from duecare.auditing.driving_style import rate_counts
from duecare.auditing.responsibility.collisions import Collision, judge_collision
from duecare.auditing.responsibility.contacts import Contact, find_contacts
from duecare.auditing.responsibility.evidence import Evidence, duties
from duecare.auditing.scenes import Scene, telling_scene
from duecare.auditing.sensitivity import rows_in_danger
from duecare.auditing.settings import AuditSettings
from duecare.auditing.summary import PartRow
from duecare.auditing.tracks.bodies import ROLES
from duecare.auditing.tracks.pairing import Pairing, pair_up
from duecare.auditing.tracks.routes import Routes
from duecare.auditing.tracks.samples import resample
from duecare.core.jit.records import Array
from duecare.datasets.kinds import role_of
from duecare.datasets.recordings.recording import COLUMNS, Recording
from duecare.road.rectangles import Rectangle
from duecare.rss.responsibility import BREACHES, Breach

SITUATION_COLUMNS = (
    *("drive", "threshold_time", "end_time", "axis", "at_junction", "first_seen_in_danger", "collision"),
    *(f"{name}_{party}" for party in "ab" for name in ("id", "duty", "response", "breach", "breach_time")),
)


@dataclass(frozen=True)
class Traces:
    """Where a drive's road users went. The arrays are per sample, but for the last, which holds some samples."""

    rectangles: Array[Rectangle]
    frame: np.ndarray
    stretch: np.ndarray
    in_danger: np.ndarray
    impacts: np.ndarray


@dataclass(frozen=True)
class DriveAudit:
    simulated: bool
    rows: int
    dangerous_rows: int
    dangerous_rows_by_variant: np.ndarray
    off_map_rows: int | None  # None without a map
    unjudged_pairs: int  # of road users
    unjudged_rows: int  # in such a pair, and in no danger
    filled: int  # samples that were interpolated
    users: Counter[tuple[str, str]]  # by kind and role
    noise: np.ndarray  # a TrackError per road user
    rates: np.ndarray  # the counts of driving_style.py
    following: np.ndarray
    situations: dict[str, np.ndarray]  # columns
    collisions: list[Collision]
    noise_contacts: list[dict[str, Any]]
    parts: list[PartRow]
    misfits: set[str]
    traces: Traces | None
    scene: Scene | None  # to play, if there is no collision


def audit_drive(
    name: str,
    recording: Recording,
    drive: str,
    routes: Routes | None,
    settings: AuditSettings,
    traced: bool,
) -> DriveAudit:
    """The first few collisions keep what it takes to draw them, and so does the whole drive if `traced`."""
    rows = recording.read(drive)
    misfits = set()
    if routes and not routes.matcher.names:
        routes = None
        misfits = {"no lanes"}
    if routes and "s" in rows:
        rows = rows[[name for name in rows if name in (*COLUMNS, "automated", "elevation")]]
        misfits = {"own lanes"}
    track, labels = pd.factorize(rows["id"])
    kind, kinds = pd.factorize(rows["kind"])
    role = np.array([role_of(text) for text in kinds])[kind]
    if "automated" in rows:
        role[rows["automated"].to_numpy()] = ROLES.index("automated")
    firsts = np.flatnonzero(np.diff(track, prepend=-1))
    ids = np.asarray(labels, object)
    kinds = np.asarray(kinds, object)[kind[firsts]]

    samples = resample(rows, track, settings.max_gap)
    on_foot = role[samples.source] == ROLES.index("pedestrian")
    rectangles = Rectangle.zeros(len(on_foot))
    for field in Rectangle.dtype.names or ():
        rectangles[field] = samples[field]
    pairing = pair_up(samples, kinds, settings.noise_depth > 0, recording.simulated)
    touching = touching_pairs(rectangles, samples.frame)
    touching = touching[pairing.can_collide(touching)]
    contacts = find_contacts(touching, pairing, rectangles, 0.0 if recording.simulated else settings.noise_depth)
    crashes = [contact for contact in contacts if not contact.cause]
    impacts = np.array([crash.first for crash in crashes], int).reshape(-1, 2)
    touching = touching[pairing.counts(touching)]
    tracks = Tracks(samples, pairing, role[samples.source], on_foot, rectangles, touching, impacts)

    dangers = dangers_on_map(tracks, routes, settings) if routes else dangers_without_map(rows, tracks, settings)
    situations = find_situations(dangers, impacts)
    boxes = judge(situations, dangers)
    _excuse(situations, pairing.fixed[dangers.samples.track])

    on_route = dangers.placement.on_route if dangers.placement else None
    misfits |= fit.misfits(samples, on_foot, dangers.motion.noise, on_route)
    time = np.round(dangers.samples["time"] + samples.origin, 4)
    in_doubt = not misfits.isdisjoint({*fit.ROAD, "speeds", "degrees", "off the map"})
    evidence = Evidence(name, ids, kinds, time, dangers, rectangles, situations, boxes, in_doubt)
    bodies = dangers.motion.bodies[: len(on_foot)]
    in_danger = dangers.samples.real[dangers.pairs]
    driven = ~on_foot if on_route is None else on_route.copy()
    for sample in impacts.ravel():  # what a crash does is not driving
        driven[sample : np.searchsorted(samples.track, samples.track[sample], "right")] = False
    traces = Traces(rectangles, samples.frame, samples.stretch, np.isin(samples.real, in_danger), impacts[:, 0])
    return DriveAudit(
        simulated=recording.simulated,
        rows=len(rows),
        dangerous_rows=rows_in_danger(in_danger, tracks.weight),
        dangerous_rows_by_variant=dangers.rows_by_variant,
        off_map_rows=None if on_route is None else int(tracks.weight[~on_route].sum()),
        unjudged_pairs=len(np.unique(samples.track[dangers.unjudged] @ (len(ids), 1))),
        unjudged_rows=int(tracks.weight[np.setdiff1d(dangers.unjudged, in_danger)].sum()),
        filled=int((~samples.measured).sum()),
        users=Counter((text, ROLES[index]) for text, index in zip(kinds, role[firsts], strict=True)),
        noise=dangers.motion.noise,
        rates=rate_counts(dangers.samples, bodies, driven),
        following=dangers.following.counts(bodies, samples.measured & driven),
        situations=_columns(evidence),
        collisions=[judge_collision(crash, evidence, n < settings.pictures) for n, crash in enumerate(crashes)],
        noise_contacts=[_facts(contact, evidence) for contact in contacts if contact.cause],
        parts=_parts(name, pairing, ids),
        misfits=misfits,
        traces=traces if traced else None,
        scene=telling_scene(evidence) if settings.pictures and not crashes else None,
    )


def _facts(contact: Contact, evidence: Evidence) -> dict[str, Any]:
    ids = list(evidence.ids[evidence.dangers.samples.track[contact.first]])
    time = evidence.time[contact.first[0]]
    return {"drive": evidence.drive, "time": time, "ids": ids, "cause": contact.cause, **contact.evidence}


def _parts(drive: str, pairing: Pairing, ids: np.ndarray) -> list[PartRow]:
    return [
        {"drive": drive, "id": ids[track], "of": ids[pairing.user[track]], "cause": pairing.cause[track]}
        for track in np.flatnonzero(pairing.cause)
    ]


def _excuse(situations: Array[Situation], without_duties: np.ndarray) -> None:
    """`without_duties` flags samples."""
    parties = situations["parties"]
    excused = without_duties[parties["first"]]
    parties["breach"][excused] = Breach.PROPER
    parties["due"][excused] = NEVER
    for owed in ("brake", "leads", "side"):
        parties["duty"][owed][excused] = 0


def _columns(evidence: Evidence) -> dict[str, np.ndarray]:
    """The drive's rows of situations.csv."""
    time = evidence.time
    found = evidence.situations
    found = found[np.argsort(time[found["parties"]["first"][:, 0]], kind="stable")]
    parties = found["parties"]
    first = parties["first"]
    duty = parties["duty"]
    columns = {
        "drive": np.full(len(found), evidence.drive),
        "threshold_time": time[first[:, 0]],
        "end_time": time[first[:, 0] + found["length"] - 1],
        "axis": axis_of(found),
        "at_junction": found["at_junction"],
        "first_seen_in_danger": found["first_seen"],
        "collision": found["collided"],
    }
    improper = parties["breach"] != Breach.PROPER
    response = np.where(improper, "improper", np.where(parties["due"] == NEVER, "not due", "proper"))
    per_party = {
        "id": evidence.ids[evidence.dangers.samples.track[first]],
        "duty": duties(duty),
        "response": response,
        "breach": np.array(BREACHES)[parties["breach"]],
        "breach_time": np.where(improper, time[first + parties["breach_from"]], np.nan),
    }
    for which, letter in enumerate("ab"):
        columns |= {f"{name}_{letter}": values[:, which] for name, values in per_party.items()}
    return {name: _shared_text(values) if values.dtype.kind == "U" else values for name, values in columns.items()}


def _shared_text(texts: np.ndarray) -> np.ndarray:
    """Eight bytes a row, however long the words are."""
    words, which = np.unique(texts, return_inverse=True)
    return words.astype(object)[which]
