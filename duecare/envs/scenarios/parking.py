"""A parking lot: one-way aisles between rows of bays, cars that pull out or cut across, and people on foot."""

from functools import lru_cache
from math import pi

import numpy as np

from duecare.envs.scenarios.open_ground import LAYOUTS, OpenGround, parked_cars, populate, rectangles
from duecare.envs.scenarios.start import Start
from duecare.envs.settings import SimSettings
from duecare.road.lane import Lane
from duecare.road.rectangles import corners
from duecare.road.route import Route
from duecare.rss.conditions import GRIP

PEDESTRIANS = 6
_BAY_DEPTH, _BAY_WIDTH, _TRACK = 5.2, 2.7, 4.0  # metres; lateral goals are shares of the track
_WAY_IN = 30.0
_WAY_OUT = 130.0
_INTO_BAY = 5.8  # the radius of the turn
_SPEED_LIMITS = (2.8, 3.3)
_BAY_SPEED = 1.7
_START_SPACING = 8.0


def parking(random: np.random.Generator, settings: SimSettings, count: int) -> Start:
    """Drive up and down the aisles and into a free bay in the last one, within three minutes."""
    return populate(random, settings, _lot(int(random.integers(LAYOUTS)), settings.grip), count, PEDESTRIANS, 180.0)


def capacity(settings: SimSettings) -> int:
    return 16


@lru_cache(maxsize=LAYOUTS * len(GRIP))
def _lot(index: int, grip: float) -> OpenGround:
    """The aisles run along x from 0 to `length`, the first at y = 0 and the next ones toward `side`."""
    random = np.random.default_rng([index, 9])
    aisles = int(random.integers(2, 4))
    length = random.uniform(32, 46)
    width = random.uniform(6.5, 7.5)
    side = random.choice([-1, 1])
    limit = random.choice(_SPEED_LIMITS)
    pitch = width + 2 * _BAY_DEPTH
    in_bay = (width + _BAY_DEPTH) / 2
    drives = random.permutation([0.25, 0.75])[: random.integers(1, 3)] * length  # the x of those across the aisles
    arcs = [(length, 0.0)]
    for aisle in range(aisles - 1):
        arcs += [(pi * pitch / 2, side * (-1) ** aisle * 2 / pitch), (length, 0.0)]

    def route(
        pieces: list[tuple[float, float]], start: tuple[float, float, float], *limits: tuple[float, float]
    ) -> Route:
        return Route(Lane.from_arcs(pieces, _TRACK, start), limits or [(0, limit)], grip=grip)

    def bay(aisle: int, first: float, last: float) -> float:
        """How far down the aisle some bay lies that is not on a drive."""
        along = np.arange(first, last)
        x = length - along if aisle % 2 else along
        return random.choice(along[np.abs(x[:, None] - drives).min(axis=1) > _TRACK])

    entrance = (-_WAY_IN, 0.0, 0.0)
    turn = pi * _INTO_BAY / 2
    to_bay = [(_WAY_IN, 0.0), *arcs[:-1], (bay(aisles - 1, 13, length - 4) - _INTO_BAY, 0.0)]
    turn_at = sum(piece[0] for piece in to_bay)
    to_bay += [(turn, random.choice([-1, 1]) / _INTO_BAY), (in_bay - _INTO_BAY + 4, 0.0)]
    routes = [route(to_bay, entrance, (0, limit), (turn_at - 2, _BAY_SPEED))]
    routes.append(route([(_WAY_IN, 0.0), *arcs, (_WAY_OUT, 0.0)], entrance))
    starts = [(0, _WAY_IN - 10)]

    for _ in range(4):  # cars that leave a bay
        aisle = int(random.integers(aisles))
        hand = random.choice([-1, 1])
        flow = (-1) ** aisle
        along = bay(aisle, 2, length - 8)
        x, y = along if flow > 0 else length - along, side * aisle * pitch + hand * flow * in_bay
        pieces = [(in_bay - _INTO_BAY, 0.0), (turn, hand / _INTO_BAY), (length - along - _INTO_BAY, 0.0)]
        pieces += [*arcs[2 * aisle + 1 :], (_WAY_OUT, 0.0)]
        starts.append((len(routes), 0.0))
        routes.append(route(pieces, (x, y, -hand * flow * pi / 2), (0, _BAY_SPEED), (turn + 2, limit)))
    starts += [(1, s) for s in np.arange(3, turn_at, _START_SPACING)]

    middle = side * (aisles - 1) * pitch / 2
    span = aisles * pitch
    for x in drives:
        flow = random.choice([-1, 1])
        approach = span / 2 + 2 * _WAY_IN
        starts += [(len(routes), s) for s in np.arange(3, 2 * _WAY_IN + 3, _START_SPACING)]
        routes.append(route([(approach + _WAY_OUT, 0.0)], (x, middle - flow * approach, flow * pi / 2)))

    rows = (side * pitch * np.arange(aisles)[:, None] + (-in_bay, in_bay)).ravel()
    bay_x, bay_y = (grid.ravel() for grid in np.meshgrid(np.arange(1, length, _BAY_WIDTH), rows))
    taken = random.random(len(bay_x)) < random.uniform(0.6, 0.95)
    destinations = random.uniform((-4, middle - span / 2), (length + 4, middle + span / 2), (600, 2))
    paved = corners(rectangles(np.array([length / 2]), middle, 0.0, length + pitch + width, span + 1))
    parked = parked_cars(random, bay_x[taken], bay_y[taken], pi / 2)
    return OpenGround(routes, parked, starts, destinations, turn_at + turn + in_bay - _INTO_BAY, list(paved), [])
