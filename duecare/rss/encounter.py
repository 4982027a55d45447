"""A dangerous pair that is judged by its sweeps: who owes what, from the last safe sample to the next.

It lives as a pair does in pair.py. Besides, one who owes no braking must show on every sample that it can still stop
clear of wherever the other's response may end. If it cannot, the other has failed, and it owes the evasive effort.
Both monitors of a pair come to the same duties, since nothing here depends on who is the ego.
"""

import math
from dataclasses import dataclass

from duecare.core.units import MetresPerSecond2, Seconds
from duecare.rss.limits import Limits, evasive_braking
from duecare.rss.response import RULES, Danger, Rule
from duecare.rss.road_user import params_of, size_of
from duecare.rss.sweeps import UNTOUCHED, Motion, Sweep, View, horizon

PATIENCE = 3.0  # seconds for which one who may go can stand still before it loses its turn
STANDING = 1e-3  # m/s
_ALIKE = 0.7  # the least cosine between two who go the same way

Pair = tuple[Sweep, Sweep]


def _views(pair: Pair) -> tuple[View, View]:
    a, b = pair
    room = min(horizon(a.user) + b.reach, horizon(b.user) + a.reach) + sum(size_of(a.user)) + sum(size_of(b.user))
    return (UNTOUCHED, UNTOUCHED) if abs(a.centre - b.centre) > 1.5 * room else (a.view(b), b.view(a))


def _head_on(a: View, b: View) -> bool:
    """Neither can wait for the other to pass."""
    at_start = (a.enter == 0, b.enter == 0)
    all_along = (at_start[0] and a.at_end) or (at_start[1] and b.at_end)
    return a.along < -_ALIKE and (all(at_start) or all_along or (a.at_end and b.at_end))


def _oncoming(sweep: Sweep) -> Motion:
    p = params_of(sweep.user)
    return sweep.motion._replace(brake_min=float(p.brake_min if sweep.user.wrong_way else p.brake_min_correct))


def safe(pair: Pair) -> bool:
    """Whether one can go on while the other responds or, where neither can get out of the way, both can stop."""
    a, b = _views(pair)
    if _head_on(a, b):
        return a.clear and pair[0].close_view(_oncoming(pair[0]), pair[1], _oncoming(pair[1])).clear
    return a.free or b.free or (a.enter == b.enter == 0 and (a.clear or b.clear))


def in_line(a: View, b: View) -> bool:
    """Whether one follows the other."""
    return a.along > _ALIKE and min(a.gap, b.gap) < math.inf


def _leaves_behind(me: Sweep, other: Sweep, view: View) -> bool:
    """Braking would only bring the other nearer."""
    return ((other.centre - me.centre) / me.facing).real < 0 and not 0 < view.gap <= me.reach + 1


@dataclass
class _Duty:
    brake: MetresPerSecond2 = 0.0
    rule: str = ""
    samples: int = 0  # for which it has owed that braking
    side: int = 0  # toward which it may not drift, as it faces


