"""Exact shortcuts through highway-v0's searches over all cars and lanes, for long measurements.

They rely on its lanes running along x from 0. A test holds the trajectories to be the same, bit for bit.
"""

from bisect import bisect_left, bisect_right
from functools import partial
from operator import itemgetter
from types import SimpleNamespace
from typing import Any

import numpy as np
from highway_env.vehicle import behavior, controller

_X = itemgetter(0)
_NEAR = 12.0  # metres along the road; its own first test rules out a collision beyond 5.4 m and a tick's travel
_STRAIGHT, _APART = 0.01, 3.0  # two cars within this heading, and this far apart sideways, do not meet in a tick
_SCALAR_NUMPY = SimpleNamespace(**vars(np) | {"clip": lambda value, low, high: min(max(value, low), high)})


def take_shortcuts(road: Any) -> None:
    """Call it after each reset, which makes a new road."""
    shortcuts = _Shortcuts(road)
    road.act = shortcuts.act
    road.step = shortcuts.step
    road.neighbour_vehicles = shortcuts.neighbours
    road.network.get_closest_lane_index = shortcuts.closest_lane
    for lane in road.network.lanes_list():
        lane.local_coordinates = partial(_local_coordinates, float(lane.start[1]))
    for vehicle in road.vehicles:
        if isinstance(vehicle, behavior.IDMVehicle):
            vehicle.steering_control = partial(shortcuts.steering, vehicle, vehicle.steering_control)


def _local_coordinates(lane_y: float, position: np.ndarray) -> tuple[float, float]:
    x, y = position.tolist()
    return x, y - lane_y


class _Shortcuts:
    def __init__(self, road: Any) -> None:
        self._road = road
        self._act = road.act
        self._closest_lane = road.network.get_closest_lane_index
        self._lanes = road.network.lanes_dict()
        self._centres = [(index, float(lane.start[1]), lane.width / 2) for index, lane in self._lanes.items()]
        self._queues: dict[Any, list[tuple[float, int]]] = {}

    def act(self) -> None:
        """Nobody moves while the drivers decide, so each lane is sorted once."""
        places = sorted((*each.position.tolist(), rank) for rank, each in enumerate(self._road.vehicles))
        for index, centre, half_width in self._centres:
            lane = self._lanes[index]
            first = -lane.VEHICLE_LENGTH
            last = float(lane.length + lane.VEHICLE_LENGTH)
            within = ((x, rank) for x, y, rank in places if abs(y - centre) <= half_width + 1 and first <= x < last)
            self._queues[index] = sorted(within)
        behavior.np = controller.np = _SCALAR_NUMPY  # np.clip on single numbers takes a quarter of a step
        try:
            self._act()
        finally:
            behavior.np = controller.np = np

    def steering(self, vehicle: Any, control: Any, lane_index: Any) -> float:
        on_course = vehicle.heading == 0 and vehicle.position[1] == self._lanes[lane_index].start[1]
        return 0.0 if on_course else control(lane_index)

    def neighbours(self, vehicle: Any, lane_index: Any = None) -> tuple[Any, Any]:
        """Of cars that are exactly level, it takes the last in its list as the one ahead and the first as behind."""
        queue = self._queues[lane_index or vehicle.lane_index]
        vehicles = self._road.vehicles
        ahead = level = bisect_left(queue, float(vehicle.position[0]), key=_X)
        front = rear = None
        while front is None and ahead < len(queue):
            start = ahead
            ahead = bisect_right(queue, queue[ahead][0], key=_X)
            for _, rank in queue[start:ahead]:
                front = front if vehicles[rank] is vehicle else vehicles[rank]
        if level > 0:
            rear = vehicles[queue[bisect_left(queue, queue[level - 1][0], key=_X)][1]]
        return front, rear

    def closest_lane(self, position: np.ndarray, heading: float | None = None) -> Any:
        y = float(position[1])
        for index, centre, half_width in self._centres:
            if abs(y - centre) < half_width - 1e-6:
                return index
        return self._closest_lane(position, heading)

    def step(self, dt: float) -> None:
        vehicles = self._road.vehicles
        for vehicle in vehicles:
            vehicle.step(dt)
        x, y = np.array([vehicle.position for vehicle in vehicles]).T
        straight = np.abs([vehicle.heading for vehicle in vehicles]) < _STRAIGHT
        passing = straight[:, None] & straight & (np.abs(y[:, None] - y) > _APART)
        for a, b in np.argwhere(np.triu((np.abs(x[:, None] - x) < _NEAR) & ~passing, 1)).tolist():
            vehicles[a].handle_collisions(vehicles[b], dt)
