"""The parts of one episode's score, and the score. The thresholds are those of nuplan-devkit's configuration."""

from typing import NamedTuple

import numpy as np

from duecare.core.clock import TICK
from duecare.evaluation.scoring.collisions import collision_metrics
from duecare.evaluation.scoring.comfort import discomforts
from duecare.evaluation.scoring.sightings import PASSING_REACH, Driven
from duecare.evaluation.scoring.streets import Streets
from duecare.road.rectangles import corners

_OFF_THE_ROAD = 0.3  # metres
_AGAINST_THE_LANE = (2.0, 6.0)  # metres within a second, for a whole mark and for a half
_LEAST_PROGRESS = 0.2
_NO_WAY = 2.0  # metres; less progress, or a shorter way, counts as this
_WORST_EXCESS = 2.23  # m/s
_PASSED_WITHIN = 5.0  # metres to the side, between centres
_ONCOMING = -0.5  # m/s


class Metrics(NamedTuple):
    """Each is from 0 to 1, and 1 is best."""

    no_at_fault: float
    drivable: float
    direction: float
    progress: float
    ttc: float
    speed_limit: float
    comfort: float
    no_red_light: float

    @property
    def score(self) -> float:
        gates = self.no_at_fault * self.drivable * self.direction * (self.progress > _LEAST_PROGRESS)
        return gates * (5 * self.progress + 5 * self.ttc + 4 * self.speed_limit + 2 * self.comfort) / 16


def measure(driven: Driven, streets: Streets, covered: float, way: float, ran_red: bool) -> Metrics:
    """`covered` and `way` are the metres along its route that the ego drove, and that it had to."""
    no_at_fault, ttc = collision_metrics(driven, streets)
    steps = driven.steps
    along, limits = streets.along(driven.places, steps)
    excess = np.maximum(np.abs(steps[1:]) / TICK - limits[1:], 0.0)
    return Metrics(
        no_at_fault=float(no_at_fault),
        drivable=float(streets.outside((corners(driven.ego) @ (1, 1j)).ravel()).max() <= _OFF_THE_ROAD),
        direction=_direction(driven, streets, along),
        progress=0.0 if covered < -_NO_WAY else min(max(covered, _NO_WAY) / max(way, _NO_WAY), 1.0),
        ttc=float(ttc),
        speed_limit=max(1 - float(excess.sum()) / max(len(excess), 1) / _WORST_EXCESS, 0.0),
        comfort=float(not discomforts(driven)),
        no_red_light=float(not ran_red),
    )


def _direction(driven: Driven, streets: Streets, along: np.ndarray) -> float:
    if along.min() >= 0:
        return 1.0
    along = np.where(_passing(driven, streets), np.maximum(along, 0.0), along)
    against = -np.convolve(along, np.ones(round(1 / TICK))).min()
    return 1.0 if against <= _AGAINST_THE_LANE[0] else 0.5 if against <= _AGAINST_THE_LANE[1] else 0.0


def _passing(driven: Driven, streets: Streets) -> np.ndarray:
    """Flags the ticks on which something slower than the ego is near, on the ego's own side of the road."""
    near = driven.near
    body = near["body"]
    tick = near["tick"]
    facing = driven.facing[tick]
    places = body["x"] + 1j * body["y"]
    seen = (places - driven.places[tick]) / facing
    speed = near["speed"] * (np.exp(1j * body["heading"]) / facing).real
    passed = (np.abs(seen.real) < PASSING_REACH) & (np.abs(seen.imag) < _PASSED_WITHIN)
    passed &= (speed > _ONCOMING) & (speed < np.abs(driven.steps[tick]) / TICK)
    passed[passed] = streets.along(places[passed], facing[passed])[0] >= 0
    return np.isin(np.arange(len(driven.ego)), tick[passed])
