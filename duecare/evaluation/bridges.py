"""Measuring a policy in another simulator. Collisions are that simulator's; responsibility is from our RSS memory."""

from collections.abc import Generator
from contextlib import closing
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from duecare.core.clock import TICK
from duecare.core.errors import InputError
from duecare.core.progress import progress
from duecare.envs.bridges import ShieldedHighway, SumoMotorway
from duecare.envs.bridges.bridge import Bridge
from duecare.envs.bridges.highway import TIMING, make_highway
from duecare.envs.bridges.pilot import TRACKED, refuse_inapplicable
from duecare.envs.settings import SimSettings
from duecare.evaluation.intervals import proportion, rate, ratio, values_and_intervals
from duecare.evaluation.settings import EPISODES_PER_SEED, EvaluationSettings
from duecare.evaluation.summaries import BridgeSummary
from duecare.models.loading import load_policy_or_function
from duecare.models.policy import Policy

FORMAT_VERSION = 1
NATIVE = "native"  # highway-env's own IDM and MOBIL driver


class Drive(NamedTuple):
    row: dict[str, Any]
    errors: np.ndarray  # (ticks, TRACKED)


Drives = Generator[Drive, None, None]


def run_bridge(
    simulator: str, policy: str, settings: SimSettings, size: EvaluationSettings, km: float | None = None
) -> tuple[BridgeSummary, pd.DataFrame]:
    """The summary, and a row per episode. With `km`, it drives until that far instead of counting episodes."""
    refuse_inapplicable(settings)
    if policy == NATIVE and simulator != "highway-env":
        raise InputError(f"{NATIVE} is highway-env's own driver", field="policy")
    seeds = size.episode_seeds()
    seeds = seeds if km is None else range(seeds.start, seeds.start + EPISODES_PER_SEED)
    if policy == NATIVE:
        source = _native_drives(seeds)
    else:
        driver = load_policy_or_function(policy, settings, size.seed)
        source = (_sumo_drives if simulator == "sumo" else _highway_drives)(driver, settings, seeds)
    drives = []
    driven = 0.0
    with closing(source), progress(f"Driving {policy} in {simulator}", km or len(seeds)) as update:
        for drive in source:
            drives.append(drive)
            driven += drive.row["metres"] / 1000
            update(driven if km else len(drives))
            if km and driven >= km:
                break
    episodes = pd.DataFrame([drive.row for drive in drives])
    about: dict[str, Any] = {"format_version": FORMAT_VERSION, "simulator": simulator, "policy": policy}
    about["shield"] = settings.shield and policy != NATIVE
    errors = np.concatenate([drive.errors for drive in drives])
    return cast(BridgeSummary, about | _summarise(episodes, errors)), episodes


def _highway_drives(policy: Policy, settings: SimSettings, seeds: range) -> Drives:
    with ShieldedHighway(make_highway(), **settings.model_dump()) as env:
        for seed in seeds:
            env.reset(seed=seed)
            drive = _drive(env, policy)
            yield drive._replace(row={"seed": seed} | drive.row)


def _sumo_drives(policy: Policy, settings: SimSettings, seeds: range) -> Drives:
    """Only the first seed is used: the traffic flows on from one episode to the next."""
    with SumoMotorway(**settings.model_dump()) as env:
        for number, seed in enumerate(seeds):
            env.reset(seed=None if number else seed)
            drive = _drive(env, policy)
            arrived = env.arrived and not drive.row["collided"]
            yield drive._replace(row={"episode": number, "from_ramp": env.on_ramp, "success": arrived} | drive.row)


def _native_drives(seeds: range) -> Drives:
    """From the same starts and at the same frequency, aiming for the speed limit."""
    with make_highway() as env:
        from highway_env.vehicle.behavior import IDMVehicle

        world: Any = env.unwrapped
        world.configure(TIMING)
        for seed in seeds:
            env.reset(seed=seed)
            world.vehicle = world.road.vehicles[0] = ego = IDMVehicle.create_from(world.vehicle)
            ego.target_speed = ego.lane.speed_limit
            start = ego.position[0]
            while not any(env.step(None)[2:4]):
                pass
            row = {"seed": seed, "seconds": world.steps * TICK, "metres": ego.position[0] - start}
            yield Drive(row | {"collided": ego.crashed}, np.zeros((0, len(TRACKED))))


def _drive(env: Bridge, policy: Policy) -> Drive:
    pilot = env.pilot
    simulator = env.pilot.simulator
    over = False
    while not over:
        over = any(env.advance(int(policy.act(simulator.scenes, simulator.masks, simulator.observations)[0]))[1:])
    episode = pilot.episode
    row = {"seconds": len(pilot.errors) * TICK, "metres": episode["distance"].item()}
    row |= {name: episode[name].item() for name in ("collided", "at_fault", "other_at_fault", "lane_changes")}
    row |= {"shield_ticks": episode["interventions"].item(), "evasion_ticks": episode["evasions"].item()}
    errors = np.abs(np.array(pilot.errors, np.float32))
    return Drive(row, errors[:-1] if row["collided"] else errors)  # a crash moves the ego too


def _summarise(episodes: pd.DataFrame, errors: np.ndarray) -> dict[str, Any]:
    count = len(episodes)
    km = episodes["metres"].sum() / 1000
    collisions = int(episodes["collided"].sum())
    estimates = {
        "crash_rate": proportion(collisions, count),
        "speed_mean": ratio(episodes["metres"], episodes["seconds"]),
    }
    summary: dict[str, Any] = {"episodes": count, "km": km, "collisions": collisions}
    summary |= {"at_fault": None, "other_at_fault": None, "tracking_error": None}
    if "at_fault" in episodes:
        summary |= {name: int(episodes[name].sum()) for name in ("at_fault", "other_at_fault")}
        estimates["at_fault_per_1000_km"] = rate(summary["at_fault"], km / 1000)
    if len(errors):
        columns = zip(TRACKED, np.quantile(errors, 0.99, axis=0), errors.max(axis=0), strict=True)
        summary["tracking_error"] = {name: {"p99": float(p99), "max": float(most)} for name, p99, most in columns}
    if "success" in episodes:
        estimates["success_rate"] = proportion(int(episodes["success"].sum()), count)
        summary["starts"] = {
            "ramp" if from_ramp else "main": {
                "episodes": len(rows),
                "successes": int(rows["success"].sum()),
                "collisions": int(rows["collided"].sum()),
                "speed_mean": rows["metres"].sum() / rows["seconds"].sum(),
            }
            for from_ramp, rows in episodes.groupby("from_ramp")
        }
    return summary | values_and_intervals(estimates)
