"""Each collision: who was responsible, who missed a way out, and why."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from duecare.core.kernel import Record
from duecare.rss.responsibility import PROPER
from duecare.validation.audit import reasons
from duecare.validation.audit.bodies import Motion
from duecare.validation.audit.evasion import missed_chance
from duecare.validation.audit.samples import Samples
from duecare.validation.audit.situations import NEVER, axis_of, locate

_APART = 5.0  # seconds without contact after which the same two can collide anew
_LEAD_IN, _LONGEST_SHOWN = 1.0, 12.0  # seconds


@dataclass(frozen=True)
class Evidence:
    """All that is known of a drive once its situations are judged."""

    drive: str
    ids: np.ndarray  # per road user
    kinds: np.ndarray
    time: np.ndarray  # per sample, as the recording counts it
    samples: Samples
    rectangles: np.ndarray
    motion: Motion
    situations: np.ndarray
    boxes: np.ndarray
    in_doubt: bool


@dataclass(frozen=True)
class Scene:
    """The last seconds before a collision. Arrays of shape (2, n) have a row for each party."""

    names: list[str]
    time: np.ndarray
    bodies: np.ndarray
    rectangles: np.ndarray
    bystanders: list[np.ndarray]  # the others' rectangles at each moment
    owed: list[tuple[float, float] | None]  # when each party's braking fell due, and how hard
    breach_times: list[float | None]


@dataclass(frozen=True)
class Collision:
    facts: dict[str, Any]  # its entry in summary.json
    scene: Scene | None


def first_contacts(touching: np.ndarray, samples: Samples) -> np.ndarray:
    """The pairs of samples at which a collision begins, in order of time."""
    tracks = samples.track[touching]
    order = np.lexsort((touching[:, 0], tracks[:, 1], tracks[:, 0]))
    touching, tracks = touching[order], tracks[order]
    time, begins = samples["time"][touching[:, 0]], np.ones(len(order), bool)
    begins[1:] = np.diff(tracks, axis=0).any(axis=1) | (np.diff(time) > _APART)
    return touching[begins][np.argsort(time[begins], kind="stable")]


def judge_collision(impact: np.ndarray, evidence: Evidence, pictured: bool) -> Collision:
    bodies, time = evidence.motion.bodies, evidence.time
    users = evidence.samples.track[impact]
    ids = list(evidence.ids[users])
    names = [f"{kind or 'road user'} {label}" for kind, label in zip(evidence.kinds[users], ids, strict=True)]
    facts = {"drive": evidence.drive, "time": time[impact[0]], "ids": ids, "responsible": [], "missed_evasion": []}
    facts |= {"judged": False, "in_doubt": evidence.in_doubt, "threshold_time": None, "axis": None}
    situation, sentences = None, [reasons.OTHER_ROUTES]
    if np.ptp(bodies["route"][impact]) == 0:
        index, moment = locate(evidence.situations, impact)
        sentences = [reasons.NO_HISTORY]
        if moment > 0 or not evidence.situations["first_seen"][index]:
            situation = evidence.situations[index]
            parties = situation["parties"]
            facts |= {"judged": True, "threshold_time": time[parties["first"][0]], "axis": str(axis_of(situation))}
            sentences = [reasons.explain(situation, names, bodies, time)]
            for me, other in ((0, 1), (1, 0)):
                if parties["breach"][me] != PROPER:
                    facts["responsible"].append(ids[me])
                if parties["breach"][other] != PROPER:  # the paper asks for evasion only then
                    moments = np.arange(parties["breach_from"][other], moment)
                    mine, theirs = parties["first"][me] + moments, parties["first"][other] + moments
                    arrays = evidence.samples, evidence.motion, evidence.boxes, evidence.rectangles
                    if chance := missed_chance(mine, theirs, *arrays):
                        facts["missed_evasion"].append(ids[me])
                        sentences.append(reasons.explain_chance(names[me], chance, time))
    facts["why"] = " ".join(sentences + [reasons.IN_DOUBT] * evidence.in_doubt)
    return Collision(facts, _scene(impact, situation, names, evidence) if pictured else None)


def _scene(impact: np.ndarray, situation: Record | None, names: list[str], evidence: Evidence) -> Scene:
    samples, time = evidence.samples, evidence.time
    end = time[impact[0]]
    began = end - 2.0 if situation is None else time[situation["parties"]["first"][0]]
    together = (impact - np.searchsorted(samples.stretch, samples.stretch[impact])).min()
    shown = impact[:, None] + np.arange(-together, 1)
    shown = shown[:, time[shown[0]] >= max(began - _LEAD_IN, end - _LONGEST_SHOWN)]
    frames = samples.frame[shown[0]]
    others = np.flatnonzero(np.isin(samples.frame, frames) & ~np.isin(samples.track, samples.track[impact]))
    owed: list[tuple[float, float] | None] = [None, None]
    breach_times: list[float | None] = [None, None]
    for which, party in enumerate([] if situation is None else situation["parties"]):
        if party["duty"]["brake"] > 0 and party["due"] != NEVER:
            owed[which] = time[party["first"] + party["due"]], party["duty"]["brake"]
        if party["breach"] != PROPER:
            breach_times[which] = time[party["first"] + party["breach_from"]]
    bystanders = [evidence.rectangles[others[samples.frame[others] == frame]] for frame in frames]
    bodies, rectangles = evidence.motion.bodies[shown], evidence.rectangles[shown]
    return Scene(names, time[shown[0]], bodies, rectangles, bystanders, owed, breach_times)
