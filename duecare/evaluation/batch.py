"""One worker's share of an evaluation. Batches depend on the seeds alone, so the figures do not depend on workers."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from duecare.actions.mask import Mask
from duecare.actions.scene import Scene
from duecare.core.jit.kernel import opaque
from duecare.core.jit.records import Array
from duecare.envs.settings import SimSettings
from duecare.envs.sim.reward import REWARD_TERMS
from duecare.envs.sim.simulator import Simulator
from duecare.envs.sim.state import HOLD
from duecare.envs.sim.tracks import TrackRecorder
from duecare.evaluation.recorded_driver import scenario_for
from duecare.evaluation.scorer import Scorer
from duecare.evaluation.solutions import Solution
from duecare.models.baselines import Random
from duecare.models.policy import Policy

PLAYED = 3  # of the worst episodes
_IDLE = -1
_FEW, _MOST = 64, 256  # episodes in a batch


class Setback(NamedTuple):
    """An episode that may be played. Of two, the lesser is the worse."""

    rank: tuple[float, ...]
    row: int
    actions: tuple[int, ...]  # with its seed, these replay it, even for a random policy


class Batch(NamedTuple):
    episodes: pd.DataFrame
    worst: list[Setback]
    solutions: dict[int, Solution]  # by row
    warnings: tuple[str, ...]  # about the scenario
    cases: int | None  # how many it has, if only so many
    left_out: tuple[tuple[str, str], ...]
    swept: Mapping[str, tuple[float | str, ...]] | None  # in a scene


def batches(seeds: Sequence[int]) -> list[Sequence[int]]:
    """Small batches share out evenly, and large ones keep all worlds busy."""
    pairs = math.ceil(max(math.sqrt(len(seeds) / (2 * _FEW)), len(seeds) / (2 * _MOST)))
    count = min(2 * pairs, len(seeds))
    return [seeds[start:end] for start, end in pairwise(len(seeds) * part // count for part in range(count + 1))]


def drive_batch(
    scenario: str,
    policy: Policy,
    settings: SimSettings,
    ticks: int,
    worlds: int,
    on_tracks: Callable[[pd.DataFrame], None] | None,
    scored: bool,
    seeds: Sequence[int],
) -> Batch:
    policy = policy.afresh(int(seeds[0])) if isinstance(policy, Random) else policy
    sim = Simulator(scenario_for(policy, scenario, settings), min(worlds, len(seeds)), settings)
    recorder = TrackRecorder(sim) if on_tracks else None
    scorer = Scorer(sim) if scored else None
    finished: np.ndarray = np.zeros(len(seeds), sim.episodes.dtype)
    waiting = iter(range(len(seeds)))
    about: list[Mapping[str, Any]] = [{}] * len(seeds)
    solutions = {}
    rows = np.full(len(sim.episodes), _IDLE)
    taken: list[np.ndarray] = []  # every world's action, step by step
    spans: dict[int, tuple[int, int]] = {}  # per row: its world, and its first step

    def start_next(world: int) -> None:
        rows[world] = row = next(waiting, _IDLE)
        if row != _IDLE:
            sim.reset(world, int(seeds[row]))
            spans[row] = world, len(taken)
            if recorder:
                recorder.capture(world)
            if scorer:
                scorer.begin(world)

    def step_watched(actions: np.ndarray, running: np.ndarray) -> None:
        for tick in range(ticks):
            if tick > 0:
                actions = np.full(len(rows), HOLD)
                running = running[~(sim.episodes["terminated"] | sim.episodes["truncated"])[running]]
            sim.step(actions, 1)
            if scorer:
                scorer.look(running)
            if recorder:
                for world in running.tolist():
                    recorder.capture(world)

    for world in range(len(rows)):
        start_next(world)
    while len(live := np.flatnonzero(rows != _IDLE)):
        taken.append(actions := np.zeros(len(rows), np.int64))
        scenes = cast("Array[Scene]", opaque(sim.scenes)[live].view(Scene.dtype))
        masks = cast("Array[Mask]", opaque(sim.masks)[live].view(Mask.dtype))
        actions[live] = policy.act(scenes, masks, sim.observations[live])
        if scorer or recorder:
            step_watched(actions, live)
        else:
            sim.step(actions, ticks)
        for world in live[(sim.episodes["terminated"] | sim.episodes["truncated"])[live]].tolist():
            row = int(rows[world])
            opaque(finished)[row] = opaque(sim.episodes)[world]
            about[row] = {**sim.starts[world].about, **(scorer.columns(world) if scorer else {})}
            if sim.sensing is not None:
                sensor = sim.sensing.senses.sensor[world, 0]
                about[row] = {**about[row], **{name: int(sensor[name]) for name in ("lapses", "false_alarms")}}
            if scorer and (solution := scorer.solution(world)):
                solutions[row] = solution
            if recorder and on_tracks:
                on_tracks(recorder.table(world, str(seeds[row])))
            start_next(world)
    table = _table(seeds, finished).join(pd.DataFrame(list(map(dict, about))))
    worst = []
    for rank, row in sorted(zip(_ranks(table), range(len(table)), strict=True))[:PLAYED]:
        world, first = spans[row]
        own = tuple(int(actions[world]) for actions in taken[first : first + finished["decisions"][row]])
        worst.append(Setback(rank, row, own))
    return Batch(
        table,
        worst,
        solutions,
        sim.warnings,
        sim.scenario.episodes,
        sim.scenario.left_out,
        sim.scenario.swept,
    )


def _ranks(table: pd.DataFrame) -> list[tuple[float, ...]]:
    """The ego's collisions by RSS come first, then those by nuPlan's rule, other collisions, failures, low scores."""
    if "score" not in table:
        return list(zip(~table["at_fault"], ~table["collided"], strict=True))
    columns = (~table["at_fault"], table["no_at_fault"], ~table["collided"], table["success"], table["score"])
    return list(zip(*columns, strict=True))


def _table(seeds: Sequence[int], finished: np.ndarray) -> pd.DataFrame:
    flags = ("success", "collided", "at_fault", "other_at_fault", "ran_red")
    totals = ("distance", "ticks", "decisions", "interventions", "replaced", "lane_changes", "traffic_collisions")
    return pd.DataFrame(
        {
            "seed": list(seeds),
            "return": finished["rewards"].sum(axis=1),
            **{name: finished[name].astype(bool) for name in flags},
            **{name: finished[name] for name in (*totals, "evasions", "waiting", "accel_squares", "jerk_squares")},
            "masked_share": finished["masked_share"] / finished["decisions"],
            **{f"reward_{term}": finished["rewards"][:, column] for column, term in enumerate(REWARD_TERMS)},
            "moving_share": finished["moving"] / finished["ticks"],
            "dangers_survived": finished["dangers_survived"],
            "gridlock": finished["gridlock"].astype(bool),
        }
    )
