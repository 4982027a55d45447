"""What a scenario hands to the simulator, and the parts that all scenarios build it from."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from duecare.core.jit.kernel import opaque
from duecare.core.jit.records import Array
from duecare.envs.settings import SimSettings
from duecare.envs.sim import vehicles
from duecare.envs.sim.state import EGO, Driver, Style
from duecare.road.lane_map import LaneMap
from duecare.road.network import Road
from duecare.road.rectangles import Rectangle
from duecare.road.route import RouteRecord
from duecare.rss.conditions import roles_with_grip
from duecare.rss.params import Roles, as_record
from duecare.rss.situation import Body, Kind

if TYPE_CHECKING:
    from duecare.envs.recorded.tasks import Task

_RECKLESS_SHARE = 0.3
_TOWN_SPEED = 15.0  # m/s; a lower speed limit on a dry road marks a town
_TOWN_BEND = 0.03  # 1/m


class Start(NamedTuple):
    """One episode at tick 0. Bodies are in the lane coordinates of their routes, in metres and seconds."""

    road: Road
    bodies: np.ndarray
    drivers: np.ndarray
    rectangles: np.ndarray  # only the sizes count
    seconds: float  # the time limit on a dry road
    sensor_range: float = 250.0
    occluded: bool = False
    time: float = 0.0  # on the traffic lights' clock
    script: np.ndarray | None = None  # ScriptedState (rows, road users), if the others are scripted
    to_goal: float = 0.0  # metres, where covering most of them is a success
    end_at: float = -np.inf  # the s at which the episode ends, if that is beyond the goal for the ego's lane
    has_edges: bool = False
    labels: Sequence[tuple[str, str]] = ()  # each road user's id and kind in the recording
    about: Mapping[str, Any] = MappingProxyType({})  # columns for the episode's row in an evaluation
    lane_map: LaneMap | None = None  # what the road was taken from, against which the drive is scored
    task: "Task | None" = None  # in a recording
    staged: np.ndarray | None = None  # in a scene: ScriptedState (rows, road users), for those of Style.STAGED
    timed: bool = False  # lasting until the time limit is a success, if all of `to_goal` is covered


Builder = Callable[[np.random.Generator, SimSettings, int], Start]  # for a number of vehicles


class Scenario(NamedTuple):
    build: Builder | tuple[Builder, ...]  # several take turns, by seed
    capacity: Callable[[SimSettings], int]  # the most vehicles that fit, whatever the seed
    vehicles: int  # unless the settings say otherwise
    pedestrians: int = 0  # and other bodies that do not count as vehicles
    slots: int = 0  # the least number of bodies in a start, where some may be absent
    episodes: int | None = None  # how many there are, if it has only so many
    warnings: tuple[str, ...] = ()
    left_out: tuple[tuple[str, str], ...] = ()  # the name of each task that cannot be driven, and why
    takes: tuple[str, ...] = ()  # which of the settings `lanes` and `density` it heeds
    swept: Mapping[str, tuple[float | str, ...]] | None = None  # in a scene: the values of each swept field
    motorway: bool = False  # every start is one, so the kernels for other roads need not be compiled

    def builder(self, seed: int) -> Builder:
        return self.build[seed % len(self.build)] if isinstance(self.build, tuple) else self.build


def make_vehicles(
    random: np.random.Generator, settings: SimSettings, trucks: np.ndarray, pedestrians: int = 0
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Bodies, drivers and rectangles for the ego and the rest, yet to be placed. `trucks` flags each vehicle.

    The pedestrians come last.
    """
    walkers = slice(len(trucks), None)
    count = len(trucks) + pedestrians
    role = np.full(count, Kind.PEDESTRIAN)
    role[: len(trucks)] = trucks * Kind.TRUCK
    role[EGO] = -1
    trucks = role == Kind.TRUCK
    rectangles = Rectangle.zeros(count)
    bodies, drivers = (opaque(blank)[role].view(blank.dtype) for blank in _blanks(settings.rss, settings.grip))
    bodies["id"] = np.arange(count)
    size, temper, haste = random.random((3, count))
    length = rectangles["length"]
    width = rectangles["width"]
    length[:] = np.where(trucks, _between(vehicles.TRUCK_LENGTHS, size), _between(vehicles.CAR_LENGTHS, size))
    width[:] = np.where(trucks, vehicles.TRUCK_WIDTH, _between(vehicles.CAR_WIDTHS, size))
    length[EGO], width[EGO] = vehicles.EGO_SIZE
    if pedestrians:
        length[walkers], width[walkers] = vehicles.PEDESTRIAN_SIZE
    drivers["speed_share"] = np.where(trucks, _between((0.65, 0.78), haste), _between((0.8, 1.1), haste))
    if settings.traffic == "worst":
        drivers["style"] = Style.HARSH
    elif settings.traffic == "reckless":
        reckless = (temper < _RECKLESS_SHARE) & ~trucks
        drivers["style"][reckless] = Style.RECKLESS
        drivers["speed_share"][reckless] += np.where(bodies["kind"][reckless] == Kind.PEDESTRIAN, 1.2, 0.15)
    drivers["style"][EGO] = Style.STEADY
    drivers["speed_share"][EGO] = 1.0
    return bodies, drivers, rectangles


@lru_cache(maxsize=16)
def _blanks(dry: Roles, grip: float) -> tuple[np.ndarray, np.ndarray]:
    """A body and a driver of each kind, and last the ego's."""
    roles = roles_with_grip(dry, grip)
    bodies = Body.zeros(4)
    drivers = Driver.zeros(4)
    in_order = (roles.human, roles.truck, roles.pedestrian, roles.automated)
    bodies["rss"] = [as_record(role) for role in in_order]
    drivers["curvature_max"] = [role.curvature_max for role in in_order]
    bodies["kind"] = (Kind.CAR, Kind.TRUCK, Kind.PEDESTRIAN, Kind.CAR)
    bodies["direction"] = 1
    drivers["goal"] = (np.inf, 0, 99)
    return bodies, drivers


def fit_to_road(start: Start) -> Start:
    """Give each body the room that it takes on its route."""
    bodies = start.bodies
    routes = cast(Array[RouteRecord], start.road.records)
    vehicles.give_room(cast(Array[Body], bodies), cast(Array[Rectangle], start.rectangles), routes)
    start.drivers["aim"] = bodies["d"]
    return start


def in_town(start: Start, grip: float) -> bool:
    """Whether the episode is in a town, which is drawn closer up than an open road."""
    road = start.road
    if start.script is not None:  # in a recording speed says little, since a jam on a motorway is slow too
        return bool(len(road.conflicts) > 0 or road.records[0]["curvature"] > _TOWN_BEND)
    ego = start.bodies[EGO]
    route = road.routes[ego["route"]]
    speed_limit = np.interp(ego["s"], route.s, route.rules["speed_limit"])
    return bool(speed_limit < _TOWN_SPEED * grip**0.5)


def _between(bounds: tuple[float, float], share: np.ndarray) -> np.ndarray:
    return bounds[0] + share * (bounds[1] - bounds[0])
