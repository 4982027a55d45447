"""The safety campaign: five trials in each scenario, which together say whether the shield does its job.

shielded     random actions in `worst` traffic; no two road users may collide
unshielded   the same without the shield, to show that the first trial could have failed
progress     the planner in `normal` traffic; safety must not come from standing still
evading      IDM in `reckless` traffic; the ego must never be responsible
not evading  the same seeds with the basic proper response alone
"""

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from duecare.core.clock import TICK
from duecare.core.progress import progress
from duecare.envs.scenarios import check_scenario
from duecare.envs.settings import SimSettings
from duecare.evaluation.episodes import Evaluation, run_episodes
from duecare.evaluation.intervals import paired_proportions, proportion, values_and_intervals
from duecare.evaluation.settings import EvaluationSettings
from duecare.evaluation.summaries import CampaignScenario, CampaignSummary
from duecare.models.loading import load_policy

FORMAT_VERSION = 1
LEAST_UNSHIELDED = 0.05
LEAST_SUCCESS = 0.95
STUCK = 60.0  # seconds at rest when time runs out, on a dry road: longer than a light stays red


class _Trial(NamedTuple):
    policy: str
    changes: dict[str, str | bool]  # to the simulator's settings
    share: float  # of the episodes
    ticks: int = 1  # between decisions. IDM acts on every tick anyway


_TRIALS = {
    "shielded": _Trial("random", {"traffic": "worst"}, share=1.0),
    "unshielded": _Trial("random", {"traffic": "worst", "shield": False}, share=0.1),
    "progress": _Trial("planner", {"traffic": "normal"}, share=0.03),
    "evading": _Trial("idm", {"traffic": "reckless"}, share=0.3, ticks=50),
    "not evading": _Trial("idm", {"traffic": "reckless", "evasion": False}, share=0.3, ticks=50),
}
_FEWEST = 10


def run_campaign(scenarios: Sequence[str], sim: SimSettings, size: EvaluationSettings) -> CampaignSummary:
    """Drive the five trials in each scenario, and list under `unmet` every requirement that fails."""
    for scenario in scenarios:
        check_scenario(scenario)
    trials: dict[str, dict[str, Evaluation]] = {scenario: {} for scenario in scenarios}
    with progress("Campaign", len(scenarios) * len(_TRIALS)) as update:
        for done, (scenario, name) in enumerate((scenario, name) for scenario in trials for name in _TRIALS):
            update(done, f"{scenario}: {name}")
            trial = _TRIALS[name]
            settings = sim.model_copy(update={"shield": True, "evasion": True} | trial.changes)
            seeds = size.episode_seeds()
            seeds = seeds[: max(round(trial.share * len(seeds)), _FEWEST)]
            driver = load_policy(trial.policy, settings, size.seed)
            trials[scenario][name] = run_episodes(scenario, driver, settings, seeds, trial.ticks, worlds=size.worlds)
    rows = {scenario: _row(results, sim.grip) for scenario, results in trials.items()}
    avoided = [
        [hit for results in trials.values() for hit in results[name].episodes["collided"]]
        for name in ("not evading", "evading")
    ]
    summary = {
        "format_version": FORMAT_VERSION,
        "simulated": True,
        "condition": sim.condition,
        "scenarios": rows,
        **values_and_intervals({"evasion_gain": paired_proportions(*avoided)}),
        "unmet": [f"{scenario}: {fault}" for scenario, row in rows.items() for fault in _faults(row)],
    }
    return cast(CampaignSummary, summary)


def _row(results: dict[str, Evaluation], grip: float) -> CampaignScenario:
    shielded, unshielded, planner, evading, passive = (results[name].episodes for name in _TRIALS)
    hit = shielded["collided"] | (shielded["traffic_collisions"] > 0)
    stuck = planner["waiting"] * TICK >= STUCK / grip**0.5
    row = {
        "episodes": {name: len(result.episodes) for name, result in results.items()},
        "km": float(shielded["distance"].sum()) / 1000,
        "moving_share": float(np.average(shielded["moving_share"], weights=shielded["ticks"])),
        "dangers_survived": int(shielded["dangers_survived"].sum()),
        "collisions": int(hit.sum()),
        "collision_seeds": shielded["seed"][hit].tolist(),
        "gridlocks": int((planner["gridlock"] | stuck).sum()),
        "at_fault": int(evading["at_fault"].sum() + passive["at_fault"].sum()),
        "collisions_not_evading": int(passive["collided"].sum()),
        "collisions_evading": int(evading["collided"].sum()),
        **values_and_intervals(
            {
                "collision_rate": proportion(int(hit.sum()), len(hit)),
                "unshielded_collision_rate": proportion(int(unshielded["collided"].sum()), len(unshielded)),
                "success_rate": proportion(int(planner["success"].sum()), len(planner)),
                "evasion_gain": paired_proportions(passive["collided"], evading["collided"]),
            }
        ),
    }
    return cast(CampaignScenario, row)


def _faults(row: CampaignScenario) -> list[str]:
    faults = {
        "a collision under the shield": row["collisions"] > 0,
        "too few collisions without the shield": row["unshielded_collision_rate"] < LEAST_UNSHIELDED,
        "the planner reaches too few goals": row["success_rate"] < LEAST_SUCCESS,
        "gridlock": row["gridlocks"] > 0,
        "the ego was responsible": row["at_fault"] > 0,
    }
    return [fault for fault, found in faults.items() if found]
