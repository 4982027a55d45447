"""How does an outside learner do in the same CPU time?

The budget is CPU time, since wall-clock time on a shared machine measures the other jobs. PPO has the same 256 batched
worlds, normalised rewards and one masked head per factor of an action. Its settings are the better of two tried on
another seed; duecare's have had more tuning.
"""

from importlib.util import find_spec
from typing import Literal, TypedDict

from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from duecare.core.errors import InputError
from duecare.core.progress import progress
from duecare.experiments.finding import (
    Curve,
    Figures,
    Finding,
    add_legend,
    against,
    over_seeds,
    plot_curves,
    with_range,
)
from duecare.experiments.runs import Arm, train
from duecare.experiments.study import SCENARIO, Study
from duecare.models.policy import Policy
from duecare.reports.figures import BLUE, GREEN
from duecare.reports.page import number, percent
from duecare.tracking.tracker import Tracker

_COLOURS = {"duecare": BLUE, "MaskablePPO": GREEN}

_Result = TypedDict("_Result", {"training": Figures, "curves": list[Curve], "held": Figures, "at 10 Hz": Figures})
_Period = Literal["held", "at 10 Hz"]


def run(study: Study) -> Finding:
    if not find_spec("sb3_contrib"):
        raise InputError("this experiment needs sb3-contrib: pip install sb3-contrib")
    from duecare.experiments.maskable_ppo import LEARNING_RATE, SETTINGS, train_ppo

    learners: dict[str, list[tuple[Policy, Curve]]] = {name: [] for name in _COLOURS}
    runs = train(study, Arm())
    with progress("Training MaskablePPO", len(runs)) as update:
        for done, ours in enumerate(runs):
            seed = study.training.seed + done
            cpu_seconds = ours.curve[-1]["cpu_seconds"]
            tracker = Tracker(study.tracking_uri, name=f"ppo-seed-{seed}")
            with tracker.running():
                tracker.log_settings(SETTINGS | {"learning_rate": LEARNING_RATE, "cpu_seconds": cpu_seconds})
                policy, curve = train_ppo(study, seed, cpu_seconds)
                for point in curve:
                    tracker.log_figures("train", point)
            learners["duecare"].append((ours.policy, ours.curve))
            learners["MaskablePPO"].append((policy, curve))
            update(done + 1)

    periods: dict[_Period, int] = {"held": study.training.ticks_per_step, "at 10 Hz": 1}
    results: dict[str, _Result] = {}
    for name, trained in learners.items():
        policies, curves = zip(*trained, strict=True)
        measured = {
            period: over_seeds([study.measure(policy, ticks) for policy in policies])
            for period, ticks in periods.items()
        }
        results[name] = {
            "training": over_seeds([curve[-1] for curve in curves]),
            "curves": list(curves),
            "held": measured["held"],
            "at 10 Hz": measured["at 10 Hz"],
        }

    held, at_10_hz = (against(*(result[period]["return_mean"] for result in results.values())) for period in periods)

    return Finding(
        "An outside learner",
        f"After the same CPU time, duecare's learner against MaskablePPO returns {held}, with actions held "
        f"as in training. Deciding at 10 Hz it is {at_10_hz}.",
        f"On {SCENARIO}, each seed of MaskablePPO gets the CPU time that the same seed of duecare's learner took. It "
        "has the same batched simulator, shield, observation and discount, normalised rewards, and one masked head for "
        "each factor of an action. Neither is guided by the planner. Brackets hold the range over seeds.",
        results,
        ["Learner", "CPU seconds", "Steps", "Return", "Exits made", "RMS jerk, m/s³"],
        [_row(name, period, result) for name, result in results.items() for period in periods],
        lambda drawn: _draw(drawn, results),
    )


def _row(name: str, period: _Period, result: _Result) -> list[str]:
    figures = result[period]
    return [
        f"{name}, {period}",
        *(number(result["training"][key]["mean"]) for key in ("cpu_seconds", "steps")),
        with_range(figures["return_mean"]),
        with_range(figures["success_rate"], lambda share: percent(share, 2)),
        number(figures["jerk_rms"]["mean"], 2),
    ]


def _draw(drawn: Figure, results: dict[str, _Result]) -> None:
    returns, successes = drawn.subplots(1, 2)
    for axes, title, key in ((returns, "Return", "return_mean"), (successes, "Exits made", "success_rate")):
        for name, colour in _COLOURS.items():
            plot_curves(axes, results[name]["curves"], "cpu_seconds", key, colour, name)
        axes.set(title=title, xlabel="CPU seconds")
    successes.set_ylim(-0.03, 1.03)
    successes.yaxis.set_major_formatter(PercentFormatter(1))
    add_legend(drawn, returns)
