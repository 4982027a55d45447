"""Why a party is or is not responsible, in words."""

import numpy as np

from duecare.auditing.danger.situations import NEVER, Participant, Situation
from duecare.auditing.responsibility.evasion import Chance
from duecare.core.jit.records import Array
from duecare.rss.response import Rule
from duecare.rss.responsibility import Breach
from duecare.rss.situation import Body

OTHER_ROUTES = "Not judged: the two shared no route, and the audit knows only the rules of a shared one."
OFF_THE_MAP = "Not judged: neither was on a lane of the map."
NO_HISTORY = "Not judged: the two already overlap when they are first seen together."
UNFORESEEN = (
    "Not judged: no dangerous situation came before it. That clears neither: one moved as the parameters say that "
    "nobody can, or the tracks or the map are wrong."
)
UNFELT = "Their motion shows no impact, so this may yet be an error in the tracks."
IN_DOUBT = "This verdict is in doubt: the drive does not fit the road that the audit takes it to be on."
_BRAKING_FOR = {
    Rule.OPPOSITE_DIRECTIONS: " for oncoming traffic",
    Rule.GIVE_WAY: " to give way",
    Rule.ARRIVAL_TIMES: " as it was too late for priority to settle who goes first",
}


def explain(situation: Situation, names: list[str], bodies: Array[Body], time: np.ndarray) -> str:
    """`time` is the recording's own, per sample."""
    parties = situation["parties"]
    faults = [
        f"{name} {_fault(party, bodies, time)}"
        for name, party in zip(names, parties, strict=True)
        if party["breach"] != Breach.PROPER
    ]
    began = (
        f"the danger {'was first seen' if situation['first_seen'] else 'began'} at {time[parties[0]['first']]:.1f} s"
    )
    if len(faults) == 2:
        return f"Both are responsible: {began}, and {faults[0]}, while {faults[1]}."
    if faults:
        guilty, cleared = names if parties[0]["breach"] != Breach.PROPER else names[::-1]
        fault = faults[0].removeprefix(guilty)
        return f"{_capital(guilty)} is responsible: {began}, and it{fault}; {cleared} responded properly."
    if (parties["due"] == NEVER).all():
        return f"Neither is shown to be responsible: {began}, and they met before a response was due."
    return f"Neither is shown to be responsible: {began}, and both kept to their duties as far as the data can tell."


def explain_chance(name: str, chance: Chance, time: np.ndarray) -> str:
    moves = []
    if chance.accel:
        moves.append(f"{'braking' if chance.accel < 0 else 'speeding up'} at {abs(chance.accel):.1f} m/s²")
    if chance.lat_accel:
        moves.append(f"moving toward the road's {'left' if chance.lat_accel > 0 else 'right'}")
    how = " and ".join(moves) or "holding its speed and course"
    return f"{_capital(name)} could have evaded as late as {time[chance.sample]:.1f} s, by {how}."


def _fault(party: Participant, bodies: Array[Body], time: np.ndarray) -> str:
    start = party["first"] + party["breach_from"]
    end = party["first"] + party["breach_to"]
    before = bodies[start]
    after = bodies[end]
    params = bodies[start]["rss"]
    step = time[end] - time[start]
    when = f"from {time[start]:.1f} s"
    accel = (after["speed"] - before["speed"]) / step
    if party["breach"] == Breach.BRAKED_TOO_LITTLE:
        did = f"braked at only {-accel:.1f} m/s²" if accel < -0.5 else "did not brake"
        whom = _BRAKING_FOR.get(party["duty"]["rule"], "")
        return f"{did} {when}, when it had to brake at {party['duty']['brake']:g} m/s²{whom}"
    if party["breach"] == Breach.BRAKED_TOO_HARD:
        return f"braked at {-accel:.1f} m/s² {when}, harder than the {params['brake_max']:g} m/s² that it may"
    if party["breach"] == Breach.SPED_UP:
        return f"sped up at {accel:.1f} m/s² {when}, harder than the {params['accel_max']:g} m/s² that it may"
    if party["breach"] == Breach.KEPT_DRIFTING:
        return f"moved sideways toward the other {when}, when it had to stop doing so"
    return f"swerved toward the other {when}, harder than the {params['lat_accel_max']:g} m/s² that it may"


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]
