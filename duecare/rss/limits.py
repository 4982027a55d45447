"""The answer to a check, and how it is narrowed rule by rule."""

import math
from collections.abc import Hashable
from typing import NamedTuple

from duecare.core.errors import InputError
from duecare.core.units import Metres, MetresPerSecond, MetresPerSecond2
from duecare.rss.params import Params

_EVASION_MARGIN = 1.15  # times the braking that would only just do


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

    def clip(self, accel: float, lat_accel: float = 0.0) -> tuple[float, float]:
        """The allowed accelerations nearest to those wanted, in m/s² ahead and to the left."""
        for field, value in (("accel", accel), ("lat_accel", lat_accel)):
            if math.isnan(value):
                raise InputError("expected a number, got nan", field=field)
        return (
            float(min(max(accel, self.accel_min.value), self.accel_max.value)),
            float(min(max(lat_accel, -self.right_max.value), self.left_max.value)),
        )


class Limits:
    """An Allowed in the making."""

    def __init__(self, accel_min: Limit, accel_max: Limit, left_max: Limit, right_max: Limit) -> None:
        self._accel_min = accel_min
        self._accel_max = accel_max
        self._sideways = {1: left_max, -1: right_max}

    def brake(self, rate: MetresPerSecond2, rule: str, by: Hashable | None) -> None:
        if -rate < self._accel_max.value:
            self._accel_max = Limit(-float(rate), rule, by)

    def hold_line(self, side: int, drift: MetresPerSecond, rate: MetresPerSecond2, by: Hashable) -> None:
        """Brake any `drift` toward `side`, and start none. Both are positive to the left."""
        most = -rate if side * drift > 0 else 0.0
        if side * drift >= 0 and most < self._sideways[side].value:
            self._sideways[side] = Limit(most, "lateral", by)

    def allowed(self, dangerous: tuple[Hashable, ...]) -> Allowed:
        """Braking that is owed is always allowed, even where it is harder than the road user's own limits."""
        least = self._accel_min
        left = self._sideways[1]
        right = self._sideways[-1]
        if least.value > self._accel_max.value:
            least = self._accel_max
        if left.value + right.value < 0:
            if left.value < right.value:
                right = left._replace(value=-left.value)
            else:
                left = right._replace(value=-right.value)
        return Allowed(least, self._accel_max, left, right, dangerous)


def evasive_braking(
    params: Params, speed: MetresPerSecond, gap: Metres, its_speed: MetresPerSecond, its_braking: MetresPerSecond2
) -> MetresPerSecond2:
    """What it takes to miss one ahead who goes on as it does now (Definition 11), or 0 if `brake_min` will do."""
    if gap <= 0:
        return params.brake_max if speed > its_speed else 0.0
    closing = max(speed - its_speed, 0.0)
    needed = closing**2 / (2 * gap)
    if its_braking > 0:
        meets_it_moving = 2 * gap * its_braking < closing * its_speed
        needed = needed + its_braking if meets_it_moving else speed**2 / (2 * gap + its_speed**2 / its_braking)
    return min(_EVASION_MARGIN * needed, params.brake_max) if needed > params.brake_min + 1e-6 else 0.0
