"""What the summaries of a training run and of a sweep hold. Each is a plain dict, and is saved as summary.json."""

from typing import TypedDict

from duecare.core.units import Seconds
from duecare.evaluation.summaries import Comparison, EvaluationSummary


class TrainingSummary(TypedDict):
    """One run. Each row of its curves has `steps`, `seconds` and some figures."""

    format_version: int
    simulated: bool
    scenario: str
    seed: int
    run_id: str  # in MLflow
    tracking_uri: str
    model_uri: str | None  # None if the store could not be reached
    device: str
    steps: int  # decisions, over all worlds
    episodes: int
    seconds: Seconds  # of wall time
    steps_per_second: float
    evaluation: Comparison  # of "learned" and "idm", on unseen episodes
    evaluations: list[dict[str, float]]  # along the way, on the first quarter of those episodes
    evaluations_idm: dict[str, float]  # on that same quarter
    curve: list[dict[str, float]]  # while exploring


class SweepRun(TypedDict):
    """One run of a sweep, with its final evaluation."""

    folder: str  # within the sweep's
    changes: list[str]  # each as name=value
    run_id: str
    seed: int
    steps: int
    seconds: Seconds
    learned: EvaluationSummary
    idm: EvaluationSummary


class SweepSummary(TypedDict):
    """Training over several seeds or settings."""

    format_version: int
    simulated: bool
    scenario: str
    run_id: None  # each run has its own
    tracking_uri: str
    steps: int  # over all runs
    runs: list[SweepRun]
