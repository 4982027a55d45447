"""The demo's front page, which compares the policies and links the other reports."""

from pathlib import Path
from typing import TypedDict

from duecare.evaluation.summaries import Comparison
from duecare.reports.evaluate import comparison
from duecare.reports.page import number, percent, write_page
from duecare.reports.validate.advice import advice
from duecare.reports.validate.verdict import EVENTS, basis, reason
from duecare.training.summaries import TrainingSummary
from duecare.validation.schema import ValidationSummary

_ERRORS = {"either": "errors", "miss": "misses", "ghost": "ghosts"}


class DemoSummary(TypedDict):
    """The demo's summary.json: the summaries of its three steps."""

    format_version: int
    simulated: bool
    seconds: float  # of wall time
    training: TrainingSummary
    comparison: Comparison
    validation: ValidationSummary
    reports: dict[str, str]  # the link to each step's report
    settings: dict[str, object]


def findings(summary: DemoSummary) -> dict[str, str]:
    """What each job found, by the name of its command."""
    return {
        "train": _learning(summary["training"]),
        "evaluate": verdict(summary),
        "validate": _sensing(summary["validation"]),
    }


def _learning(training: TrainingSummary) -> str:
    policies = training["evaluation"]["policies"]
    learned = policies["learned"]
    text = (
        f"After {number(training['steps'])} decisions in {number(training['seconds'], 2)} s, the network made its exit "
        f"in {percent(learned['success_rate'])} of {learned['episodes']:,} simulated episodes, "
        f"and IDM in {percent(policies['idm']['success_rate'])}."
    )
    if len(along := training["evaluations"]) > 1:
        first, last = along[0], along[-1]
        text += (
            f" Its mean return went from {number(first['return_mean'])} at the first check, after "
            f"{number(first['steps'])} decisions, to {number(last['return_mean'])} at the last."
        )
    return text


def _sensing(validation: ValidationSummary) -> str:
    sentences = []
    for target in validation["targets"]:
        if target["required"] and target["per_frame"]:
            errors = validation["fusion"][EVENTS[target["kind"]]]  # type: ignore[literal-required]
            sentences.append(
                f"The target, {_ERRORS[target['kind']]} in at most {percent(target['per_frame'], 2)} of frames: "
                f"{target['verdict']}. The majority vote had {percent(errors['rate'], 2)} "
                f"(95% bound {percent(errors['upper'], 2)})."
            )
    if validation["verdict"] != "met" or not sentences:
        sentences.append(reason(validation))
    alone = (f"{name} {percent(own['any_miss']['rate'], 2)}" for name, own in validation["sensors"].items())
    ghosts = percent(validation["fusion"]["any_ghost"]["rate"], 2)
    sentences.append(f"The sensors alone missed: {', '.join(alone)}. The vote saw ghosts in {ghosts} of frames.")
    sentences.append(basis(validation))
    sentences += [f"What would help most: {step.action} {step.why}" for step in advice(validation)[:1]]
    return " ".join(sentences)


def verdict(summary: DemoSummary) -> str:
    """How the learned policy did, and the collisions of all the policies."""
    policies = summary["comparison"]["policies"]
    learned = policies["learned"]
    standing = comparison.standing(summary["comparison"], "idm")
    collisions = sum(policy["collisions"] for policy in policies.values())
    km = sum(policy["km"] for policy in policies.values())
    return (
        f"On {learned['episodes']:,} unseen simulated episodes the learned policy made its exit in "
        f"{percent(learned['success_rate'])}, and its mean return {standing} IDM's. The {len(policies)} policies drove "
        f"{number(km)} km with {collisions or 'no'} collision{'s' if collisions > 1 else ''}."
    )


def write_report(summary: DemoSummary, mlflow_command: str, path: Path) -> None:
    """Write the front page to `path`. It shows `mlflow_command` as the way to open MLflow."""
    write_page(
        path,
        "demo/report.html",
        title="Train, compare, validate",
        simulated=True,
        settings=summary["settings"],
        summary=summary,
        findings=findings(summary),
        comparison=comparison.section(summary["comparison"], summary["reports"]),
        mlflow_command=mlflow_command,
    )
