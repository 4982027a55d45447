"""A batch of worlds. The Gymnasium environments, the learner and the evaluator all step this one simulator."""

import copy
from typing import Any, Self

import numpy as np

from duecare.actions.mask import Mask
from duecare.actions.profiles import Profile
from duecare.actions.scene import Scene
from duecare.actions.space import COUNT
from duecare.core.clock import TICK
from duecare.core.errors import InputError
from duecare.core.jit.kernel import opaque
from duecare.envs.scenarios import find_scenario
from duecare.envs.scenarios.open_ground import OpenGround, lay_out
from duecare.envs.scenarios.start import Scenario, Start
from duecare.envs.settings import SimSettings
from duecare.envs.sim.continuous import FIRST_CODE, LAST_CODE
from duecare.envs.sim.geometric import LOWEST_CODE
from duecare.envs.sim.grip import GRAVITY
from duecare.envs.sim.observation import OBSERVATION_SIZE
from duecare.envs.sim.open_ground.state import Ground, empty_ground
from duecare.envs.sim.reward import weights_record
from duecare.envs.sim.sensing.setup import choose_sensing, empty_senses, seed_sensor, sensor_model
from duecare.envs.sim.sensing.state import Senses, Sensing
from duecare.envs.sim.state import AUTOPILOT, HOLD, Driver, Episode, Motorway, Reach, ScriptedState, Style, World
from duecare.envs.sim.step import step_worlds
from duecare.road.conflicts import Conflict, Link
from duecare.road.lane import LaneSample
from duecare.road.lines import LineRecord
from duecare.road.network import Road
from duecare.road.rectangles import Rectangle
from duecare.road.route import RoadRule, RouteRecord
from duecare.rss.evasion import SCRATCH
from duecare.rss.params import as_record
from duecare.rss.response import NOBODY, Box, Danger
from duecare.rss.situation import Body

_DANGERS_PER_VEHICLE = 32
_ROUNDING = 1e-6
_ROAD = ("samples", "rules", "lines", "conflicts", "links", "obstacles")
_NO_ACTIONS = np.zeros(0, np.int64)


