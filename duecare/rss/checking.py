"""Check a scene of your own: what a road user may do, by which rule, and because of whom.

No pair is safe by default. Two on one straight lane are judged in its coordinates, and all others by their sweeps.
"""

import math
import os
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from duecare.core.clock import TICK
from duecare.core.errors import InputError
from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Array
from duecare.road.conflicts import Conflict, find_conflicts
from duecare.road.lane import Lane
from duecare.road.lane_map import LaneMap
from duecare.road.route import Route
from duecare.rss import encounter, foresight, geometry, occlusion, response, situation
from duecare.rss.encounter import Encounter
from duecare.rss.limits import Allowed, Limit, Limits, evasive_braking
from duecare.rss.map_ways import open_map
from duecare.rss.pair import Party, Timing, count_sample, follow_on_open_ground, follow_on_route, skip_response_time
from duecare.rss.response import Box, Danger, Duty
from duecare.rss.road_user import RoadUser, as_bodies, as_mover, params_of, size_of
from duecare.rss.situation import Body
from duecare.rss.sweeps import Sweep, horizon
from duecare.rss.unstructured import response as unstructured
from duecare.rss.unstructured.response import GroundDanger, GroundDuty, Scratch
from duecare.rss.unstructured.trajectory_sets import Mover
from duecare.rss.ways import on_lanes

_ROUNDING = 1e-9
_REAL = (int, float, np.number)


