"""A piece of open ground, and putting its road users on it."""

from collections.abc import Sequence

import numpy as np

from duecare.core.jit.kernel import kernel
from duecare.envs.scenarios.start import Start, make_vehicles
from duecare.envs.settings import SimSettings
from duecare.envs.sim.open_ground.state import DESTINATIONS, Ground
from duecare.envs.sim.state import EGO
from duecare.envs.sim.vehicles import CAR_LENGTHS, CAR_WIDTHS
from duecare.road.network import Outline, Road
from duecare.road.rectangles import Rectangle, corners, overlap
from duecare.road.route import Route
from duecare.road.sweep import REAR_AXLE
from duecare.rss.params import Roles, steering_record
from duecare.rss.situation import Kind

LAYOUTS = 256  # of each scenario; they are kept, since one takes longer to build than to populate
_LARGEST_CAR = (CAR_LENGTHS[1], CAR_WIDTHS[1])


class OpenGround(Road):
    """Its routes are only where drivers mean to go. The ego's is the first."""

    def __init__(
        self,
        routes: Sequence[Route],
        parked: np.ndarray,
        starts: Sequence[tuple[int, float]],
        destinations: np.ndarray,
        goal_at: float,
        surfaces: list[np.ndarray],
        footpaths: list[np.ndarray],
    ) -> None:
        """`starts` lists each (route, s) where a car may begin, the ego first. Walkers go between `destinations`.

        What is in the way is left out: `parked` cars and destinations on a route, and starts that are too close.
        """
        swept = np.concatenate([_cars_at(route, route.s) for route in routes])
        parked = parked[_clear_of(parked, _grown(swept, 0.9))]
        super().__init__(routes, parked.tolist(), conflicts_of="none")
        cars = np.concatenate([_cars_at(routes[route], np.array([s])) for route, s in starts])
        apart = _thinned(_grown(cars, 1.0))
        self.starts = np.array(starts)[apart]
        self.cars = cars[apart]
        spots = rectangles(destinations[:, 0], destinations[:, 1], 0.0, 1.3, 1.3)
        spots = spots[_clear_of(spots, parked) & _clear_of(spots, _grown(swept, 0.7))]
        self.destinations = spots[_thinned(spots)][:DESTINATIONS]
        self.goal_at = goal_at
        self._surfaces = surfaces
        self._footpaths = footpaths

    def outline(self) -> Outline:
        surfaces = [*super().outline().surfaces, *self._surfaces]
        return Outline(surfaces, [], self._footpaths, list(corners(self.obstacles)), {})


def populate(
    random: np.random.Generator, settings: SimSettings, road: OpenGround, cars: int, pedestrians: int, seconds: float
) -> Start:
    """Everyone begins at rest."""
    bodies, drivers, placed = make_vehicles(random, settings, np.zeros(cars, bool), pedestrians)
    chosen = np.append(EGO, 1 + random.choice(len(road.starts) - 1, cars - 1, replace=False))
    bodies["route"][:cars], bodies["s"][:cars] = road.starts[chosen].T
    poses = np.concatenate([road.cars[chosen], random.choice(road.destinations, pedestrians, replace=False)])
    for name in ("x", "y", "heading"):
        placed[name] = poses[name]
    drivers["goal"][EGO] = (road.goal_at, 0, 0)
    return Start(road, bodies, drivers, placed, seconds, sensor_range=60.0)


def lay_out(grounds: Ground, world: int, road: OpenGround, start: Start, roles: Roles) -> None:
    """Write a scenario's start into one world of a batch."""
    for array in (grounds.movers, grounds.plans, grounds.dangers):
        array[world, :].view(np.uint8)[:] = 0
    movers = grounds.movers[world, :]
    walks = start.bodies["kind"] == Kind.PEDESTRIAN
    for name in Rectangle.dtype.names or ():
        movers[name] = start.rectangles[name]
    movers["rss"] = start.bodies["rss"]
    movers["walks"] = walks
    steering = movers["steering"]
    steering[:] = steering_record(roles.human)
    steering[walks] = steering_record(roles.pedestrian)
    steering[EGO] = steering_record(roles.automated)
    grounds.site["destinations"][world] = np.resize(
        np.column_stack([road.destinations["x"], road.destinations["y"]]), (DESTINATIONS, 2)
    )


def rectangles(*columns: np.ndarray | float) -> np.ndarray:
    """Rectangles from x, y, heading, length and width."""
    return np.column_stack(np.broadcast_arrays(*columns)).astype(float).view(Rectangle.dtype).ravel()


def parked_cars(random: np.random.Generator, x: np.ndarray, y: np.ndarray, heading: np.ndarray | float) -> np.ndarray:
    size = random.random(len(x))
    askew = random.uniform(-0.03, 0.03, len(x))
    return rectangles(x, y, heading + askew, np.interp(size, (0, 1), CAR_LENGTHS), np.interp(size, (0, 1), CAR_WIDTHS))


def _cars_at(route: Route, s: np.ndarray) -> np.ndarray:
    """Each points as the route does at its rear axle."""
    heading = route.lane.heading(np.maximum(s - REAR_AXLE * _LARGEST_CAR[0], 0.0))
    return rectangles(*route.lane.to_world(s), heading, *_LARGEST_CAR)


def _grown(bodies: np.ndarray, margin: float) -> np.ndarray:
    grown = bodies.copy()
    grown["length"] += 2 * margin
    grown["width"] += 2 * margin
    return grown


def _clear_of(bodies: np.ndarray, others: np.ndarray) -> np.ndarray:
    clear = np.ones(len(bodies), bool)
    _strike_out(bodies, others, clear, False)
    return clear


def _thinned(bodies: np.ndarray) -> np.ndarray:
    """Flags those that overlap none that was kept before them."""
    kept = np.ones(len(bodies), bool)
    _strike_out(bodies, bodies, kept, True)
    return kept


@kernel
def _strike_out(bodies: np.ndarray, others: np.ndarray, kept: np.ndarray, among_themselves: bool) -> None:
    for index in range(len(bodies)):
        for other in range(index if among_themselves else len(others)):
            if (not among_themselves or kept[other]) and overlap(bodies[index], others[other]):
                kept[index] = False
                break
