"""Check a scene of your own: what a road user may do, by which rule, and because of whom."""

import math
from collections.abc import Hashable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from duecare.core.clock import TICK
from duecare.core.errors import InputError
from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Array
from duecare.road.conflicts import Conflict, find_conflicts
from duecare.road.lane import Lane
from duecare.road.route import Route
from duecare.rss import geometry, occlusion, response, situation
from duecare.rss.pair import (
    Crossing,
    Party,
    Timing,
    count_sample,
    follow_at_junction,
    follow_on_open_ground,
    follow_on_route,
    skip_response_time,
)
from duecare.rss.response import Box, Danger, Duty
from duecare.rss.road_user import RoadUser, as_bodies, as_mover, lane_width
from duecare.rss.situation import Body
from duecare.rss.unstructured import response as unstructured
from duecare.rss.unstructured.response import GroundDanger, GroundDuty, Scratch
from duecare.rss.unstructured.trajectory_sets import Mover

_SAME_ROUTE = -1  # in place of the number of a conflict
_ROUNDING = 1e-9


class Limit(NamedTuple):
    """One bound on acceleration, with the rule that set it."""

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

    def __init__(self, *, open_ground: bool = False, period: float = TICK) -> None:
        """`period` is the seconds from one scene to the next.

        On `open_ground` there are no lanes, and a lateral limit of 0 means holding the steering still.
        """
        if not (isinstance(period, int | float | np.number) and 0 < period < math.inf):
            raise InputError(f"expected a number of seconds above 0, got {period!r}", field="period")
        self._open_ground = open_ground
        self._period = float(period)
        self._last: dict[Hashable, tuple[RoadUser, RoadUser]] = {}
        self._dangers: dict[Hashable, dict[int, Danger]] = {}  # by the other's name, and then by conflict
        self._ground_dangers: dict[Hashable, GroundDanger] = {}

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
        boxes = Box.zeros(1)
        near = np.empty(len(others), bool)
        _first_look(bodies, boxes, float(sensor_range), self._period, near)
        me = bodies[0]
        box = boxes[0]
        for lane in unseen:
            for conflict in _conflicts(ego.lane, lane, "unseen"):
                if geometry.to_zone(me, conflict["mine"]) > 0:
                    occlusion.mind_the_hidden(box, me, conflict["mine"]["enter"], self._period)
        dangers = {}
        ground_dangers = {}
        for index, (other, in_danger) in enumerate(zip(others, near.tolist(), strict=True)):
            if self._open_ground:
                if (danger := self._respond_on_open_ground(box, ego, other, index)) is not None:
                    ground_dangers[other.name] = danger
            elif (in_danger or other.lane is not ego.lane) and (
                found := self._respond_on_lanes(box, ego, other, me, bodies[index + 1], index)
            ):
                dangers[other.name] = found
        self._dangers = dangers
        self._ground_dangers = ground_dangers
        self._last = {other.name: (ego, other) for other in others}

        def limit(value: str, side: str) -> Limit:
            by = None if box[f"{side}_by"] == response.NOBODY else names[box[f"{side}_by"]]
            return Limit(float(box[value]), response.RULES[box[f"{side}_rule"]], by)

        hardest = Limit(float(box["accel_min"]), response.RULES[response.Rule.OWN_LIMITS], None)
        limits = limit("accel_max", "accel"), limit("left_max", "left"), limit("right_max", "right")
        return Allowed(hardest, *limits, (*dangers, *ground_dangers))

    def _respond_on_open_ground(self, box: Box, ego: RoadUser, other: RoadUser, index: int) -> GroundDanger | None:
        """Narrow `box` for `other`, and return their danger if they are in one."""
        me = as_mover(ego)
        they = as_mover(other)
        scratch = Scratch.blank()
        if not unstructured.dangerous(me, they, scratch):
            return None
        danger = self._ground_dangers.get(other.name, GroundDanger.blank())
        if other.name not in self._last:
            skip_response_time(danger)
        was_me, was_other = map(as_mover, self._last.get(other.name, (ego, other)))
        _follow_on_open_ground(danger, was_me, was_other, me, they, self._period, scratch)
        if not unstructured.complies(danger["a"], me, me["rss"]["accel_max"], 0.0, self._period, _ROUNDING, scratch):
            response.limit_accel(box, -me["rss"]["brake_min"], index, response.Rule.OPEN_GROUND)
        for side in ("left", "right"):
            box[f"{side}_max"] = 0.0
            box[f"{side}_by"] = index
            box[f"{side}_rule"] = response.Rule.OPEN_GROUND
        return danger

    def _respond_on_lanes(
        self, box: Box, ego: RoadUser, other: RoadUser, me: Body, they: Body, index: int
    ) -> dict[int, Danger]:
        """Narrow `box` for `other`, and return their dangers by conflict. On one lane, they are known to be in one."""
        known = self._dangers.get(other.name, {})
        was_me, was_other = self._last.get(other.name, (ego, other))
        if was_me.lane is not ego.lane or was_other.lane is not other.lane:
            was_me = ego
            was_other = other
            known = {}
        now = [me, they]
        before = now if was_me is ego and was_other is other else list(as_bodies([was_me, was_other]))
        if ego.lane is other.lane:
            danger = known[_SAME_ROUTE] if known else Danger.blank()
            _follow_on_route(danger, before[0], before[1], me, they, self._period)
            response.respond(box, danger["a"], me, index)
            return {_SAME_ROUTE: danger}

        _require_inside_lane(ego, me)
        _require_inside_lane(other, they)
        lanes = [ego.lane, other.lane]
        yields = [was_me.priority <= was_other.priority, was_other.priority <= was_me.priority]
        # If both stand, `a` goes first. The other's own Monitor must come to the same answer, or both would go.
        a, b = (0, 1) if _place_in_order(ego.lane) <= _place_in_order(other.lane) else (1, 0)
        found = {}
        for number, conflict in enumerate(_conflicts(lanes[a], lanes[b], "lane")):
            if geometry.dangerous_at(now[a], now[b], conflict):
                danger = found[number] = known[number] if number in known else Danger.blank()
                _follow_at_junction(
                    danger, before[a], before[b], now[a], now[b], self._period, conflict, yields[a], yields[b]
                )
                response.respond(box, danger["a" if a == 0 else "b"], me, index)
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
def _first_look(bodies: Array[Body], boxes: Array[Box], sensor_range: float, period: float, near: np.ndarray) -> None:
    """The ego's own limits, and who would be in danger with it if they shared its lane."""
    response.open_box(boxes[0], bodies[0].rss)
    occlusion.stop_within_range(boxes[0], bodies[0], sensor_range, period)
    for index in range(len(near)):
        near[index] = situation.dangerous(bodies[0], bodies[index + 1])


