"""Do collisions and comfort on each sensor follow the miss and ghost rates that `validate` finds offline?

The policy drives `highway` in `worst` traffic, with evasion off, on each built-in error model. Offline rates are per
frame, on a log of 40 other drives. In the loop the vote is on objects: those that two sensors report, at the median of
the reports. Offline it is on their verdicts. The sensors report velocities, so no tracker is involved.
"""

import tempfile
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from duecare.core.errors import InputError
from duecare.core.progress import progress
from duecare.datasets.logs.formats import open_log
from duecare.envs.settings import SimSettings
from duecare.evaluation.episodes import run_episodes
from duecare.evaluation.intervals import mean, proportion, ratio, root_mean_square, values_and_intervals
from duecare.experiments.finding import Finding, add_legend
from duecare.experiments.study import Study
from duecare.models.loading import load_policy
from duecare.models.policy import Policy
from duecare.reports.figures import GREY, PALETTE
from duecare.reports.page import number, percent
from duecare.sensing.built_in import PERFECT
from duecare.sensing.error_models import ERROR_MODELS
from duecare.sensing.error_profile import VOTE
from duecare.sensing.simulate import simulate_log
from duecare.validation.run import validate_log
from duecare.validation.settings import ValidationSettings

SCENARIO = "highway"
_SENSING = (*ERROR_MODELS, VOTE)
_LOGGED_SHARE = 0.2  # as many drives in the log as this share of the episodes


def run(study: Study) -> Finding:
    policy = load_policy(study.policy, study.sim)
    if study.sim.sensing is not None:
        raise InputError("this experiment tries each built-in error model, so leave it unset", field="sim.sensing")
    settings = study.sim.model_copy(update={"traffic": "worst"})
    first = study.episodes.stop
    drives = max(round(_LOGGED_SHARE * len(study.episodes)), 1)
    offline = _offline(policy, settings, range(first, first + drives))
    results: dict[str, Any] = {}
    with progress("Driving on each sensor", len(_SENSING) + 1) as update:
        for name in (PERFECT, *_SENSING):
            sensed = settings.model_copy(update={"sensing": name, "shield": True, "evasion": False})
            episodes = run_episodes(SCENARIO, policy, sensed, study.episodes).episodes
            results[name] = _figures(episodes) | offline.get(name, {})
            update(len(results))

    def order(key: str, *more: str) -> str:
        values = {name: results[name][key][more[0]] if more else results[name][key] for name in _SENSING}
        return " < ".join(sorted(values, key=lambda name: values[name]))

    collisions = ", ".join(f"{name} {row['collisions']}" for name, row in results.items())
    return Finding(
        "Sensing in the loop",
        f"Collisions in {len(study.episodes)} episodes: {collisions}. Offline misses rank "
        f"{order('miss', 'rate')}, and lapses on the road {order('lapse_share')}. Offline ghosts rank "
        f"{order('ghost', 'rate')}, and jerk {order('jerk_rms')}.",
        f"The policy drives {SCENARIO} among drivers as harsh as RSS allows, so a collision can only come from "
        f"sensing. Offline rates are validate's, per frame, on a simulated log of {drives} other drives of the same "
        "policy with perfect sensing. A lapse is a tick on which the ego failed its true proper response. A false "
        "alarm is one on which the shield demanded braking for no true cause. Bars are 95% intervals over episodes.",
        results,
        ["Sensing", "Offline misses", "Lapses", "Collisions", "Offline ghosts", "False alarms", "RMS jerk", "Return"],
        [_row(name, row) for name, row in results.items()],
        lambda drawn: _draw(drawn, results),
    )


def _offline(policy: Policy, settings: SimSettings, seeds: range) -> dict[str, Any]:
    drives: list[pd.DataFrame] = []
    run_episodes(SCENARIO, policy, settings, seeds, on_tracks=drives.append, title="Driving the log")
    with tempfile.TemporaryDirectory() as folder:
        simulate_log(pd.concat(drives, ignore_index=True), Path(folder), seeds[0])
        summary = validate_log(open_log(Path(folder)), ValidationSettings(rss=settings.roles.model_dump())).summary
    judged = summary["sensors"] | {VOTE: summary["fusion"]}
    return {name: {kind: judged[name][kind] for kind in ("miss", "ghost")} for name in _SENSING}


def _figures(episodes: pd.DataFrame) -> dict[str, Any]:
    collisions = int(episodes["collided"].sum())
    ticks = episodes["ticks"]
    estimates = {
        "collision_rate": proportion(collisions, len(episodes)),
        "lapse_share": ratio(episodes["lapses"], ticks, most=1.0),
        "false_alarm_share": ratio(episodes["false_alarms"], ticks, most=1.0),
        "accel_rms": root_mean_square(episodes["accel_squares"], ticks),
        "jerk_rms": root_mean_square(episodes["jerk_squares"], ticks),
        "return_mean": mean(episodes["return"]),
    }
    return {"collisions": collisions, "at_fault": int(episodes["at_fault"].sum()), **values_and_intervals(estimates)}


def _row(name: str, row: dict[str, Any]) -> list[str]:
    miss, ghost = (percent(row[kind]["rate"] if kind in row else None, 2) for kind in ("miss", "ghost"))
    safety = [miss, percent(row["lapse_share"], 2), number(row["collisions"])]
    comfort = [ghost, percent(row["false_alarm_share"], 2), number(row["jerk_rms"])]
    return [name, *safety, *comfort, number(row["return_mean"])]


def _draw(drawn: Figure, results: dict[str, Any]) -> None:
    panels = {
        "collision_rate": ("miss", "Episodes with a collision"),
        "lapse_share": ("miss", "Ticks with a lapse"),
        "false_alarm_share": ("ghost", "Ticks with a false alarm"),
        "jerk_rms": ("ghost", "RMS jerk, m/s³"),
    }
    for axes, (key, (kind, title)) in zip(drawn.subplots(1, len(panels)), panels.items(), strict=True):
        axes.axhline(results[PERFECT][key], color=GREY, linestyle=":", label="perfect sensing")
        for name, colour in zip(_SENSING, PALETTE, strict=False):
            row = results[name]
            axes.plot(row[kind]["rate"], row[key], "o", color=colour, label=name)
            if row["intervals"][key]:
                axes.vlines(row[kind]["rate"], *row["intervals"][key], color=colour)
        axes.set(title=title, xlabel=f"offline {kind} rate", xlim=(0, None))
        axes.xaxis.set_major_formatter(PercentFormatter(1))
        if key != "jerk_rms":
            axes.yaxis.set_major_formatter(PercentFormatter(1))
    add_legend(drawn, axes)
