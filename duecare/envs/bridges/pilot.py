"""Our simulator's senses, mask and shield, for an ego on a straight road whose bodies another simulator moves."""

import math
from collections import deque
from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np

from duecare.core.clock import TICK
from duecare.core.errors import InputError
from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Array
from duecare.core.jit.rows import row_of
from duecare.envs.bridges.motorway import MAIN, RAMP, Motorway, road_of
from duecare.envs.scenarios.start import Scenario, Start, make_vehicles
from duecare.envs.settings import SimSettings
from duecare.envs.sim.dangers import in_danger, who_failed
from duecare.envs.sim.ego import NOTICEABLE_ACCEL
from duecare.envs.sim.motion import move
from duecare.envs.sim.reward import Weights, weights_record
from duecare.envs.sim.score import score
from duecare.envs.sim.simulator import Simulator
from duecare.envs.sim.state import EGO, Episode, ScriptedState, Style, World
from duecare.envs.sim.step import command_world, follow_world
from duecare.envs.traffic.replay import remove
from duecare.road.lane import LaneSample, project
from duecare.road.route import RouteRecord, place
from duecare.road.sweep import SWING
from duecare.rss.params import as_record
from duecare.rss.situation import Body, Kind

SENSOR_RANGE = 250.0
TRACKED = ("x", "y", "vx", "vy")
_HORIZON = 500.0  # metres; a goal farther ahead is shown as this far, which is within what policies train on
_AT_REST = 1e-7  # m/s; the proper response tells rest from a drift, so another simulator's rounding must not show
_CREEP = 1.0  # m/s; a car that reverses faster is an oncoming one, and a slower one stands
_APPLICABLE = ("shield", "evasion", "rss", "reward")


class Car(NamedTuple):
    """The centre of a body, in the frame of a Motorway."""

    x: float
    y: float
    vx: float
    vy: float
    heading: float
    length: float
    width: float
    kind: Kind = Kind.CAR


_CAR = np.dtype([(name, "f8") for name in Car._fields])


def refuse_inapplicable(settings: SimSettings) -> None:
    """Raise an InputError for a setting that would have no effect in another simulator."""
    for name, default in SimSettings():
        if name not in _APPLICABLE and getattr(settings, name) != default:
            raise InputError("does not apply here: the other simulator has its own road and traffic", field=name)


class Pilot:
    """Call `start`, then on every tick `command`, move the other simulator on, and `follow`.

    `margin` is the metres (along, across) by which the ego's body is grown at each end and side, for tracking error.
    """

    def __init__(self, settings: SimSettings, most_cars: int, margin: tuple[float, float]) -> None:
        refuse_inapplicable(settings)
        self._margin = margin
        self._slot_count = most_cars + 1
        scenario = Scenario(self._build, self._capacity, self._slot_count)  # methods, unlike closures, follow a copy
        self.simulator = Simulator(scenario, 1, settings)
        self._weights = weights_record(settings.reward)
        self._roles = np.array([as_record(settings.roles.human), as_record(settings.roles.truck)])  # by kind
        self._slots: dict[Hashable, int] = {}
        self.errors: list[list[float]] = []  # per tick: how far the ego ended from its plan, in each of TRACKED

    @property
    def episode(self) -> Episode:
        return self.simulator.episodes[0]

    @property
    def ego(self) -> Body:
        return self.simulator.state.bodies[0, EGO]

    def start(
        self,
        motorway: Motorway,
        ego: Car,
        others: Mapping[Hashable, Car],
        goal_at: float,
        joins_by: float | None = None,
    ) -> None:
        """With `joins_by`, the ego starts in an acceleration lane, which it leaves by that x."""
        no_trucks = np.zeros(self._slot_count, bool)
        bodies, drivers, rectangles = make_vehicles(np.random.default_rng(0), self.simulator.settings, no_trucks)
        drivers["style"][EGO + 1 :] = Style.GONE
        drivers["aim"][EGO] = ego.y if joins_by is None else 0.0
        script = ScriptedState.zeros((1, self._slot_count))
        road = road_of(motorway, joins_by)
        self._start = Start(road, bodies, drivers, rectangles, 0.0, SENSOR_RANGE, script=script, about={})
        self.simulator.reset(0, 0)
        self.episode["tolerance"] = NOTICEABLE_ACCEL  # a response may fall short by this much, for tracking error
        self._slots = {}
        self._free = deque(range(EGO + 1, self._slot_count))
        self.errors = []
        self._goal_at = goal_at
        self._joins_by = -math.inf if joins_by is None else joins_by
        self._take_in(ego, others, first=True)

    def command(self, action: int) -> Car:
        """Where our own dynamics would take the ego in one tick of this action, shield included."""
        simulator = self.simulator
        command_world(simulator.state, simulator.episodes, simulator.scenes, simulator.masks, action)
        self._plan = Car(*_carry_out(simulator.state), *self._size)
        return self._plan

    def follow(self, ego: Car, others: Mapping[Hashable, Car], hit: Hashable | None = None) -> float:
        """Take in the next tick, and return our reward for it. `hit` is who the other simulator says the ego hit."""
        self.errors.append([getattr(ego, name) - getattr(self._plan, name) for name in TRACKED])
        self._take_in(ego, others, first=False)
        simulator = self.simulator
        return _judge(simulator.state, simulator.episodes, EGO if hit is None else self._slots[hit], self._weights)

    def _build(self, random: np.random.Generator, settings: SimSettings, vehicles: int) -> Start:
        return self._start

    def _capacity(self, settings: SimSettings) -> int:
        return self._slot_count

    def _take_in(self, ego: Car, others: Mapping[Hashable, Car], first: bool) -> None:
        simulator = self.simulator
        state = self.simulator.state
        self._size = (ego.length, ego.width)
        state.drivers["goal"]["at"][0, EGO] = min(self._goal_at, ego.x + _HORIZON)
        numbers = np.array([ego, *others.values()], float)
        if not np.isfinite(numbers).all():
            row, column = np.argwhere(~np.isfinite(numbers))[0]
            problem = f"expected a finite number for {['the ego', *others][row]}, got {numbers[row, column]}"
            raise InputError(problem, field=Car._fields[column])
        cars = numbers.view(_CAR)[:, 0]
        slots = np.array([EGO, *self._assign_slots(others)])
        _place(state, cars, slots, self._roles, *self._margin, first, ego.x < self._joins_by)
        follow_world(state, simulator.episodes, simulator.scenes, simulator.masks, simulator.observations)

    def _assign_slots(self, others: Mapping[Hashable, Car]) -> list[int]:
        """A slot stands empty for a tick between two cars, so that no memory of a danger passes between them."""
        old = self._slots
        free = self._free
        if len(others.keys() - old.keys()) > len(free):
            raise RuntimeError(f"{len(others)} cars are more than the pilot has room for")
        self._slots = {name: old.pop(name) if name in old else free.popleft() for name in others}
        free.extend(old.values())
        self.simulator.state.drivers["style"][0, list(old.values())] = Style.GONE
        return list(self._slots.values())