@kernel
def _timing(duty: Duty | GroundDuty, user: Body | Mover, period: float) -> Timing:
    """Everyone in a scene is taken to see everyone else."""
    return count_sample(duty, user.rss, True, period, _ROUNDING)


@kernel
def _follow_on_route(danger: Danger, was_a: Body, was_b: Body, a: Body, b: Body, period: float) -> None:
    first = Party(was_a, a, _timing(danger.a, a, period))
    second = Party(was_b, b, _timing(danger.b, b, period))
    follow_on_route(danger, first, second, None)


@kernel
def _follow_at_junction(
    danger: Danger,
    was_a: Body,
    was_b: Body,
    a: Body,
    b: Body,
    period: float,
    conflict: Conflict,
    a_yields: bool,
    b_yields: bool,
) -> None:
    first = Party(was_a, a, _timing(danger.a, a, period))
    second = Party(was_b, b, _timing(danger.b, b, period))
    follow_at_junction(danger, first, second, Crossing(conflict, a_yields, b_yields))


@kernel
def _follow_on_open_ground(
    danger: GroundDanger, was_a: Mover, was_b: Mover, a: Mover, b: Mover, period: float, scratch: Scratch
) -> None:
    """A RoadUser does not tell its commands, so the blame in `danger` means nothing here."""
    first = Party(was_a, a, _timing(danger.a, a, period))
    second = Party(was_b, b, _timing(danger.b, b, period))
    follow_on_open_ground(danger, first, second, scratch)


@lru_cache(maxsize=256)
def _place_in_order(lane: Lane | None) -> list[float]:
    """An order of lanes that depends only on where they lie."""
    return [] if lane is None else np.column_stack([lane.samples["x"], lane.samples["y"]]).ravel().tolist()


def _require_inside_lane(user: RoadUser, body: Body) -> None:
    if user.lane is not None and (body["direction"] < 0 or abs(body["d"]) > lane_width(user) / 2):
        problem = f"{user.name!r} meets traffic on another lane, so it must be in its own lane and go its way"
        raise InputError(problem, field="lane")


@lru_cache(maxsize=256)
def _conflicts(mine: Lane | None, theirs: Lane | None, field: str) -> Array[Conflict]:
    if mine is None or theirs is None:
        raise InputError("give a lane to every road user or to none", field=field)
    conflicts, links = find_conflicts((Route(mine, [(0, 1)]), Route(theirs, [(0, 1)])))
    return conflicts[: links[1]["count"]]
