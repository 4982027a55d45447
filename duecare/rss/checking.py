"""Check a scene of your own: what a road user may do, by which rule, and because of whom."""

import math
from collections.abc import Hashable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from duecare.core.clock import TICK
from duecare.core.errors import InputError
from duecare.core.jit.kernel import AnyRecord, kernel
from duecare.road.conflicts import find_conflicts
from duecare.road.lane import Lane
from duecare.road.route import Route
from duecare.rss import geometry, occlusion, response, situation
from duecare.rss.road_user import RoadUser, as_bodies, as_mover, lane_width
from duecare.rss.unstructured import response as unstructured

_SAME_ROUTE = -1


class Limit(NamedTuple):
    value: float  # m/s²
    rule: str
    by: Hashable | None  # the name of the road user that set it


class Allowed(NamedTuple):
    """Accelerations along and across the lane, once the response time is over. Braking ends at rest."""

    accel_min: Limit
    accel_max: Limit
    left_max: Limit  # negative: it must brake a drift to the left
    right_max: Limit
    dangerous: tuple[Hashable, ...]  # the names of all with whom it is in a dangerous situation


class Monitor:
    """Checks one road user's scenes in order of time. The response depends on how each danger began."""

    def __init__(self, *, open_ground: bool = False) -> None:
        """On `open_ground` there are no lanes, and a lateral limit of 0 means holding the steering still."""
        self._open_ground = open_ground
        self._last: dict[Hashable, tuple[RoadUser, RoadUser]] = {}
        self._dangers: dict[tuple[Hashable, int], AnyRecord] = {}

    def check(
        self, ego: RoadUser, others: Sequence[RoadUser], *, unseen: Sequence[Lane] = (), sensor_range: float = math.inf
    ) -> Allowed:
        """`unseen` lists the lanes that cross the ego's and may hide somebody."""
        if not sensor_range >= 0:
            raise InputError(f"expected a distance of 0 or more, got {sensor_range}", field="sensor_range")
        names = [other.name for other in others]
        if len({ego.name, *names}) <= len(names):
            raise InputError(f"each road user needs a name of its own, got {[ego.name, *names]}", field="name")
        bodies = as_bodies([ego, *others])
        boxes = response.Box.zeros(1)
        near = np.empty(len(others), bool)
        _first_look(bodies, boxes, float(sensor_range), near)
        me = bodies[0]
        box = boxes[0]
        for lane in unseen:
            for conflict in _conflicts(ego.lane, lane, "unseen"):
                if geometry.to_zone(me, conflict["mine"]) > 0:
                    occlusion.mind_the_hidden(box, me, conflict["mine"]["enter"], TICK)
        dangers: dict[tuple[Hashable, int], AnyRecord] = {}
        for index, (other, in_danger) in enumerate(zip(others, near.tolist(), strict=True)):
            if self._open_ground:
                dangers |= self._respond_on_open_ground(box, ego, other, index)
            elif in_danger or other.lane is not ego.lane:
                for key, danger in self._dangers_with(ego, other, me, bodies[index + 1]).items():
                    response.respond(box, danger["a"], me, index)
                    dangers[other.name, key] = danger
        self._dangers = dangers
        self._last = {other.name: (ego, other) for other in others}

        def limit(value: str, side: str) -> Limit:
            by = None if box[f"{side}_by"] == response.NOBODY else names[box[f"{side}_by"]]
            return Limit(float(box[value]), response.RULES[box[f"{side}_rule"]], by)

        hardest = Limit(float(box["accel_min"]), response.RULES[response.Rule.OWN_LIMITS], None)
        limits = limit("accel_max", "accel"), limit("left_max", "left"), limit("right_max", "right")
        return Allowed(hardest, *limits, tuple(dict.fromkeys(name for name, _ in dangers)))

    def _respond_on_open_ground(
        self, box: AnyRecord, ego: RoadUser, other: RoadUser, index: int
    ) -> dict[tuple[Hashable, int], AnyRecord]:
        me = as_mover(ego)
        they = as_mover(other)
        scratch = unstructured.Scratch.blank()
        if not unstructured.dangerous(me, they, scratch):
            return {}
        if (danger := self._dangers.get((other.name, _SAME_ROUTE))) is None:
            was_me, was_other = map(as_mover, self._last.get(other.name, (ego, other)))
            danger = unstructured.GroundDanger.blank()
            unstructured.begin_danger(danger, was_me, was_other, TICK, scratch)
        unstructured.note_stops(danger, me, they, True, True, scratch)
        if not unstructured.complies(danger["a"], me, me["rss"]["accel_max"], 0.0, TICK, 1e-9, scratch):
            response.limit_accel(box, -me["rss"]["brake_min"], index, response.Rule.OPEN_GROUND)
        for side in ("left", "right"):
            box[f"{side}_max"] = 0.0
            box[f"{side}_by"] = index
            box[f"{side}_rule"] = response.Rule.OPEN_GROUND
        return {(other.name, _SAME_ROUTE): danger}

    def _dangers_with(self, ego: RoadUser, other: RoadUser, me: AnyRecord, they: AnyRecord) -> dict[int, AnyRecord]:
        """On one lane, the two are known to be in danger."""
        was_me, was_other = self._last.get(other.name, (ego, other))
        if was_me.lane is not ego.lane or was_other.lane is not other.lane:
            was_me = ego
            was_other = other
            self._dangers = {key: danger for key, danger in self._dangers.items() if key[0] != other.name}
        first, second = (me, they) if was_me is ego and was_other is other else as_bodies([was_me, was_other])
        if ego.lane is other.lane:
            if (danger := self._dangers.get((other.name, _SAME_ROUTE))) is None:
                response.begin_danger(danger := response.Danger.blank(), first, second)
            response.update_sides(danger, me, they)
            return {_SAME_ROUTE: danger}
        found = {}
        for user, body in ((ego, me), (other, they)):
            _require_inside_lane(user, body)
        for index, conflict in enumerate(_conflicts(ego.lane, other.lane, "lane")):
            if geometry.dangerous_at(me, they, conflict):
                if (danger := self._dangers.get((other.name, index))) is None:
                    yields = was_me.priority <= was_other.priority, was_other.priority <= was_me.priority
                    geometry.begin_danger_at(danger := response.Danger.blank(), first, second, conflict, *yields)
                found[index] = danger
        return found