@kernel
def _carry_out(batch: World) -> tuple[float, float, float, float, float]:
    world = row_of(batch, 0)
    world.seen[0] = world.bodies[EGO]
    body = world.seen[0]
    move(body, world.drivers[EGO], world)
    x, y, heading, _ = place(world.routes[body.route], world.samples, body.s, body.d)
    vx, vy = _turned(body.speed, body.lat_speed, heading)
    return x, y, vx, vy, heading


@kernel
def _place(
    batch: World,
    cars: np.ndarray,
    slots: np.ndarray,
    roles: np.ndarray,
    along: float,
    across: float,
    first: bool,
    joining: bool,
) -> None:
    """While the ego is `joining`, whoever reaches into the acceleration lane shares its route."""
    world = row_of(batch, 0)
    for who in range(len(world.bodies)):
        if world.drivers[who].style == Style.GONE:
            remove(world.bodies[who], world.rectangles[who])
        world.before[who] = world.bodies[who]
    for index in range(len(cars)):
        car = cars[index]
        who = slots[index]
        body = world.bodies[who]
        before = world.before[who]
        rectangle = world.rectangles[who]
        driver = world.drivers[who]
        new = first or driver.style == Style.GONE
        on_ramp = joining and (who == EGO or car.y - car.width / 2 < -world.routes[MAIN].lane_width / 2)
        body.route = RAMP if on_ramp else MAIN
        _locate(body, car, world.routes[body.route], world.samples)
        body.accel = 0.0 if new else (body.speed - before.speed) / TICK
        body.lat_accel = 0.0 if new or body.route != before.route else (body.lat_speed - before.lat_speed) / TICK
        rectangle.x = car.x
        rectangle.y = car.y
        rectangle.heading = car.heading
        rectangle.length = car.length
        rectangle.width = car.width
        if who == EGO:
            body.half_length = car.length / 2 + along
            body.half_width = car.width / 2 + across + body.extra_swing
            rectangle.width += 2 * across  # evasion predicts contact from the rectangle, not from the box
        else:  # nothing bounds their yaw
            yaw = max(abs(math.sin(car.heading)), 2 * SWING / car.length)
            body.half_length = (car.length + car.width * yaw) / 2
            body.half_width = (car.width + car.length * yaw) / 2
            body.kind = int(car.kind)  # type: ignore[assignment]  # `cars` holds every field as a float
            body.rss = roles[int(car.kind)]
            driver.style = Style.SCRIPTED
            driver.aim = body.d
        if new or body.route != before.route:
            world.before[who] = body


@kernel
def _locate(body: Body, car: Car, route: RouteRecord, samples: Array[LaneSample]) -> None:
    near = min(max(int(car.x / route.spacing), 0), route.count - 1)
    s, lanes = project(samples[route.first : route.first + route.count], route.spacing, car.x, car.y, near, near)
    speed, lat_speed = _turned(car.vx, car.vy, -place(route, samples, s, 0.0)[2])
    body.s = s
    body.d = lanes * route.lane_width
    backs = body.id != EGO and speed < -_CREEP
    body.direction = -1 if backs else 1
    body.wrong_way = backs
    speed = -speed if backs else speed
    body.speed = speed if speed > _AT_REST else 0.0
    body.lat_speed = lat_speed if abs(lat_speed) > _AT_REST else 0.0


@kernel
def _turned(x: float, y: float, angle: float) -> tuple[float, float]:
    return x * math.cos(angle) - y * math.sin(angle), x * math.sin(angle) + y * math.cos(angle)


@kernel
def _judge(batch: World, episodes: Array[Episode], hit: int, weights: Weights) -> float:
    world = row_of(batch, 0)
    episode = episodes[0]
    if hit != EGO:
        episode.collided = True
        for tick in (episode.ticks - 1, episode.ticks):  # a simulator may push the two apart as they meet
            mine, theirs = who_failed(world, tick, EGO, hit)
            episode.at_fault = episode.at_fault or mine
            episode.other_at_fault = episode.other_at_fault or theirs
        if not (in_danger(world, episode.ticks - 1, EGO, hit) or in_danger(world, episode.ticks, EGO, hit)):
            episode.at_fault = True  # nothing shows that it was not
    before = episode.rewards.sum()
    score(world, episode, weights)
    return episode.rewards.sum() - before