class Simulator:
    """There is no autoreset: a finished world stands still until it is reset. The arrays are overwritten in place."""

    def __init__(self, scenario: str | Scenario, worlds: int, settings: SimSettings) -> None:
        self.scenario = find_scenario(scenario, settings) if isinstance(scenario, str) else scenario
        self._name = None if isinstance(scenario, Scenario) else scenario  # by which it can be found again
        self.settings = settings
        self.vehicles = vehicles = settings.vehicles or self.scenario.vehicles
        if vehicles > (capacity := self.scenario.capacity(settings)):
            problem = f"{vehicles} vehicles do not fit on '{scenario}' at safe distances; at most {capacity} do"
            raise InputError(problem, field="vehicles")
        self.seeds: dict[int, int] = {}
        self.starts: dict[int, Start] = {}
        self.roads: dict[int, Road] = {}
        self.episodes = Episode.zeros(worlds)
        self.episodes["terminated"] = True
        self.scenes = Scene.zeros(worlds)
        self.masks = Mask.zeros(worlds)
        self.observations = np.zeros((worlds, OBSERVATION_SIZE), np.float32)
        self.state = _empty_worlds(worlds, max(vehicles + self.scenario.pedestrians, self.scenario.slots))
        self.ground: Ground | None = None  # until a world needs it
        self._has_lanes = False
        self._all_motorways = self.scenario.motorway
        self.sensing: Sensing | None = None
        self.warnings = self.scenario.warnings
        if chosen := choose_sensing(settings):
            senses = empty_senses(chosen.profile, *self.state.bodies.shape)
            self.sensing = Sensing(_empty_worlds(*senses.targets.shape), senses, sensor_model(chosen))
            self.warnings += chosen.warnings
        self._blank_episode = blank = Episode.zeros(1)
        blank["shielded"] = settings.shield
        blank["evades"] = settings.shield and settings.evasion
        blank["keeps_rules"] = settings.shield and settings.traffic_rules
        blank["others_react"] = settings.others == "idm"
        blank["grip"] = GRAVITY * settings.grip
        blank["tolerance"] = _ROUNDING
        blank["hidden_driver"] = as_record(settings.roles.human)
        blank["hidden_walker"] = as_record(settings.roles.pedestrian)
        self._weights = weights_record(settings.reward)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """Nothing changes a named scenario, a start or a road, so copies share them."""
        memo[id(self)] = twin = object.__new__(type(self))
        shared = [*self.starts.values(), *self.roads.values(), self.settings]
        if self._name is not None:
            shared += [self.scenario, self._name]
        memo.update({id(part): part for part in shared})
        vars(twin).update({name: _copied(value, memo) for name, value in vars(self).items()})
        return twin

    def __getstate__(self) -> dict[str, Any]:
        """A named scenario holds closures, caches and whole recordings, so only its name and the seeds are kept."""
        if self._name is None:
            return vars(self)
        return {name: value for name, value in vars(self).items() if name not in ("scenario", "starts", "roads")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if self._name is None:
            return
        self.scenario = find_scenario(self._name, self.settings)
        self.starts = {world: self._start(seed, np.random.default_rng(seed)) for world, seed in self.seeds.items()}
        self.roads = {world: start.road for world, start in self.starts.items()}
        for world, start in self.starts.items():
            script = ScriptedState.zeros(0) if start.script is None else start.script.ravel()
            for now, then in ((start.road.samples, self.state.samples), (script, self.state.script)):
                if not np.array_equal(now["x"], then["x"][world, : len(now)], equal_nan=True):
                    raise InputError("has changed since this environment was pickled", field="scenario")

    def reset(self, world: int, seed: int) -> None:
        """Begin the episode that `seed` determines in one world."""
        random = np.random.default_rng(seed)
        self.starts[world] = start = self._start(seed, random)
        self.seeds[world] = seed
        self.roads[world] = road = start.road
        self._store("routes", world, road.records)
        for name in _ROAD:
            self._store(name, world, getattr(road, name))
        for name in ("bodies", "drivers", "rectangles"):
            self._store(name, world, getattr(start, name))
        opaque(self.episodes)[world] = opaque(self._blank_episode)[0]
        episode = self.episodes[world]
        scene = self.scenes[world]
        scene["held_goal"] = scene["held_level"] = 0
        episode["random"] = random.integers(2**63)
        episode["tick_limit"] = round(start.seconds / self.settings.grip**0.5 / TICK)
        episode["routes"] = len(road.routes)
        episode["obstacles"] = len(road.obstacles)
        episode["sensor_range"] = start.sensor_range
        episode["occluded"] = start.occluded
        episode["start_time"] = start.time
        episode["has_edges"] = start.has_edges
        episode["to_goal"] = start.to_goal
        episode["timed"] = start.timed
        if self.settings.duration:
            episode["tick_limit"] = round(self.settings.duration / TICK)
        if start.staged is not None:
            self._store("script", world, start.staged.ravel())
            episode["staged"] = True
            episode["script_rows"] = len(start.staged)
            episode["tick_limit"] = round(start.seconds / TICK)
        if start.script is not None:
            self._store("script", world, start.script.ravel())
            episode["scripted"] = True
            episode["script_rows"] = len(start.script)
            episode["tick_limit"] = round(start.seconds / TICK)
            episode["end_at"] = start.end_at
        if self.sensing is not None:
            if isinstance(road, OpenGround):
                raise InputError("works on lanes only, and this scenario is on open ground", field="sensing")
            seed_sensor(self.sensing.senses, world, seed)
        if isinstance(road, OpenGround):
            episode["on_open_ground"] = True
            self.ground = self.ground or empty_ground(*self.state.bodies.shape)
            lay_out(self.ground, world, road, start, self.settings.roles)
        self.restart(world)

    def restart(self, world: int) -> None:
        """Derive the rest of a world's state from its road, bodies and drivers, which a caller may have rearranged."""
        if not self.episodes["on_open_ground"][world]:
            self._has_lanes = True
        self._all_motorways = self._all_motorways and self._is_motorway(world)
        self._run(_NO_ACTIONS, 0, starting=world)

    def step(self, actions: np.ndarray, ticks: int) -> np.ndarray:
        """Hold each world's action for `ticks`, and return the rewards. Releases the GIL."""
        actions = np.array(actions, np.int64)
        lowest = LOWEST_CODE if self.ground is None else AUTOPILOT  # open ground takes no geometric actions
        if actions.shape != self.episodes.shape or not _are_codes(actions, lowest):
            problem = f"expected {len(self.episodes)} actions from 0 to {COUNT - 1}, got {actions.tolist()}"
            raise InputError(problem, field="actions")
        before = self.episodes["rewards"].sum(axis=1)  # score.py adds each tick's reward to these totals
        self._run(actions, ticks)
        return self.episodes["rewards"].sum(axis=1) - before

    def _start(self, seed: int, random: np.random.Generator) -> Start:
        return self.scenario.builder(seed)(random, self.settings, self.vehicles)

    def _is_motorway(self, world: int) -> bool:
        episode = self.episodes[world]
        route = self.state.routes[world, 0]
        return bool(
            episode["routes"] == 1
            and not any(episode[name] for name in ("occluded", "scripted", "staged", "has_edges"))
            and route["oncoming_from"] == np.inf
            and route["first_line"] == route["end_line"]
            and self.state.drivers["style"][world].max() <= Style.WRECKED.value
        )

    def _run(self, actions: np.ndarray, ticks: int, starting: int = NOBODY) -> None:
        """Enter the compiled step loop: once for the worlds on lanes, and once for those on open ground."""
        rest = (self.episodes, self.scenes, self.masks, self.observations, self._weights, actions, ticks, starting)
        if self.sensing is not None:
            roads = {name: getattr(self.state, name) for name in ("routes", *_ROAD)}  # `_store` may have moved them
            sensing = self.sensing._replace(beliefs=self.sensing.beliefs._replace(**roads))
            step_worlds(self.state, None, None, sensing, *rest)
        elif self._has_lanes:
            step_worlds(Motorway(*self.state) if self._all_motorways else self.state, True, None, None, *rest)
        if self.ground is not None:
            step_worlds(self.state, None, self.ground, None, *rest)

    def _store(self, name: str, world: int, values: np.ndarray) -> None:
        store: Any = getattr(self.state, name)
        if len(values) > store.shape[1]:  # roads differ in size
            smaller = store
            store = np.zeros((len(store), len(values) * 5 // 4), store.dtype)
            store[:, : smaller.shape[1]] = smaller
            self.state = self.state._replace(**{name: store})
        if len(values):
            opaque(store)[world, : len(values)] = opaque(values)


def _copied(value: Any, memo: dict[int, Any]) -> Any:
    if isinstance(value, np.ndarray) and value.dtype.names:
        return opaque(value).copy().view(value.dtype)
    if isinstance(value, World | Ground | Sensing | Senses):
        return type(value)(*(_copied(part, memo) for part in value))
    return copy.deepcopy(value, memo)


def _are_codes(actions: np.ndarray, lowest: int) -> bool:
    if actions.min() < lowest:
        others = actions[(actions < lowest) & (actions != HOLD)]
        if ((others < FIRST_CODE) | (others > LAST_CODE)).any():
            return False
    return bool(actions.max() < COUNT)


def _empty_worlds(worlds: int, vehicles: int) -> World:
    each = (worlds, vehicles)
    return World(
        routes=RouteRecord.zeros((worlds, 1)),
        samples=LaneSample.zeros((worlds, 1)),
        rules=RoadRule.zeros((worlds, 1)),
        lines=LineRecord.zeros((worlds, 1)),
        conflicts=Conflict.zeros((worlds, 1)),
        links=Link.zeros((worlds, 1)),
        obstacles=Rectangle.zeros((worlds, 1)),
        script=ScriptedState.zeros((worlds, 1)),
        bodies=Body.zeros(each),
        before=Body.zeros(each),
        drivers=Driver.zeros(each),
        boxes=Box.zeros(each),
        reaches=Reach.zeros(each),
        rectangles=Rectangle.zeros(each),
        by_x=np.zeros(each, np.uint32),
        dangers=Danger.zeros((worlds, 2, vehicles * min(2 * vehicles, _DANGERS_PER_VEHICLE))),
        first_danger=np.zeros((worlds, 2, vehicles), np.int64),
        seen=Body.zeros(each),
        profile=Profile.zeros((worlds, 1)),
        forecast=Rectangle.zeros((worlds, SCRATCH)),
    )
