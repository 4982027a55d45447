"""Driving a motorway on what the simulated sensors report. Policy, mask and shield all see only that.

A sensor errs as in duecare.sensing, with the lane's coordinates standing in for the ego's. It knows which detection is
which object from tick to tick, but forgets an object that it misses.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from duecare.core.clock import TICK
from duecare.core.jit.kernel import kernel
from duecare.core.jit.rows import row_of
from duecare.envs.settings import SimSettings
from duecare.envs.sim.ego import NOTICEABLE_ACCEL
from duecare.envs.sim.shield import update_boxes
from duecare.envs.sim.simulator import Simulator
from duecare.envs.sim.state import AUTOPILOT, EGO, World
from duecare.models.policy import Policy
from duecare.rss.params import as_record
from duecare.rss.response import within_lengthways, within_sideways
from duecare.sensing.error_models import ERROR_MODELS, GHOST_BOUNDS, WEATHER, ErrorModel, burst_lengths, with_noise
from duecare.sensing.simulate import SPELL_SECONDS, WEATHER_SHARES
from duecare.sensing.vote import fused_danger

SCENARIO = "highway"
PERFECT = "perfect"
VOTE = "vote"
_GHOSTS = 2  # at once, per world
_MOTION = ("s", "d", "speed", "lat_speed")
_KNOWN = ("accel", "half_width", "extra_swing")  # without error
_LIMITS = ("accel_max", "left_max", "right_max")


class Sensor:
    def __init__(self, model: ErrorModel, shape: tuple[int, int], random: np.random.Generator) -> None:
        """`shape` is (worlds, road users)."""
        self._model = model
        self._random = random
        self._hidden = np.zeros(shape, int)  # ticks to go, as is `_ghost_ticks`
        self._ghost_ticks = np.zeros((shape[0], _GHOSTS), int)
        self._ghosts = np.zeros((3, shape[0], _GHOSTS))  # s, d and speed

    def sense(self, truth: np.ndarray, weather: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The _MOTION of every road user and then every ghost, and which of them are reported. Call it every tick."""
        model = self._model
        random = self._random
        ego = truth[:, EGO, None]
        ranges = np.hypot(truth["s"] - ego["s"], truth["d"] - ego["d"])
        rates = model.miss_rates(weather[:, None], ranges)
        bursts = burst_lengths(rates.ravel(), model, TICK, random).reshape(rates.shape)
        self._hidden = np.maximum(self._hidden - 1, bursts)
        self._update_ghosts(truth[:, EGO], weather)

        ghosts = (*self._ghosts, np.zeros(self._ghost_ticks.shape))
        s, d, speed, lat_speed = (np.hstack([truth[name], ghost]) for name, ghost in zip(_MOTION, ghosts, strict=True))
        objects = {"x": s - ego["s"], "y": d - ego["d"], "vx": speed, "vy": lat_speed}
        noisy = with_noise(pd.DataFrame({name: each.ravel() for name, each in objects.items()}), model, random)
        x, y, vx, vy = noisy.to_numpy().T.reshape(-1, *s.shape)
        motion = np.array([ego["s"] + x, ego["d"] + y, np.maximum(vx, 0), vy])
        return motion, np.hstack([self._hidden == 0, self._ghost_ticks > 0])

    def _update_ghosts(self, egos: np.ndarray, weather: np.ndarray) -> None:
        self._ghosts[0] += self._ghosts[2] * TICK
        self._ghost_ticks = np.maximum(self._ghost_ticks - 1, 0)
        lengths = burst_lengths(np.take(self._model.ghost_rate, weather), self._model, TICK, self._random)
        for world in np.flatnonzero(lengths).tolist():
            slot = self._ghost_ticks[world].argmin()
            ego = egos[world]
            ahead, left, pace = self._random.uniform(*GHOST_BOUNDS)
            self._ghost_ticks[world, slot] = lengths[world]
            self._ghosts[:, world, slot] = ego["s"] + ahead, ego["d"] + left, pace * ego["speed"]


class Belief:
    """A second simulator on the same roads, whose road users are put where a sensor reports them."""

    def __init__(self, truth: Simulator) -> None:
        worlds, self._count = truth.state.bodies.shape
        self._truth = truth
        self.sim = Simulator(SCENARIO, worlds, truth.settings.model_copy(update={"vehicles": self._count + _GHOSTS}))
        roads = {name: getattr(truth.state, name) for name in ("routes", "samples", "rules")}
        self.sim.state = self.sim.state._replace(**roads)
        self.sim.episodes[:] = truth.episodes
        bodies = self.sim.state.bodies
        bodies[:, : self._count] = truth.state.bodies
        bodies[:, self._count :] = truth.state.bodies[:, EGO, None]
        bodies["id"] = np.arange(bodies.shape[1])
        bodies["rss"][:, self._count :] = as_record(truth.settings.roles.human)
        self._seen: np.ndarray | None = None

    def update(self, motion: np.ndarray, seen: np.ndarray) -> None:
        """Take in a report, and work out the box from it."""
        sim = self.sim
        truth = self._truth
        state = self.sim.state
        bodies = state.bodies
        state.before[:] = bodies
        for name, values in zip(_MOTION, motion, strict=True):
            bodies[name] = values
        bodies["s"] = np.where(seen, bodies["s"], -1000.0 * bodies["id"] - 1000)  # out of everyone's sight
        for name in _KNOWN:
            bodies[name][:, : self._count] = truth.state.bodies[name]
        bodies[:, EGO] = truth.state.bodies[:, EGO]
        state.drivers[:, EGO] = truth.state.drivers[:, EGO]
        for name in ("ticks", "terminated", "truncated"):
            sim.episodes[name] = truth.episodes[name]
        if self._seen is None:
            for world in range(len(bodies)):
                sim.restart(world)
        else:
            state.before[seen & ~self._seen] = bodies[seen & ~self._seen]  # it has no last safe state
            _update_boxes(state, sim.episodes)
        self._seen = seen

    def impose(self) -> None:
        """Make the true ego decide and be shielded by this belief for one tick."""
        sim = self.sim
        truth = self._truth
        sim.scenes[:] = truth.scenes  # for what the ego remembers of its last action
        sim.step(np.full(len(sim.episodes), AUTOPILOT), 0)  # no time passes; it looks around
        truth.scenes[:] = sim.scenes
        truth.masks[:] = sim.masks
        truth.observations[:] = sim.observations
        truth.state.boxes[:, EGO] = sim.state.boxes[:, EGO]