class Encounter:
    """The memory of one pair. In every Pair the ego is first."""

    def __init__(self, now: Pair, period: Seconds) -> None:
        self._period = period
        self._duties = (_Duty(), _Duty())
        self._samples = 0
        self._stood = 0
        self._turns = sorted((0, 1), key=lambda who: (-now[who].prospect.priority, now[who].user.x, now[who].user.y))

    def take_over(self, danger: Danger, now: Pair) -> None:
        """Go on with a danger that began on one straight lane."""
        self._samples = int(danger["samples"])
        for duty, old, sweep in zip(self._duties, (danger["a"], danger["b"]), now, strict=True):
            duty.brake = float(old["brake"])
            duty.rule = RULES[old["rule"]]
            duty.samples = self._samples
            duty.side = int(old["side"]) * sweep.prospect.ways[0].direction

    def begin(self, before: Pair, now: Pair) -> None:
        """Assign the duties. For a pair that is first seen in danger, `before` is `now`."""
        was = _views(before)
        views = _views(now)
        was_safe = safe(before)
        for who in (0, 1):
            if not was_safe or was[who].side or was[who].enter == math.inf:
                self._duties[who].side = views[who].side
        if was_safe and was[0].enter == math.inf and views[0].side:
            return  # it turned unsafe sideways
        if _head_on(*(was if was_safe else views)):
            for who in (0, 1):
                self._bind(who, _oncoming(now[who]).brake_min, RULES[Rule.OPPOSITE_DIRECTIONS])
            return
        if was_safe:
            brakes, rule = _who_brakes(before, was)
        else:
            brakes = [not _leaves_behind(now[who], now[1 - who], views[who]) for who in (0, 1)]
            rule = Rule.SAME_DIRECTION if in_line(*views) else Rule.ARRIVAL_TIMES
        for who in (0, 1):
            if brakes[who]:
                self._bind(who, now[who].motion.brake_min, RULES[rule])

    def follow(self, now: Pair) -> None:
        """Call it on every dangerous sample."""
        self._samples += 1
        for duty in self._duties:
            duty.samples += 1
        self._stood = self._stood + 1 if max(one.user.speed for one in now) < STANDING else 0
        going = [who for who in (0, 1) if not self._duties[who].brake]
        if len(going) == 1 and self._stood * self._period > PATIENCE:
            self._stood = 0
            if self._close_view(now, 1 - going[0], delay=0.0).free:
                self._turns = [1 - going[0], going[0]]
                self._bind(going[0], now[going[0]].motion.brake_min, RULES[Rule.GIVE_WAY])
        if not going:
            self._release(now)
        for who in going:
            view = self._close_view(now, who)
            motion = now[who].motion
            better_on = view.passes and motion.speed**2 > 2 * motion.brake_max * view.enter
            if not (view.clear or better_on or _leaves_behind(now[who], now[1 - who], view)):
                self._bind(who, motion.brake_min, "evasion")

    def respond(self, limits: Limits, now: Pair, its_braking: MetresPerSecond2) -> None:
        """Narrow the ego's `limits`."""
        me, other = now
        duty = self._duties[0]
        params = params_of(me.user)
        if duty.brake:
            limits.brake(duty.brake, duty.rule, other.user.name)
        if duty.brake and self._samples > 1 and me.user.speed > 0:
            view = self._close_view(now, 0)
            if view.gap < math.inf:
                its_speed = other.user.speed * max(view.along, 0.0)
                rate = evasive_braking(params, me.user.speed, view.gap, its_speed, its_braking * (its_speed > 0))
            else:
                can_stop = duty.rule == "evasion" and me.user.speed**2 < 2 * params.brake_max * view.enter
                rate = evasive_braking(params, me.user.speed, view.enter, 0.0, 0.0) if can_stop else 0.0
            if rate:
                limits.brake(rate, "evasion", other.user.name)
        way = me.prospect.ways[0]
        for side in {duty.side, me.view(other).side if duty.side else 0} - {0}:
            limits.hold_line(side * way.direction, me.drift(way) * way.direction, params.lat_brake_min, other.user.name)

    def _bind(self, who: int, brake: MetresPerSecond2, rule: str) -> None:
        duty = self._duties[who]
        duty.brake = brake
        duty.rule = rule
        duty.samples = 0

    def _release(self, now: Pair) -> None:
        """One may go on once the other is held at rest. It is one who can get by, if there is such a one."""
        if any(self._delay(now[who], self._duties[who].samples) >= self._period - 1e-9 for who in (0, 1)):
            return
        views = {who: self._close_view(now, who) for who in self._turns if now[1 - who].user.speed < STANDING}
        able = [who for who, view in views.items() if view.free]
        if not able and len(views) == 2:
            able = [who for who, view in views.items() if view.clear]
        if able:
            self._duties[able[0]].brake = 0.0
            self._stood = 0

    def _delay(self, sweep: Sweep, samples: int) -> Seconds:
        return max(sweep.motion.delay - samples * self._period, 0.0)

    def _close_view(self, now: Pair, who: int, delay: Seconds | None = None) -> View:
        """`who` drives on for one more sample, and the other has only what is left of its response time."""
        me = now[who]
        other = now[1 - who]
        duty = self._duties[1 - who]
        if delay is None:
            delay = self._delay(other, duty.samples if duty.brake else 0)
        mine = me.motion._replace(delay=me.motion.delay + self._period, lat_delay=self._delay(me, self._samples))
        theirs = other.motion._replace(
            delay=delay, brake_min=duty.brake or other.motion.brake_min, lat_delay=self._delay(other, self._samples)
        )
        return me.close_view(mine, other, theirs)


def _who_brakes(before: Pair, views: tuple[View, View]) -> tuple[list[bool], Rule]:
    """From the last safe sample."""
    a, b = views
    priorities = [one.prospect.priority for one in before]
    yields = [priorities[0] <= priorities[1], priorities[1] <= priorities[0]]
    may_go = (a.free, b.free) if a.free or b.free else (a.clear, b.clear)
    if all(may_go):
        return yields, Rule.GIVE_WAY
    rear = may_go.index(False)
    brakes = [not one for one in may_go]
    if in_line(a, b) and all(yields):
        return brakes, Rule.SAME_DIRECTION
    stops_short = views[rear].enter > before[rear].reach
    if not stops_short and views[rear].enter < views[1 - rear].enter:
        return [True, True], Rule.ARRIVAL_TIMES
    return brakes, Rule.GIVE_WAY if stops_short and yields[rear] else Rule.IN_FRONT
