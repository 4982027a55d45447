"""What the score needs of a drive: the ego's track, and the others' wherever they were near enough to matter."""

import math
from typing import NamedTuple

import numpy as np

from duecare.core.clock import TICK
from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Array, Record
from duecare.core.units import MetresPerSecond
from duecare.road.rectangles import Rectangle

LEAST_TTC = 0.95  # seconds
PASSING_REACH = 30.0  # metres before and after what is passed, in which the ego may pull out and back in
_TOP_SPEED = 150.0  # m/s; a longer step is that of a newcomer


class Sighting(Record):
    """Another road user, or an obstacle, at one tick."""

    body: Rectangle
    speed: MetresPerSecond  # along its heading over the last tick; NaN if it was not there before
    tick: int
    id: int


class Driven(NamedTuple):
    """One episode, in the world's frame."""

    ego: np.ndarray  # a Rectangle for each tick, from 0
    near: np.ndarray  # Sightings, by tick
    velocity: np.ndarray | None = None  # the ego's, halfway from each tick to the next, where that was measured

    @property
    def places(self) -> np.ndarray:
        """The ego's centre at each tick, as x + iy."""
        return self.ego["x"] + 1j * self.ego["y"]

    @property
    def facing(self) -> np.ndarray:
        """The unit vector of its heading."""
        return np.exp(1j * self.ego["heading"])

    @property
    def steps(self) -> np.ndarray:
        """Its move in the tick that led to each place; 0 at the first."""
        places = self.places
        return places - np.append(places[0], places[:-1])


class Lookout:
    """Keeps a Driven for each of some worlds, whose road user 0 is the ego."""

    def __init__(self, worlds: int) -> None:
        self._ego: np.ndarray = Rectangle.zeros((worlds, 256))
        self._near: np.ndarray = Sighting.zeros((worlds, 256))
        self._counts = np.zeros((worlds, 2), np.int64)  # how much of those two is in use
        self._before = np.zeros((worlds, 0), complex)
        self.unreal = np.zeros((worlds, 0), bool)

    def begin(self, world: int, unreal: np.ndarray) -> None:
        """`unreal` flags each road user that is only a device of the simulator's, and so has no track."""
        if more := max(len(unreal) - self.unreal.shape[1], 0):
            self._before, self.unreal = (np.pad(one, ((0, 0), (0, more))) for one in (self._before, self.unreal))
        self._counts[world] = 0
        self._before[world] = np.nan
        self.unreal[world] = True
        self.unreal[world, : len(unreal)] = unreal

    def look(self, worlds: np.ndarray, bodies: np.ndarray, obstacles: np.ndarray, obstacle_counts: np.ndarray) -> None:
        """Add a tick to each of `worlds`. `bodies` and `obstacles` are Rectangles, with a row for every world."""
        ticks, sightings = self._counts.max(axis=0)
        self._ego = _with_room(self._ego, ticks + 1)
        self._near = _with_room(self._near, sightings + bodies.shape[1] + obstacles.shape[1])
        kept = (self._ego, self._near, self._counts, self._before, self.unreal)
        _look(worlds, bodies, obstacles, obstacle_counts, *kept)

    def driven(self, world: int) -> Driven:
        """Views, which hold until the world begins again."""
        ticks, sightings = self._counts[world]
        return Driven(self._ego[world, :ticks], self._near[world, :sightings])


def _with_room(store: np.ndarray, columns: int) -> np.ndarray:
    if columns <= store.shape[1]:
        return store
    larger = np.zeros((len(store), 2 * columns), store.dtype)
    larger[:, : store.shape[1]] = store
    return larger


@kernel
def _look(
    worlds: np.ndarray,
    bodies: np.ndarray,
    obstacles: np.ndarray,
    obstacle_counts: np.ndarray,
    egos: np.ndarray,
    near: np.ndarray,
    counts: np.ndarray,
    before: np.ndarray,
    unreal: np.ndarray,
) -> None:
    for world in worlds:
        ego = bodies[world, 0]
        egos[world, counts[world, 0]] = ego
        ego_speed = abs(complex(ego.x, ego.y) - before[world, 0]) / TICK
        users = min(bodies.shape[1], unreal.shape[1])
        for who in range(users):
            body = bodies[world, who]
            velocity = (complex(body.x, body.y) - before[world, who]) / TICK
            before[world, who] = complex(body.x, body.y)
            if who > 0 and not unreal[world, who]:
                _note(ego, ego_speed, body, velocity, who, near[world], counts[world])
        for index in range(obstacle_counts[world]):
            _note(ego, ego_speed, obstacles[world, index], 0j, -1 - index, near[world], counts[world])
        counts[world, 0] += 1


@kernel
def _note(
    ego: Rectangle,
    ego_speed: float,
    body: Rectangle,
    velocity: complex,
    who: int,
    near: Array[Sighting],
    counts: np.ndarray,
) -> None:
    """Keep it if the two could meet within LEAST_TTC, or if the ego could be passing it."""
    touching = (ego.length + ego.width + body.length + body.width) / 2
    if abs(body.x - ego.x) + abs(body.y - ego.y) > 2 * (touching + _TOP_SPEED * LEAST_TTC):
        return
    apart = math.sqrt((body.x - ego.x) ** 2 + (body.y - ego.y) ** 2)
    speed = math.sqrt(velocity.real**2 + velocity.imag**2)
    known = speed < _TOP_SPEED
    if apart > touching + (max((ego_speed + speed) * LEAST_TTC, PASSING_REACH) if known and counts[0] else 0.0):
        return
    seen = near[counts[1]]
    seen.body = body
    seen.speed = velocity.real * math.cos(body.heading) + velocity.imag * math.sin(body.heading) if known else math.nan
    seen.tick = counts[0]
    seen.id = who
    counts[1] += 1
