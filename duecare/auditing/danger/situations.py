"""Dangerous situations: each unbroken run of one pair's dangerous samples, and how each party responded in it."""

import math
from typing import Annotated

import numpy as np

from duecare.auditing.danger.junctions import begin_at, swapped
from duecare.auditing.danger.search import Dangers
from duecare.auditing.tracks.samples import Samples
from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Array, Record, Shape
from duecare.road.conflicts import Conflict
from duecare.rss.pair import Crossing, Party, Timing, follow_at_junction, follow_on_route
from duecare.rss.response import Box, Danger, Duty, begin_danger, open_box, respond
from duecare.rss.responsibility import Breach, TrackError, breach, is_due, overrun
from duecare.rss.situation import Body, lateral_gap, longitudinal_gap, safe_lateral_gap, safe_longitudinal_gap

NEVER = -1


class Participant(Record):
    """One road user in a dangerous situation.

    Moments within a situation are counted in samples from its first.
    """

    first: int  # its sample at the threshold time
    duty: Duty  # as it stood then
    due: int  # the first measured moment at which its response time was over, or NEVER
    breach: Breach  # its first
    breach_from: int  # the span that shows it
    breach_to: int
    conflict: Conflict  # at a junction, as it sees that
    yields: bool


class Situation(Record):
    """One unbroken run of a pair's dangerous samples."""

    parties: Annotated[Array[Participant], Shape(2)]
    length: int
    judged: int  # moments before any collision
    first_seen: bool  # already in danger
    collided: bool
    at_junction: bool  # it began between routes of different geometry


_DOUBT = 2.0  # standard deviations by which a danger must be plain before the response time runs


def find_situations(dangers: Dangers, impacts: np.ndarray) -> Array[Situation]:
    """`impacts` are the pairs of samples at which a collision begins."""
    pairs = dangers.pairs
    samples = dangers.samples
    stretches = samples.stretch[pairs]
    order = np.lexsort((pairs[:, 0], stretches[:, 1], stretches[:, 0]))
    pairs = pairs[order]
    stretches = stretches[order]
    begins = np.ones(len(pairs), bool)
    begins[1:] = ((np.diff(pairs, axis=0) != 1) | (np.diff(stretches, axis=0) != 0)).any(axis=1)
    firsts = np.flatnonzero(begins)
    situations = Situation.zeros(len(firsts))
    situations["parties"]["first"] = starts = pairs[firsts]
    situations["length"] = situations["judged"] = np.diff(firsts, append=len(pairs))
    situations["first_seen"] = ((starts == 0) | (samples.stretch[starts - 1] != stretches[firsts])).any(axis=1)
    for impact in impacts:
        if found := locate(situations, impact, samples):
            index, moment = found
            situations["collided"][index] = True
            # Measured speeds at first contact may already show the impact.
            situations["judged"][index] = min(situations["judged"][index], moment + dangers.motion.exact)
    for situation, start in zip(situations, starts.tolist() if dangers.junction_of else (), strict=False):
        if (number := dangers.junction_of.get(tuple(start))) is not None:
            junction = dangers.junctions[number]
            parties = situation["parties"]
            a, b = np.subtract(start, not situation["first_seen"])
            bodies = dangers.motion.bodies
            time = samples["time"][a] + samples.origin
            danger, parties["yields"] = begin_at(junction, bodies[a], bodies[b], time)
            parties["duty"][0] = danger["a"]
            parties["duty"][1] = danger["b"]
            parties["conflict"][0] = junction["conflict"]
            parties["conflict"][1] = swapped(junction)["conflict"]
            situation["at_junction"] = True
    return situations


def locate(situations: Array[Situation], pair: np.ndarray, samples: Samples) -> tuple[int, int] | None:
    """The situation that holds a pair of samples, and the moment within it."""
    moments = pair - samples.real[situations["parties"]["first"]]
    holds = (moments[:, 0] == moments[:, 1]) & (moments[:, 0] >= 0) & (moments[:, 0] < situations["length"])
    return next(((int(index), int(moments[index, 0])) for index in np.flatnonzero(holds)), None)


def axis_of(situations: Array[Situation] | Situation) -> np.ndarray:
    """The axis that each was to be answered on."""
    duty = situations["parties"]["duty"]
    lengthways = (duty["brake"] > 0).any(axis=-1)
    sideways = (duty["side"] != 0).any(axis=-1)
    return np.where(sideways, np.where(lengthways, "both", "lateral"), "longitudinal")


def judge(situations: Array[Situation], dangers: Dangers) -> Array[Box]:
    """Fill in each party's duty and breach, and return the Box that all its duties leave to each sample."""
    samples = dangers.samples
    motion = dangers.motion
    boxes = Box.zeros(len(motion.bodies))
    time = samples["time"]
    danger = Danger.blank()
    last_safe = _last_safe(situations, dangers)
    _judge_all(situations, last_safe, motion.bodies, time, samples.measured, motion.noise, motion.slack, boxes, danger)
    copies = np.arange(len(boxes) - len(dangers.mirrored), len(boxes))
    mirrored = dangers.mirrored
    for name, mirror in (("accel_max", "accel_max"), ("left_max", "right_max"), ("right_max", "left_max")):
        np.minimum.at(boxes[name], samples.real[copies], np.where(mirrored, boxes[mirror][copies], boxes[name][copies]))
    return boxes