def check(
    ego: RoadUser,
    others: Sequence[RoadUser],
    *,
    unseen: Sequence[Lane] = (),
    sensor_range: float = math.inf,
    open_ground: bool = False,
) -> Allowed:
    """What `ego` may do in a scene with no known past. Where it is in danger, every response that could apply does."""
    return Monitor(open_ground=open_ground).check(ego, others, unseen=unseen, sensor_range=sensor_range)


@kernel
def _first_look(bodies: np.ndarray, boxes: np.ndarray, sensor_range: float, near: np.ndarray) -> None:
    """The ego's own limits, and who would be in danger with it if they shared its lane."""
    response.open_box(boxes[0], bodies[0].rss)
    occlusion.stop_within_range(boxes[0], bodies[0], sensor_range, TICK)
    for index in range(len(near)):
        near[index] = situation.dangerous(bodies[0], bodies[index + 1])


def _require_inside_lane(user: RoadUser, body: AnyRecord) -> None:
    if user.lane is not None and (body["direction"] < 0 or abs(body["d"]) > lane_width(user) / 2):
        problem = f"{user.name!r} meets traffic on another lane, so it must be in its own lane and go its way"
        raise InputError(problem, field="lane")


@lru_cache(maxsize=256)
def _conflicts(mine: Lane | None, theirs: Lane | None, field: str) -> np.ndarray:
    if mine is None or theirs is None:
        raise InputError("give a lane to every road user or to none", field=field)
    conflicts, links = find_conflicts((Route(mine, [(0, 1)]), Route(theirs, [(0, 1)])))
    return conflicts[: links[1]["count"]]