def drive_on(sensing: str, policy: Policy, settings: SimSettings, seeds: Sequence[int]) -> pd.DataFrame:
    """One row per episode, on a sensor of ERROR_MODELS, on their VOTE, or on PERFECT sensing.

    `lapses` counts the ticks on which the ego left its true box, and `false_alarms` those on which its believed box
    demanded braking and the true one did not. Evasion is off, since noise would make others look improper.
    """
    sim = Simulator(SCENARIO, len(seeds), settings.model_copy(update={"shield": True, "evasion": False}))
    for world, seed in enumerate(seeds):
        sim.reset(world, seed)
    state = sim.state
    episodes = sim.episodes
    belief = Belief(sim)
    sensors = {
        name: Sensor(model, state.bodies.shape, np.random.default_rng([seeds[0], place + 1]))
        for place, (name, model) in enumerate(ERROR_MODELS.items())
        if sensing in (name, VOTE)
    }
    voters = [Belief(sim) for _ in sensors] if sensing == VOTE else []
    sky = np.random.default_rng([seeds[0], 0])
    spell = round(SPELL_SECONDS / TICK)
    lapses, false_alarms = np.zeros((2, len(seeds)), int)
    while (live := ~(episodes["terminated"] | episodes["truncated"])).any():
        if episodes["ticks"].max() % spell == 0:
            weather = sky.choice(len(WEATHER), len(seeds), p=WEATHER_SHARES)
        reports = [sensor.sense(state.bodies, weather) for sensor in sensors.values()] or [_exactly(state.bodies)]
        belief.update(*(fused(reports) if voters else reports[0]))
        if voters:
            for voter, report in zip(voters, reports, strict=True):
                voter.update(*report)
            for limit in _LIMITS:  # the middle one of three limits is the strictest that a majority asks for
                limits = [voter.sim.state.boxes[limit][:, EGO] for voter in voters]
                belief.sim.state.boxes[limit][:, EGO] = np.median(limits, axis=0)
        true_boxes = state.boxes[:, EGO].copy()
        belief.impose()
        false_alarms += live & (state.boxes["accel_max"][:, EGO] < 0) & (true_boxes["accel_max"] >= 0)
        actions = np.zeros(len(seeds), np.int64)
        actions[live] = policy.act(sim.scenes[live], sim.masks[live], sim.observations[live])
        sim.step(actions, 1)
        _count_lapses(lapses, live, true_boxes, state.before, state.bodies)
    totals = ("collided", "at_fault", "distance", "ticks", "interventions", "accel_squares", "jerk_squares")
    table = pd.DataFrame({name: episodes[name] for name in totals})
    return table.assign(lapses=lapses, false_alarms=false_alarms, reward=episodes["rewards"].sum(axis=1))


def fused(reports: Sequence[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    """The objects that two of three sensors report, each at the median of those reports."""
    motions, seen = map(np.array, zip(*reports, strict=True))
    present = fused_danger(seen)
    present[:, -_GHOSTS:] = False  # two sensors' ghosts are never the same object
    ordered = np.sort(np.where(seen[:, None], motions, np.inf), axis=0)
    count = seen.sum(axis=0)
    return np.where(present, np.where(count == 3, ordered[1], (ordered[0] + ordered[1]) / 2), 0.0), present


def _exactly(truth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    motion = np.pad([truth[name] for name in _MOTION], ((0, 0), (0, 0), (0, _GHOSTS)))
    return motion, np.pad(np.ones(truth.shape, bool), ((0, 0), (0, _GHOSTS)))


@kernel
def _update_boxes(batch: World, episodes: np.ndarray) -> None:
    for index in range(len(episodes)):
        if not (episodes[index].terminated or episodes[index].truncated):
            update_boxes(row_of(batch, index), episodes[index])


@kernel
def _count_lapses(
    lapses: np.ndarray, live: np.ndarray, boxes: np.ndarray, before: np.ndarray, after: np.ndarray
) -> None:
    for world in range(len(lapses)):
        box = boxes[world]
        was = before[world, EGO]
        now = after[world, EGO]
        along = within_lengthways(box, was.speed, now.accel, TICK, NOTICEABLE_ACCEL)
        across = within_sideways(box, was.lat_speed, now.lat_accel, TICK, NOTICEABLE_ACCEL)
        lapses[world] += live[world] and not (along and across)