def _last_safe(situations: Array[Situation], dangers: Dangers) -> Array[Body]:
    """Per situation, the two bodies that decide its duties. A pair first seen in danger has only its first sample."""
    first = situations["parties"]["first"]
    bodies = dangers.motion.bodies
    before = bodies[first - ~situations["first_seen"][:, None]]
    if dangers.motion.exact and "d_extent" in dangers.samples.columns:
        # A simulated vehicle claims room to yaw in before it moves, so a sample's width held from the sample before.
        before["half_width"] = bodies["half_width"][first]
    return before


@kernel
def _judge_all(
    situations: Array[Situation],
    last_safe: Array[Body],
    bodies: Array[Body],
    time: np.ndarray,
    measured: np.ndarray,
    noise: Array[TrackError],
    slack: Array[TrackError],
    boxes: Array[Box],
    danger: Danger,
) -> None:
    for sample in range(len(bodies)):
        open_box(boxes[sample], bodies[sample].rss)
    for index in range(len(situations)):
        situation = situations[index]
        for which in range(2):
            party = situation.parties[which]
            party.due = NEVER
            for sideways in (False, True):  # apart, since a lateral duty changes sides and the other kind lasts
                if situation.at_junction:
                    danger.a = party.duty
                    danger.b = situation.parties[1 - which].duty
                    danger.samples = 1
                else:
                    begin_danger(danger, last_safe[index, which], last_safe[index, 1 - which])
                    party.duty = danger.a
                if sideways:
                    danger.a.brake = 0.0
                    danger.a.leads = False
                else:
                    danger.a.side = 0
                _follow(situation, which, danger, bodies, time, measured, noise, slack, boxes)


@kernel
def _plainly_dangerous(a: Body, b: Body, noise: Array[TrackError]) -> bool:
    along = 0.0
    across = 0.0
    for body in (a, b):
        error = noise[body.id]
        params = body.rss
        along += error.s**2 + (error.speed * (params.response_time + body.speed / params.brake_min)) ** 2
        across += (error.lat_speed * (2 * params.response_time + abs(body.lat_speed) / params.lat_brake_min)) ** 2
    lengthways = longitudinal_gap(a, b) + _DOUBT * math.sqrt(along) <= safe_longitudinal_gap(a, b)
    sideways = lateral_gap(a, b) + _DOUBT * math.sqrt(across) <= safe_lateral_gap(a, b)
    return (lengthways or longitudinal_gap(a, b) <= 0) and (sideways or lateral_gap(a, b) <= 0)


@kernel
def _timing(body: Body, elapsed: float) -> Timing:
    """With no move to judge: one step of a noisy track shows too little, so `_follow` judges spans of them."""
    return Timing(is_due(body, elapsed), elapsed, 1.0, math.inf)


@kernel
def _follow(
    situation: Situation,
    which: int,
    danger: Danger,
    bodies: Array[Body],
    time: np.ndarray,
    measured: np.ndarray,
    noise: Array[TrackError],
    slack: Array[TrackError],
    boxes: Array[Box],
) -> None:
    """Judge the party that is `danger.a`, whose response time runs only while the danger is plain.

    Where both stand at a junction, either may go first, so each is `a` in turn.

    Slack is a change of speed, so over one step it hides much and over a long span little. Each measured sample is
    therefore compared with the one before, with those 2, 4, 8... before, and with the first at which the duty was due.
    """
    party = situation.parties[which]
    others = situation.parties[1 - which]
    first = party.first
    other = others.first
    duty = danger.a
    mine = slack[bodies[first].id]
    since = first  # the duty has been the same since this sample
    anchor = NEVER  # and due since this one
    clock = math.inf
    for now in range(first, first + situation.judged):
        them = bodies[other + now - first]
        if situation.at_junction or _plainly_dangerous(bodies[now], them, noise):
            clock = min(clock, time[now])
        else:  # noise may be hiding the end of one situation and the start of another
            clock = math.inf
            anchor = NEVER
        lag = 1
        while measured[now] and party.breach == Breach.PROPER and now > since and lag < 2 * (now - since):
            then = max(now - lag, since)
            if anchor != NEVER and now - lag < anchor <= now - lag // 2 and anchor < now:
                then = anchor
            while then < now and not measured[then]:
                then += 1
            if then < now:
                step = time[now] - time[then]
                elapsed = time[then] - clock
                found = breach(duty, bodies[then], bodies[now], elapsed, step, mine.speed / step, mine.lat_speed / step)
                if found == Breach.PROPER and then == anchor:
                    found = overrun(duty, bodies[then], bodies[now], mine)
                if found != Breach.PROPER:
                    party.breach = found
                    party.breach_from = then - first
                    party.breach_to = now - first
            lag *= 2
        side = duty.side
        a = Party(bodies[now], bodies[now], _timing(bodies[now], time[now] - clock))
        b = Party(them, them, _timing(them, time[now] - clock))
        if situation.at_junction:
            follow_at_junction(danger, a, b, Crossing(party.conflict, party.yields, others.yields))
        else:
            follow_on_route(danger, a, b, None)
        if duty.side != side or bodies[now].direction != bodies[since].direction:
            since = now
            anchor = NEVER
        if a.timing.due:
            respond(boxes[now], duty, bodies[now], bodies[other].id)
            if measured[now] and anchor == NEVER:
                anchor = now
                party.due = now - first if party.due == NEVER else party.due
