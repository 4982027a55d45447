"""Each collision: who was responsible, who missed a way out, and why."""

from dataclasses import dataclass

import numpy as np

from duecare.auditing.danger.situations import axis_of, locate
from duecare.auditing.responsibility import reasons
from duecare.auditing.responsibility.contacts import Contact
from duecare.auditing.responsibility.evasion import missed_chance
from duecare.auditing.responsibility.evidence import Evidence
from duecare.auditing.scenes import Scene, collision_scene
from duecare.auditing.summary import CollisionFacts
from duecare.datasets.kinds import kind_of
from duecare.rss.responsibility import Breach


@dataclass(frozen=True)
class Collision:
    facts: CollisionFacts  # its entry in summary.json
    scene: Scene | None


def judge_collision(contact: Contact, evidence: Evidence, pictured: bool) -> Collision:
    impact = contact.first
    bodies = evidence.dangers.motion.bodies
    time = evidence.time
    samples = evidence.dangers.samples
    placement = evidence.dangers.placement
    ids = list(evidence.ids[samples.track[impact]])
    names = evidence.names(impact)
    facts: CollisionFacts = {
        "drive": evidence.drive,
        "time": time[impact[0]],
        "ids": ids,
        "responsible": [],
        "missed_evasion": [],
        "judged": False,
        "in_doubt": evidence.in_doubt,
        "threshold_time": None,
        "axis": None,
    }
    situation = None
    sentences = [reasons.OFF_THE_MAP if placement else reasons.OTHER_ROUTES]
    if found := locate(evidence.situations, impact, samples):
        index, moment = found
        impact = evidence.situations["parties"]["first"][index] + moment
        sentences = [reasons.NO_HISTORY if evidence.situations["first_seen"][index] else reasons.UNFORESEEN]
        if moment > 0:
            situation = evidence.situations[index]
            parties = situation["parties"]
            facts["judged"] = True
            facts["threshold_time"] = time[parties["first"][0]]
            facts["axis"] = str(axis_of(situation))
            sentences = [reasons.explain(situation, names, bodies, time)]
            for me, other in ((0, 1), (1, 0)):
                if parties["breach"][me] != Breach.PROPER:
                    facts["responsible"].append(ids[me])
                can_move = not kind_of(evidence.kinds[samples.track[impact[me]]]).fixed
                if can_move and parties["breach"][other] != Breach.PROPER:  # the paper asks for evasion only then
                    moments = np.arange(parties["breach_from"][other], moment)
                    mine, theirs = (samples.real[parties["first"][who] + moments] for who in (me, other))
                    if chance := missed_chance(mine, theirs, evidence.dangers, evidence.boxes, evidence.rectangles):
                        facts["missed_evasion"].append(ids[me])
                        sentences.append(reasons.explain_chance(names[me], chance, time))
    facts["why"] = " ".join(sentences + [reasons.UNFELT] * contact.unfelt + [reasons.IN_DOUBT] * evidence.in_doubt)
    facts["contact"] = contact.evidence
    return Collision(facts, collision_scene(impact, situation, evidence) if pictured else None)