class Monitor:
    """Checks one road user's scenes in order of time. The response depends on how each danger began."""

    def __init__(
        self, *, map: str | os.PathLike[str] | LaneMap | None = None, open_ground: bool = False, period: float = TICK
    ) -> None:
        """`period` is the seconds from one scene to the next.

        `map` is the path of a map, on which all who name no lane are looked up. On `open_ground` there are no lanes,
        and a lateral limit of 0 means holding the steering still.
        """
        if not (isinstance(period, _REAL) and 0 < period < math.inf):
            raise InputError(f"expected a number of seconds above 0, got {period!r}", field="period")
        if open_ground and map is not None:
            raise InputError("open ground has no map; give one or the other", field="map")
        self._map = None if map is None else open_map(map)
        self._open_ground = open_ground
        self._period = float(period)
        self._turns = foresight.Turns(self._period)
        self._last: dict[Hashable, tuple[RoadUser, RoadUser]] = {}
        self._last_sweep: Callable[[RoadUser], Sweep] | None = None
        self._dangers: dict[Hashable, Danger] = {}  # by the other's name, which outlasts any lane
        self._encounters: dict[Hashable, Encounter] = {}
        self._ground_dangers: dict[Hashable, GroundDanger] = {}

    def check(
        self,
        ego: RoadUser,
        others: Sequence[RoadUser],
        *,
        unseen: Sequence[Lane] = (),
        sensor_range: float = math.inf,
        time: float | None = None,
    ) -> Allowed:
        """`unseen` lists the lanes that cross the ego's and may hide somebody. `time` is for the map's lights."""
        self._require_sense(ego, others, sensor_range, time)
        sweep = self._sweeper([ego, *others], time)
        swept = [other for other in others if self._needs_sweep(ego, other)]
        plain = [other for other in others if not self._needs_sweep(ego, other)] if swept else others
        mapped = self._map is not None and ego.lane is None
        on_lane = replace(ego, lane=sweep(ego).prospect.ways[0].lane) if mapped else ego
        bodies = as_bodies([on_lane, *plain])
        boxes = Box.zeros(1)
        near = np.empty(len(plain), bool)
        me = bodies[0]
        box = boxes[0]
        if mapped:  # off the map there is no lane to measure its speed along
            me["speed"] = ego.speed
        _first_look(bodies, boxes, float(sensor_range), self._period, near)
        for lane in unseen:
            for conflict in _conflicts(on_lane.lane, lane):
                if geometry.to_zone(me, conflict["mine"]) > 0:
                    occlusion.mind_the_hidden(box, me, conflict["mine"]["enter"], self._period)

        dangers = {}
        ground_dangers = {}
        evasions = {}
        for index in range(len(plain)) if self._open_ground else np.flatnonzero(near).tolist():
            other = plain[index]
            if not self._open_ground:
                dangers[other.name] = danger = self._follow_on_lane(ego, other, me, bodies[index + 1])
                response.respond(box, danger["a"], me, index)
                evasions[other.name] = self._evasion(danger, ego, other, me, bodies[index + 1])
            elif (ground_danger := self._respond_on_open_ground(box, ego, other, index)) is not None:
                ground_dangers[other.name] = ground_danger
        limits = _as_limits(box, plain)
        for name, rate in evasions.items():
            if rate:
                limits.brake(rate, "evasion", name)
        dangerous = {*dangers, *ground_dangers}
        if swept or mapped:
            dangerous |= self._respond_by_sweeps(limits, sweep(ego), [sweep(other) for other in swept])
        else:
            self._encounters = {}
        take_turns = mapped or (len(others) > 1 and any(other.lane is not ego.lane for other in swept))
        if take_turns and (first := self._turns.waits_for(sweep(ego), [sweep(other) for other in others])):
            limits.brake(params_of(ego).brake_min, "keep clear", first.user.name)
            dangerous.add(first.user.name)

        self._dangers = dangers
        self._ground_dangers = ground_dangers
        self._last = {other.name: (ego, other) for other in others}
        self._last_sweep = sweep
        return limits.allowed(tuple(other.name for other in others if other.name in dangerous))

    def _require_sense(
        self, ego: RoadUser, others: Sequence[RoadUser], sensor_range: float, time: float | None
    ) -> None:
        if not sensor_range >= 0:
            raise InputError(f"expected a distance of 0 or more, got {sensor_range}", field="sensor_range")
        if time is not None and not (isinstance(time, _REAL) and math.isfinite(time)):
            raise InputError(f"expected a finite number of seconds, got {time!r}", field="time")
        names = [ego.name, *(other.name for other in others)]
        if len(set(names)) < len(names):
            raise InputError(f"each road user needs a name of its own, got {names}", field="name")
        if not (self._map or self._open_ground) and any((one.lane is None) != (ego.lane is None) for one in others):
            raise InputError("give a lane to every road user or to none", field="lane")

    def _needs_sweep(self, ego: RoadUser, other: RoadUser) -> bool:
        if ego.lane is None and other.lane is None:
            return self._map is not None
        if self._open_ground:
            return False
        return other.lane is not ego.lane or other.name in self._encounters or not _straight(ego.lane)

    def _sweeper(self, users: Sequence[RoadUser], time: float | None) -> Callable[[RoadUser], Sweep]:
        """Gives the sweep of each of `users`, and makes it only if it is asked for."""
        made: dict[Hashable, Sweep] = {}
        lane_map = self._map

        def sweep(user: RoadUser) -> Sweep:
            if user.name not in made:
                if lane_map and user.lane is None:
                    prospect = lane_map.prospect(user, horizon(user), time)
                else:
                    prospect = on_lanes(user, dict.fromkeys(one.lane for one in users if one.lane), horizon(user))
                made[user.name] = Sweep(user, prospect)
            return made[user.name]

        return sweep

    def _respond_by_sweeps(self, limits: Limits, me: Sweep, others: Sequence[Sweep]) -> set[Hashable]:
        """Narrow `limits`, and return the names of those in danger."""
        encounters = {}
        dangerous = set()
        for other in others:
            name = other.user.name
            now = (me, other)
            if not encounter.safe(now):
                encounters[name] = found = self._encounters.get(name) or self._new_encounter(now)
                found.follow(now)
                found.respond(limits, now, self._braking_of(other.user))
            if foresight.may_meet_off_lane(me, other):
                limits.brake(me.motion.brake_min, "end of lane", name)
                dangerous.add(name)
        if foresight.must_stop_within(me, me.prospect.stop_line - size_of(me.user)[0] / 2, self._period):
            limits.brake(me.motion.brake_min, "traffic light", None)
        self._encounters = encounters
        return dangerous | encounters.keys()

    def _new_encounter(self, now: encounter.Pair) -> Encounter:
        name = now[1].user.name
        found = Encounter(now, self._period)
        if name in self._dangers:
            found.take_over(self._dangers[name], now)
        elif name in self._last and self._last_sweep:
            was_me, was_other = self._last[name]
            found.begin((self._last_sweep(was_me), self._last_sweep(was_other)), now)
        else:
            found.begin(now, now)
        return found

    def _braking_of(self, other: RoadUser) -> float:
        """In m/s², since the last scene."""
        return (self._last[other.name][1].speed - other.speed) / self._period if other.name in self._last else 0.0

    def _follow_on_lane(self, ego: RoadUser, other: RoadUser, me: Body, they: Body) -> Danger:
        """For two on one straight lane who are in danger."""
        before = [me, they]
        if other.name in self._last:
            last = self._last[other.name]
            before = list(as_bodies([one if one.lane is ego.lane else replace(one, lane=ego.lane) for one in last]))
        danger = self._dangers[other.name] if other.name in self._dangers else Danger.blank()
        _follow_on_route(danger, before[0], before[1], me, they, self._period)
        return danger

    def _evasion(self, danger: Danger, ego: RoadUser, other: RoadUser, me: Body, they: Body) -> float:
        """The braking that the ego owes because the proper response will not do, in m/s², or 0."""
        if danger["samples"] == 1 or not situation.faces(me, they):
            return 0.0
        params = params_of(ego)
        in_line = situation.lateral_gap(me, they) <= 0
        failed = danger["b"]["improper"]
        least = params.brake_min if danger["a"]["brake"] == 0 and (in_line or failed) else 0.0
        if not in_line:
            return least
        gap = situation.longitudinal_gap(me, they)
        if me["direction"] != they["direction"]:
            return params.brake_max if failed else max(least, evasive_braking(params, me["speed"], gap, 0.0, 0.0))
        return max(least, evasive_braking(params, me["speed"], gap, they["speed"], self._braking_of(other)))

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
def _follow_on_open_ground(
    danger: GroundDanger, was_a: Mover, was_b: Mover, a: Mover, b: Mover, period: float, scratch: Scratch
) -> None:
    """A RoadUser does not tell its commands, so the blame in `danger` means nothing here."""
    first = Party(was_a, a, _timing(danger.a, a, period))
    second = Party(was_b, b, _timing(danger.b, b, period))
    follow_on_open_ground(danger, first, second, scratch)


def _as_limits(box: Box, others: Sequence[RoadUser]) -> Limits:
    def limit(side: str) -> Limit:
        by = None if box[f"{side}_by"] == response.NOBODY else others[box[f"{side}_by"]].name
        return Limit(float(box[f"{side}_max"]), response.RULES[box[f"{side}_rule"]], by)

    hardest = Limit(float(box["accel_min"]), response.RULES[response.Rule.OWN_LIMITS], None)
    return Limits(hardest, limit("accel"), limit("left"), limit("right"))


@lru_cache(maxsize=256)
def _straight(lane: Lane | None) -> bool:
    return lane is None or bool(np.ptp(lane.samples["heading"]) < 1e-6)


@lru_cache(maxsize=256)
def _conflicts(mine: Lane | None, theirs: Lane) -> Array[Conflict]:
    if mine is None:
        raise InputError("the ego needs a lane, to tell where these cross it", field="unseen")
    conflicts, links = find_conflicts((Route(mine, [(0, 1)]), Route(theirs, [(0, 1)])))
    return conflicts[: links[1]["count"]]
