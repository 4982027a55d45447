"""The rules for routes of different geometry, applied to rows of pairs."""

from typing import NamedTuple, cast

import numpy as np

from duecare.auditing.tracks.routes import Junction
from duecare.auditing.tracks.stretches import Placement
from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Array
from duecare.rss.geometry import begin_danger_at, cleared, dangerous_at
from duecare.rss.priority import who_yields
from duecare.rss.response import Danger, Rule
from duecare.rss.situation import Body

_ZONE_DOUBT = 1.0  # metres by which a zone, made of whole cells, may begin too soon


class Approaches(NamedTuple):
    """An entry for each row and each junction that still lies before both of its road users."""

    row: np.ndarray
    junction: np.ndarray
    junctions: Array[Junction]  # in the coordinates of the two segments


def find_approaches(pairs: np.ndarray, bodies: Array[Body], placement: Placement) -> Approaches:
    """`pairs` are of samples, and `bodies` are each on their own segment."""
    onward = np.flatnonzero((placement.on_route[pairs] & (bodies["direction"][pairs] > 0)).all(axis=1))
    count = len(placement.segments)
    keys = placement.segment[pairs[onward]] @ (count, 1)
    rows = [np.zeros(0, int)]
    numbers = [np.zeros(0, int)]
    found: list[Junction] = []
    for key in np.unique(keys):
        one, other = (placement.segments[index] for index in divmod(key, count))
        for junction in placement.routes.junctions(one.route, other.route).copy():
            for name, me, them in (("mine", one, other), ("theirs", other, one)):
                shifts = dict.fromkeys(("enter", "leave"), me.s_shift) | dict.fromkeys(("right", "left"), me.d_shift)
                for bound, shift in (shifts | {"lead": me.s_shift - them.s_shift}).items():
                    junction["conflict"][name][bound] += shift
            junction["joined"] += (one.s_shift, other.s_shift)
            rows.append(onward[keys == key])
            numbers.append(np.full(len(rows[-1]), len(found)))
            found.append(junction)
    row = np.concatenate(rows)
    number = np.concatenate(numbers)
    junctions = cast("Array[Junction]", np.array(found, Junction.dtype))
    pending = np.zeros(len(row), bool)
    _pending(bodies[pairs[row]], junctions, number, pending)
    return Approaches(row[pending], number[pending], junctions)


@kernel
def _pending(pairs: np.ndarray, junctions: Array[Junction], number: np.ndarray, out: np.ndarray) -> None:
    """Once either has merged, the other has it on its own route, where the rules of one geometry hold."""
    for row in range(len(pairs)):
        a = pairs[row, 0]
        b = pairs[row, 1]
        junction = junctions[number[row]]
        merged = a.s > junction.joined[0] or b.s > junction.joined[1]
        out[row] = not (merged or cleared(a, junction.conflict.mine) or cleared(b, junction.conflict.theirs))


def in_a_zone(others: Array[Body], approaches: Approaches) -> np.ndarray:
    """Per row, whether the second road user has reached any of their zones. `others` holds its body."""
    front = (others["s"] + others["half_length"])[approaches.row]
    entered = front >= approaches.junctions["conflict"]["theirs"]["enter"][approaches.junction]
    return np.bincount(approaches.row[entered], minlength=len(others)) > 0


def dangerous_approaches(pairs: np.ndarray, approaches: Approaches) -> np.ndarray:
    """`pairs` holds two bodies for each entry."""
    found = np.zeros(len(pairs), bool)
    _dangerous(pairs, approaches.junctions, approaches.junction, found)
    return found


@kernel
def _dangerous(pairs: np.ndarray, junctions: Array[Junction], number: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(pairs)):
        out[row] = dangerous_at(pairs[row, 0], pairs[row, 1], junctions[number[row]].conflict)


def swapped(junction: Junction) -> Junction:
    """As the other road user sees it."""
    other = np.array([junction], Junction.dtype)[0]
    other["conflict"]["mine"] = junction["conflict"]["theirs"]
    other["conflict"]["theirs"] = junction["conflict"]["mine"]
    other["joined"] = junction["joined"][::-1]
    return other


def begin_at(junction: Junction, a: Body, b: Body, time: float) -> tuple[Danger, tuple[bool, bool]]:
    """The duties and who yields, from the last safe state. Doubt about the zone's edge goes to who has priority."""
    danger = Danger.blank()
    conflict = junction["conflict"]
    pair = np.array([a, b], Body.dtype)
    yields = who_yields(conflict, time)
    pair["s"] -= _ZONE_DOUBT * np.array(yields)
    begin_danger_at(danger, pair[0], pair[1], conflict, *yields)
    if all(yields) or danger["a"]["rule"] != Rule.GIVE_WAY:
        begin_danger_at(danger, a, b, conflict, *yields)
    return danger, yields
