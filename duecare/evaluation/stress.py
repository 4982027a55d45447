"""One round of the long campaign: a batch of episodes in `worst` traffic, under RSS parameters drawn at random."""

from dataclasses import dataclass, field

import numpy as np

from duecare.core.clock import TICK
from duecare.core.errors import InputError
from duecare.core.settings import build_settings
from duecare.core.sums import Additive
from duecare.envs.settings import SimSettings
from duecare.envs.sim.simulator import Simulator
from duecare.envs.sim.state import AUTOPILOT
from duecare.evaluation.purposeful import PurposefulDrivers
from duecare.evaluation.settings import EPISODES_PER_SEED
from duecare.models.baselines import Random

_TICKS = 5  # between decisions
_FIRST_SEED = 100 * EPISODES_PER_SEED
_DEFAULTS_EVERY = 5  # rounds


@dataclass
class StressTotals(Additive):
    """Times and distances are the ego's."""

    episodes: int = 0
    km: float = 0.0
    hours: float = 0.0
    hours_moving: float = 0.0
    dangers_survived: int = 0
    collisions: list[str] = field(default_factory=list)  # between any two road users: the round and the world of each


def stress_round(scenario: str, condition: str, number: int, worlds: int, shield: bool = True) -> StressTotals:
    """Even rounds have random actions, and odd ones purposeful drivers. `number` fixes all that is drawn."""
    random = np.random.default_rng([number, *f"{scenario} {condition}".encode()])
    settings = legal_settings(random, number % _DEFAULTS_EVERY != 0, condition=condition, shield=shield)
    simulator = Simulator(scenario, worlds, settings)
    for world, seed in enumerate(_FIRST_SEED + random.integers(2**40, size=worlds)):
        simulator.reset(world, int(seed))
    purposeful = PurposefulDrivers(simulator, random) if number % 2 else None
    policy = Random(int(random.integers(2**31)), lasts=4)
    episodes = simulator.episodes
    while not (episodes["terminated"] | episodes["truncated"]).all():
        if purposeful:
            purposeful.command(_TICKS)
            simulator.step(np.full(worlds, AUTOPILOT), _TICKS)
        else:
            simulator.step(policy.act(simulator.scenes, simulator.masks, simulator.observations), _TICKS)
    hit = np.flatnonzero(episodes["collided"] | (episodes["traffic_collisions"] > 0))
    return StressTotals(
        episodes=worlds,
        km=float(episodes["distance"].sum()) / 1000,
        hours=float(episodes["ticks"].sum()) * TICK / 3600,
        hours_moving=float(episodes["moving"].sum()) * TICK / 3600,
        dangers_survived=int(episodes["dangers_survived"].sum()),
        collisions=[f"{scenario}, {condition}, round {number}, world {world}" for world in hit],
    )


def legal_settings(random: np.random.Generator, vary: bool, **given: str | bool) -> SimSettings:
    """For `worst` traffic. If they `vary`, the vehicles' parameters are drawn until the simulator accepts them."""
    while True:
        roles = {role: _vehicle_params(random) for role in ("automated", "human", "truck")} if vary else {}
        try:
            return build_settings(SimSettings, {"traffic": "worst", "rss": roles, **given})
        except InputError:
            continue


def _vehicle_params(random: np.random.Generator) -> dict[str, float]:
    brake_max = random.uniform(4, 9)
    lat_accel_max = random.uniform(0.3, 2)
    return {
        "response_time": random.uniform(0.1, 1),
        "accel_max": random.uniform(1, 4),
        "brake_max": brake_max,
        "brake_min": random.uniform(2, brake_max),
        "brake_min_correct": random.uniform(2, brake_max),
        "lat_accel_max": lat_accel_max,
        "lat_brake_min": random.uniform(0.4, 1) * lat_accel_max,
        "mu": random.uniform(0, 0.3),
    }
