"""The report of a policy's evaluation, with its comparison to others if there is one."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from markupsafe import Markup

from duecare.envs.sim.state import is_semantic
from duecare.evaluation.episodes import Evaluation
from duecare.evaluation.shown_episode import ShownEpisode
from duecare.evaluation.summaries import EvaluationSummary, ReplaySummary
from duecare.reports.evaluate import comparison, failures, sweep_map
from duecare.reports.evaluate.episode import over_time
from duecare.reports.figures import BLUE, INK, figure, svg
from duecare.reports.page import counted, number, percent, write_page
from duecare.reports.viewer.clip import Clip
from duecare.reports.viewer.page import player

_TRAFFIC = {"real": "real traffic", "simulated": "recorded simulated traffic", "unknown": "traffic of unstated origin"}


def verdict(summary: EvaluationSummary) -> str:
    """Collisions and success in two sentences, and how the policy stands to those it was compared with."""
    collisions = counted(summary["collisions"], "collision")
    if summary["collisions"]:
        collisions += f" and was responsible for {summary['at_fault'] or 'none'}"
    compared = summary.get("comparison")
    road = "" if summary["condition"] == "dry" else f" on {summary['condition']} roads"
    traffic = f"simulated {summary['traffic']} traffic"
    if scene := summary.get("scene"):
        traffic = f"a simulated scene with {counted(scene['cases'], 'case')}"
    replay = summary["replay"]
    if replay:
        traffic = _recorded_traffic(replay, summary["others"])
        traffic += "" if replay["episodes"] == summary["episodes"] else ", and on bare maps"
    text = (
        f"In {counted(summary['episodes'], 'episode')} and {number(summary['km'])} km of {traffic}{road}, "
        f"{'under' if summary['shield'] else 'without'} the shield, "
        f"{summary['policy'] if compared else 'the ego'} had {collisions}. "
        f"It succeeded in {percent(summary['success_rate'])} of the episodes."
    )
    if sensing := summary.get("sensing"):
        text += f" It saw through the error model '{sensing['sensor']}', with a margin of {sensing['margin']:.1f} m."
    if replay and replay["left_out"]:
        text += (
            f" That counts as failures the tasks that could not be driven: {replay['left_out']} of {replay['tasks']}."
        )
    if scene and scene["starts_in_danger"]:
        text += f" It started in danger in {counted(scene['starts_in_danger'], 'episode')}."
    if "score" in summary:
        text += f" Its driving score was {summary['score']:.3f}."
    if summary["gridlocks"]:
        text += f" {counted(summary['gridlocks'], 'episode')} ended in gridlock."
    if compared:
        standings = (f"{comparison.standing(compared, other)} that of {other}" for other in compared["differences"])
        text += f" Its mean return {', and '.join(standings)}."
    return text


def _recorded_traffic(replay: ReplaySummary, others: str) -> str:
    kinds = replay["traffic_kinds"]
    if set(kinds) == {"none"}:
        return "simulated driving with no traffic"
    each = {kind: f" ({counted(count, 'episode')})" if len(kinds) > 1 else "" for kind, count in kinds.items()}
    met = " and ".join(_TRAFFIC[kind] + count for kind, count in each.items() if kind != "none")
    text = f"simulated driving in {met}, {'replayed' if others == 'replay' else 'made to react'}"
    return f"{text}, and with no traffic{each['none']}" if "none" in kinds else text


def score_table(summary: EvaluationSummary) -> str:
    """A line for each policy, for the terminal."""
    compared = summary.get("comparison")
    policies = compared["policies"] if compared else {summary["policy"]: summary}
    rows = {
        name: {"success": one["success_rate"], "score": one["score"], **one["metrics"]}
        for name, one in policies.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index").to_string(float_format="{:.3f}".format)


def write_report(
    summary: EvaluationSummary, result: Evaluation, played: Sequence[tuple[ShownEpisode, Clip]], path: Path
) -> None:
    """Write the page to `path`. It plays the first of `result.worst`, for which `played` has each one's drawing."""
    compared = summary.get("comparison")
    subject = (
        f"Comparison of {len(compared['policies'])} policies" if compared else f"Evaluation of {summary['policy']}"
    )
    write_page(
        path,
        "evaluate/report.html",
        title=f"{subject} on {summary['scenario']}",
        simulated=True,
        settings=summary["settings"],
        summary=summary,
        verdict=verdict(summary),
        comparison=compared and comparison.section(compared, summary["reports"] | {summary["policy"]: "#first"}),
        sweep_map=sweep_map.section(result.episodes, summary["scene"]) if "scene" in summary else "",
        failures=failures.section(result),
        played=[
            (episode, result.episodes.iloc[setback.row], player(clip, _caption(episode, clip), wordy=True))
            for (episode, clip), setback in zip(played, result.worst, strict=False)
        ],
        over_time=over_time(played[0][0]),
        rewards=_reward_terms(summary),
    )


def _caption(episode: ShownEpisode, clip: Clip) -> str:
    outcome = episode.outcome
    used = clip.used_layers()
    sentences = {
        "From above and to scale.": True,
        f"This is {len(clip.frames):,} of the episode's {len(episode.totals):,} frames.": len(clip.frames)
        < len(episode.totals),
        "A zone is a road user grown by the safe distances, along the road and across it: "
        "the ego is in danger when it touches one.": "zone" in used,
        "Off a shared road, RSS asks whether each could stop in time, so that room is drawn.": "stopping" in used,
        f"The ego sees all within {outcome['sensor_range']:g} m.": not outcome["occluded"],
        "The trajectory is the action's, if the others kept their speed.": is_semantic(outcome["action"]),
        "This driver shows no plan, so the trajectory is where it went on to drive.": not is_semantic(
            outcome["action"]
        ),
        "Runners-up are the best actions with another lane or goal. The planner's Q is reward per second. "
        "A network's is return, and it keeps to its course unless another is clearly better.": "runner-up" in used,
        "A masked action counts under one reason only.": True,
    }
    return " ".join(sentence for sentence, holds in sentences.items() if holds)


def _reward_terms(summary: EvaluationSummary) -> Markup:
    terms = summary["reward_terms"]
    with figure(9, 0.8 + 0.32 * len(terms)) as drawn:
        axes = drawn.subplots()
        axes.barh([term.replace("_", " ") for term in terms], list(terms.values()), height=0.6, color=BLUE)
        for row, interval in enumerate(summary["intervals"]["reward_terms"].values()):
            if interval:
                axes.plot(interval, (row, row), color=INK, marker="|")
        axes.axvline(0, color=INK, linewidth=0.8)
        axes.invert_yaxis()
        axes.set_xlabel("Mean reward per episode, with its 95% interval")
        axes.grid(axis="x")
        return svg(drawn, "Mean reward per episode by term")
