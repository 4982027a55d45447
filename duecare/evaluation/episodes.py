"""Drive a policy through seeded episodes and measure it.

return           the sum of an episode's rewards, which is also the sum of its named terms
success          the scenario's goal was reached without a collision or a red light run
collision        the ego's body met another, which ends the episode; at fault if the ego broke its proper response
                 (in a recording only a collision at fault ends it, and success is covering 80% of the way without one)
speed            distance over time, over all ticks of all episodes
moving share     the share of all ticks on which the ego drove at 0.1 m/s or more
danger survived  a stretch of ticks in which the ego and one other were in danger, and which ended with both safe
gridlock         the episode ended with road users standing in a ring, each waiting for the next, for 10 s or more
accel, jerk      root mean squares over all ticks, along and across the lane together
masked share     the share of the 14,400 actions that the mask removed, over all decisions
intervention     a tick on which the shield changed the ego's acceleration
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import cast

import pandas as pd

from duecare.core.clock import TICK
from duecare.core.parallel.workers import spread
from duecare.core.progress import progress
from duecare.envs.scenes.source import scenario_title
from duecare.envs.settings import SimSettings
from duecare.envs.sim.reward import REWARD_TERMS
from duecare.envs.sim.sensing.setup import choose_sensing
from duecare.evaluation.batch import PLAYED, Setback, batches, drive_batch
from duecare.evaluation.causes import LEFT_OUT
from duecare.evaluation.driving_score import metric_estimates, score_estimate
from duecare.evaluation.intervals import mean, proportion, rate, ratio, root_mean_square, values_and_intervals
from duecare.evaluation.recorded import replay_counts, replay_estimates, replayed
from duecare.evaluation.recorded_driver import settings_for
from duecare.evaluation.scene import scene_summary, scene_warnings
from duecare.evaluation.solutions import Solution
from duecare.evaluation.summaries import EvaluationSummary, SensingSummary
from duecare.models.own_policy import OwnPolicy
from duecare.models.policy import Policy

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Evaluation:
    """The episodes that one policy drove in one scenario. Distances are in metres, and times in ticks."""

    scenario: str
    settings: SimSettings
    ticks: int  # between decisions
    episodes: pd.DataFrame  # one row per seed, in the order given
    worst: tuple[Setback, ...]  # the worst episodes, in order
    warnings: tuple[str, ...] = ()
    cases: int | None = None  # how many the scenario can drive, if only so many
    left_out: tuple[tuple[str, str], ...] = ()  # the name of each task that it cannot, and why
    solutions: tuple[Solution, ...] = ()  # to CommonRoad's planning problems, if it was scored
    swept: Mapping[str, tuple[float | str, ...]] | None = None  # in a scene: the values of each swept field

    @property
    def undriven(self) -> int:
        """The failures that stand for the tasks left out: one each, or in proportion if not all others ran once."""
        return math.ceil(len(self.left_out) * len(self.episodes) / (self.cases or len(self.episodes)))


def run_episodes(
    scenario: str,
    policy: Policy,
    settings: SimSettings,
    seeds: Sequence[int],
    ticks: int = 1,
    *,
    worlds: int = 64,
    on_tracks: Callable[[pd.DataFrame], None] | None = None,
    title: str | None = None,
    scored: bool = False,
) -> Evaluation:
    """One whole episode per seed, `worlds` at a time, by the workers in use.

    `on_tracks` gets each episode's track table as it ends, with its seed as the drive. A `title` shows a progress bar.
    `scored` adds the driving score and its parts.
    """
    if not len(seeds):
        raise ValueError("expected at least one seed")
    settings = settings_for(policy, settings)
    own = isinstance(policy, OwnPolicy)  # it may remember its last call, which must then be of the same episode
    work = partial(drive_batch, scenario, policy, settings, ticks, 1 if own else worlds, on_tracks, scored)
    tables = []
    worst: list[Setback] = []
    solutions: dict[int, Solution] = {}
    done = 0
    with progress(title or "", len(seeds), show=title is not None) as update:
        for batch in (map if own or on_tracks else spread)(work, batches(seeds)):
            worst = sorted([*worst, *(one._replace(row=done + one.row) for one in batch.worst)])[:PLAYED]
            solutions |= {done + row: solution for row, solution in batch.solutions.items()}
            tables.append(batch.episodes)
            update(done := done + len(batch.episodes))
    table = pd.concat(tables, ignore_index=True)
    once_each = tuple(solutions[row] for row in sorted(solutions) if row < (batch.cases or len(table)))
    of_scenario = (batch.warnings, batch.cases, batch.left_out)
    return Evaluation(scenario, settings, ticks, table, tuple(worst), *of_scenario, once_each, batch.swept)


def causes(result: Evaluation) -> "pd.Series[int]":
    """How many failures had each cause, the commonest first."""
    table = result.episodes
    return pd.Series([*table["cause"][~table["success"]], *[LEFT_OUT] * result.undriven], dtype=str).value_counts()


def _sensing(result: Evaluation) -> SensingSummary | None:
    chosen = choose_sensing(result.settings)
    if chosen is None:
        return None
    return {"sensor": chosen.sensor, "margin": chosen.margin, "latency": chosen.profile.latency}


def summarise(result: Evaluation) -> EvaluationSummary:
    """Totals, then estimates. `intervals` holds the 95% interval of each estimate under the same key."""
    table = result.episodes
    count = len(table)
    km = float(table["distance"].sum()) / 1000
    ticks = table["ticks"]
    decisions = table["decisions"]
    collisions = int(table["collided"].sum())
    at_fault = int(table["at_fault"].sum())
    estimates = {
        "collision_rate": proportion(collisions, count),
        "at_fault_rate": proportion(at_fault, count),
        "collisions_per_1000_km": rate(collisions, km / 1000),
        "at_fault_per_1000_km": rate(at_fault, km / 1000),
        "success_rate": proportion(int(table["success"].sum()), count + result.undriven),
        "return_mean": mean(table["return"]),
        "speed_mean": ratio(table["distance"], ticks * TICK),
        "moving_share": ratio(table["moving_share"] * ticks, ticks, most=1.0),
        "accel_rms": root_mean_square(table["accel_squares"], ticks),
        "jerk_rms": root_mean_square(table["jerk_squares"], ticks),
        "lane_changes_per_km": ratio(table["lane_changes"], table["distance"] / 1000),
        "masked_share": ratio(table["masked_share"] * decisions, decisions, most=1.0),
        "replaced_share": ratio(table["replaced"], decisions, most=1.0),
        "intervention_share": ratio(table["interventions"], ticks, most=1.0),
        "intervention_episode_rate": proportion(int((table["interventions"] > 0).sum()), count),
        "evasion_episode_rate": proportion(int((table["evasions"] > 0).sum()), count),
        "red_light_rate": proportion(int(table["ran_red"].sum()), count),
        "traffic_collision_rate": proportion(int((table["traffic_collisions"] > 0).sum()), count),
    }
    figures = values_and_intervals(estimates)
    terms = values_and_intervals({term: mean(table[f"reward_{term}"]) for term in REWARD_TERMS})
    intervals = figures.pop("intervals") | {"reward_terms": terms.pop("intervals")}
    if "score" in table:
        figures["score"], interval = score_estimate(table, result.undriven)
        figures["metrics"] = metric_estimates(table)
        intervals |= {"score": interval and list(interval), "metrics": figures["metrics"].pop("intervals")}
        figures["causes"] = dict(causes(result).items())
    warnings = list(result.warnings)
    if len(locked := table[table["gridlock"]]):
        warnings.append(
            f"{len(locked)} of the episodes ended in gridlock, with road users waiting for one another. "
            f"{(~locked['success']).sum()} of those count as failures, whether or not the policy had a part in it. "
            "See the column 'gridlock' in episodes.csv."
        )
    replay = None
    if len(rows := replayed(table)):
        replay = replay_counts(rows) | values_and_intervals(replay_estimates(rows))
        bare_maps = table["case"].nunique() - rows["case"].nunique()
        tasks = (result.cases or len(table)) - bare_maps + len(result.left_out)
        replay |= {"tasks": tasks, "left_out": len(result.left_out)}
        if rows["case"].duplicated().any():
            warnings.append("Some tasks were driven more than once. They start the same, so intervals are too narrow.")
    summary = {
        "format_version": FORMAT_VERSION,
        "simulated": True,
        "scenario": scenario_title(result.scenario),
        "traffic": result.settings.traffic,
        "others": result.settings.others,
        "condition": result.settings.condition,
        "shield": result.settings.shield,
        "sensing": _sensing(result),
        "decision_period": result.ticks * TICK,
        "episodes": count,
        "km": km,
        "collisions": collisions,
        "at_fault": at_fault,
        "traffic_collisions": int(table["traffic_collisions"].sum()),
        "dangers_survived": int(table["dangers_survived"].sum()),
        "gridlocks": int(table["gridlock"].sum()),
        **figures,
        "reward_terms": terms,
        "intervals": intervals,
        "replay": replay,
        "warnings": warnings,
    }
    if result.swept is not None and result.cases:
        summary["scene"] = scene_summary(table, result.cases, result.swept)
        warnings += scene_warnings(count, result.cases)
    return cast(EvaluationSummary, summary)
